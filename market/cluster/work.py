"""Where work that the live market does not wait for is done: on Celery workers if there is a broker, or else here."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from threading import Event
from typing import Any, TypeVar

from django.conf import settings

from market.operations.worker import AnyWorker, Worker, WorkerError

logger = logging.getLogger(__name__)
T = TypeVar("T")
# Apart, so that a what-if need not wait behind a month of days.
QUEUES = STUDIES, BACK_TESTS = "studies", "back-tests"
_MOST_SENT_AT_ONCE, _TRIES = 64, 3
_ALL_BUSY_SECONDS = 24 * 3600


def study_worker() -> AnyWorker:
    if not settings.BASEPOINT_BROKER_URL:
        return Worker()
    from market.cluster.remote import SharedWorker

    return SharedWorker()


def each_answer(function: Callable[..., T], jobs: Sequence[tuple[Any, ...]]) -> Iterator[T]:
    """A back-test's answers, in the order of its jobs. One whose worker is lost goes to another."""
    if not settings.BASEPOINT_BROKER_URL:
        yield from (function(*arguments) for arguments in jobs)
        return
    from market.cluster import remote
    from market.cluster.jobs import LONGEST_JOB_SECONDS

    def answer(arguments: tuple[Any, ...], tries: int = _TRIES) -> T:
        try:
            return remote.call(BACK_TESTS, _ALL_BUSY_SECONDS, LONGEST_JOB_SECONDS / 2, given_up, function, *arguments)
        except remote.Unanswered as error:
            if tries == 1 or given_up.is_set():
                raise
            logger.warning("sending a job again, as %s", error)
            require_workers()
            return answer(arguments, tries - 1)

    def require_workers() -> None:
        if not remote.has_workers(BACK_TESTS):
            raise WorkerError("no worker takes back-tests; start `basepoint worker`, or unset BASEPOINT_BROKER_URL")

    require_workers()
    with ThreadPoolExecutor(_MOST_SENT_AT_ONCE, thread_name_prefix="courier") as couriers, ExitStack() as stack:
        given_up = Event()
        stack.callback(given_up.set)
        yield from couriers.map(answer, jobs)
