"""Running whichever market is live, and changing over when another takes its place."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, closing
from threading import Event

from django.db import DatabaseError, connection

from market.models import Workspace
from market.operations.systems import series_of
from market.operations.worker import Worker
from market.simulation.loop import ClosedLoop

logger = logging.getLogger(__name__)
_POLL_SECONDS = 0.25


def follow_live(stop: Event, on_opening: Callable[[Workspace], None]) -> None:
    """Until `stop` is set. An error in the market's loop ends it, and is raised here."""
    try:
        while not stop.is_set():
            workspace = Workspace.objects.get(kind=Workspace.Kind.LIVE)
            on_opening(workspace)
            _follow(workspace, stop)
    finally:
        connection.close()


def _follow(workspace: Workspace, stop: Event) -> None:
    """A change-over is to the old market what a shutdown is: its solves are cut short, and are due when it resumes."""
    leave = Event()
    with ThreadPoolExecutor(max_workers=1, thread_name_prefix="market") as thread, ExitStack() as stack:
        workers = [stack.enter_context(closing(Worker())) for _ in range(3)]
        stack.callback(leave.set)
        running = thread.submit(ClosedLoop(workspace, series_of(workspace), *workers).follow_clock, leave)
        while not wait([running], _POLL_SECONDS).done and not stop.is_set() and _is_live(workspace):
            pass
    running.result()


def _is_live(workspace: Workspace) -> bool:
    try:
        return Workspace.objects.filter(pk=workspace.pk, kind=Workspace.Kind.LIVE).exists()
    except DatabaseError:
        logger.exception("the database did not say which market is live; asking again")
        return True
