"""Running a process's parts until it is asked to stop: the web server, the scheduler, or both."""

import signal
import socket
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from threading import Event

import uvicorn
from django.core.management import CommandError

from console import relay  # noqa: F401  (a scheduler without a web server must announce its runs too)
from market.cluster.leadership import Duty, lead
from market.live import follow_live
from market.memory import quieten_collector
from market.models import Workspace
from market.training.classroom import Classroom
from market.upkeep.retention import prune_hourly

LOOPBACK = "127.0.0.1"
# A page gives up the interpreter for each row that it reads, and would wait the usual 5 ms for a busy market.
_THREAD_TURN_SECONDS = 0.0005


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, OverflowError) as error:
        raise CommandError(f"cannot listen on port {port}, so choose another with --port: {error}") from None


def duties(on_opening: Callable[[Workspace], None] = lambda _: None) -> list[Duty]:
    """Of the leading scheduler."""
    rooms = [partial(Classroom.follow_clocks, kind) for kind in (Workspace.Kind.TRAINING, Workspace.Kind.BASELINE)]
    return [partial(follow_live, on_opening=on_opening), *rooms, prune_hourly]


def run(listener: socket.socket | None, scheduled: list[Duty]) -> None:
    """An error that stops the market stops the process, so that a standby takes over."""
    quieten_collector()
    stop, server = Event(), listener and _web_server()

    def end(*_: object) -> None:
        stop.set()
        if server:
            server.should_exit = True

    # Uvicorn handles these only once it serves, and raises them again afterwards.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, end)
    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="scheduler") as thread:
        leading = thread.submit(lead, scheduled, stop) if scheduled else None
        try:
            if server and listener:
                if leading:
                    leading.add_done_callback(end)
                server.run(sockets=[listener])
            elif leading:
                leading.result()
        finally:
            stop.set()
    if leading:
        leading.result()


def _web_server() -> uvicorn.Server:
    sys.setswitchinterval(_THREAD_TURN_SECONDS)
    config = uvicorn.Config(
        "console.asgi:application",
        lifespan="off",
        log_config=None,
        # It would hold the sign-in links' secrets.
        access_log=False,
        timeout_graceful_shutdown=3,
        # Compressing each push for each socket would cost more time than it saves on a local network.
        ws_per_message_deflate=False,
        # A browser sends only the address that it watches.
        ws_max_size=2**16,
    )
    return uvicorn.Server(config)
