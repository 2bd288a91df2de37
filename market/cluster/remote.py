"""Having Celery workers do a job. It is imported only where a broker is configured."""

import logging
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import closing, suppress
from math import inf
from threading import Event
from time import monotonic
from typing import Any, TypeVar
from uuid import uuid4

from celery import states
from kombu.exceptions import KombuError
from redis import RedisError

from market.cluster.jobs import app, job, sealed, unsealed
from market.cluster.work import STUDIES
from market.operations.worker import Worker, WorkerClosed, WorkerError

logger = logging.getLogger(__name__)
T = TypeVar("T")
_BROKER_ERRORS = (KombuError, RedisError, OSError)
_POLL_SECONDS, _PING_SECONDS, _PONG_SECONDS = 0.02, 10.0, 5.0
# Someone is waiting for a study. If no worker begins it this soon it is done here, as are those of the next while.
_START_SECONDS, _REST_SECONDS = 3.0, 30.0
_MOST_AT_ONCE = 8


class Unanswered(WorkerError):
    """The broker or the worker is at fault, and not the job, so it may be tried elsewhere."""


def call(
    queue: str,
    start_seconds: float,
    timeout_seconds: float,
    given_up: Event,
    function: Callable[..., T],
    *arguments: Any,
) -> T:
    key = uuid4().hex
    try:
        options = {"task_id": key, "queue": queue, "time_limit": timeout_seconds}
        job.apply_async([sealed((function, arguments))], expires=start_seconds, **options)
        outcome = _outcome(key, start_seconds, given_up)
    except _BROKER_ERRORS as error:
        raise Unanswered(f"the broker did not answer ({error})") from None
    except BaseException:
        with suppress(*_BROKER_ERRORS):
            app.control.revoke(key, terminate=True, signal="SIGKILL")
        raise
    finally:
        with suppress(*_BROKER_ERRORS):
            app.backend.forget(key)
    succeeded, answer = outcome
    if not succeeded:
        raise WorkerError(answer)
    return answer


def has_workers(queue: str) -> bool:
    try:
        queues = app.control.inspect(timeout=_PONG_SECONDS / 2).active_queues() or {}
    except _BROKER_ERRORS as error:
        raise Unanswered(f"the broker did not answer ({error})") from None
    return any(each["name"] == queue for listed in queues.values() for each in listed)


def _outcome(key: str, start_seconds: float, given_up: Event) -> tuple[bool, Any]:
    sent = pinged = monotonic()
    while (state := app.backend.get_task_meta(key, cache=False))["status"] not in states.READY_STATES:
        if given_up.wait(_POLL_SECONDS + min((monotonic() - sent) / 50, 1.0)):
            raise WorkerError("it was stopped")
        if state["status"] == states.PENDING and monotonic() > sent + start_seconds:
            raise Unanswered(f"no worker began it in {start_seconds:g} s")
        if state["status"] == states.STARTED and monotonic() > pinged + _PING_SECONDS:
            if not app.control.ping([name := state["result"]], timeout=_PONG_SECONDS, limit=1):
                raise Unanswered(f"{name} has gone silent")
            pinged = monotonic()
    if state["status"] == states.SUCCESS:
        return unsealed(state["result"])
    if type(state["result"]).__name__ == "TimeLimitExceeded":
        raise WorkerError("the solver gave no answer in time and was stopped")
    raise Unanswered(f"its worker failed: {state['result']}")


class SharedWorker:
    """It gives each job to Celery, and does in a process of its own what Celery leaves undone."""

    def __init__(self) -> None:
        self.progress: Any = None
        self._couriers = ThreadPoolExecutor(_MOST_AT_ONCE, thread_name_prefix="courier")
        self._given_up: dict[Future[Any], Event] = {}
        self._is_closed, self._rests_until = False, -inf

    def submit(self, timeout_seconds: float, function: Callable[..., T], *arguments: Any) -> Future[T]:
        if self._is_closed:
            raise WorkerClosed
        given_up = Event()
        answer = self._couriers.submit(self._call, timeout_seconds, given_up, function, arguments)
        self._given_up[answer] = given_up
        answer.add_done_callback(self._given_up.pop)
        return answer

    def abort(self, answer: Future[Any]) -> None:
        self._given_up.get(answer, Event()).set()
        wait([answer])

    def close(self) -> None:
        self._is_closed = True
        for given_up in list(self._given_up.values()):
            given_up.set()
        self._couriers.shutdown()

    def _call(self, timeout_seconds: float, given_up: Event, function: Callable[..., T], arguments: Any) -> T:
        try:
            if monotonic() >= self._rests_until:
                try:
                    return call(STUDIES, _START_SECONDS, timeout_seconds, given_up, function, *arguments)
                except Unanswered as error:
                    logger.warning("solving studies here for %g s, as %s", _REST_SECONDS, error)
                    self._rests_until = monotonic() + _REST_SECONDS
            with closing(Worker()) as own:
                answer = own.submit(timeout_seconds, function, *arguments)
                while not wait([answer], 5 * _POLL_SECONDS).done:
                    if given_up.is_set():
                        own.abort(answer)
                return answer.result()
        except WorkerError:
            if self._is_closed:
                raise WorkerClosed from None
            raise
