"""Running whichever market is live, and changing over when another takes its place."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, suppress
from contextvars import copy_context
from threading import Event

from django.db import connection

from market.feed.loop import FeedLoop
from market.models import Workspace
from market.operations.systems import series_of
from market.operations.worker import Worker, WorkerClosed
from market.simulation.loop import ClosedLoop

_POLL_SECONDS, _IDLE_SECONDS = 0.25, 0.1


def follow_live(stop: Event, on_opening: Callable[[Workspace], None] = lambda _: None) -> None:
    """Until `stop` is set. An error in the market's loop ends it, and is raised here."""
    while not stop.is_set():
        if workspace := Workspace.live():
            on_opening(workspace)
            _follow(workspace, stop)
        else:
            stop.wait(_POLL_SECONDS)


def _follow(workspace: Workspace, stop: Event) -> None:
    """A change-over is to the old market what a shutdown is: its solves are cut short, and are due when it resumes."""
    leave, live = Event(), Workspace.objects.filter(pk=workspace.pk, kind=Workspace.Kind.LIVE)
    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="market") as thread, ExitStack() as stack:
        workers = [stack.enter_context(closing(Worker())) for _ in range(3)]
        stack.callback(leave.set)
        # The context holds the leader's term.
        running = thread.submit(copy_context().run, _keep_up, workspace, workers, leave)
        while not wait([running], _POLL_SECONDS).done and not stop.is_set() and live.exists():
            pass
    running.result()


def _keep_up(workspace: Workspace, workers: list[Worker], leave: Event) -> None:
    # Nothing is stored of a run that a shutdown cuts short, so a restart finds it due.
    with suppress(WorkerClosed), closing(connection):
        loop = (FeedLoop if workspace.is_fed else ClosedLoop)(workspace, series_of(workspace), *workers)
        while not leave.is_set():
            if not loop.keep_up():
                leave.wait(_IDLE_SECONDS)
