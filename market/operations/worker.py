"""Solves run in a long-lived process of their own, which can be killed if one hangs."""

import gc
import multiprocessing
import signal
import sys
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import chdir, suppress
from functools import cache
from multiprocessing import forkserver
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Event, Lock, Timer
from typing import Any, Protocol, TypeVar

import solver
from market.memory import quieten_collector
from market.operations.parcels import pickled
from solver import Case, Result
from solver.case import RunKind

T = TypeVar("T")
# Empty, except in a worker's own process.
_to_parent: list[Connection] = []


class WorkerError(RuntimeError):
    """The job gave no answer. The next one gets a new process."""


class WorkerClosed(Exception):
    """The job was cut short on purpose, which is no failure of its own."""


class AnyWorker(Protocol):
    """It does jobs. A job is a module-level function and its arguments, all of which can be pickled."""

    # What the job in hand last reported.
    progress: Any

    def submit(self, timeout_seconds: float, function: Callable[..., T], *arguments: Any) -> Future[T]: ...

    def abort(self, answer: Future[Any]) -> None: ...

    def close(self) -> None: ...


@cache
def prepare_workers() -> Any:
    """Begin to load the solver in a process from which workers are then forked, in milliseconds.

    Forking this process instead would copy the web server's threads and database connections.
    """
    if sys.platform == "linux":
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["solver"])
        # It looks for modules in its working folder first. The path of its socket can be too long.
        with suppress(OSError), chdir(Path(__file__).parents[2]):
            forkserver.ensure_running()
            return context
    return multiprocessing.get_context("spawn")


class Worker:
    """Does one job at a time."""

    def __init__(self) -> None:
        # Waiting happens on a thread, so that a caller can get on with other things.
        self._waiter = ThreadPoolExecutor(max_workers=1, thread_name_prefix="worker")
        self._lock = Lock()
        self._closed = False
        self.progress: Any = None
        self._start()

    @property
    def pid(self) -> int | None:
        return self._process.pid

    def submit(self, timeout_seconds: float, function: Callable[..., T], *arguments: Any) -> Future[T]:
        with self._lock:
            if self._closed:
                raise WorkerClosed
            return self._waiter.submit(self._call, timeout_seconds, function, arguments)

    def abort(self, answer: Future[Any]) -> None:
        """Cut short the job that would give `answer`. The next one gets a new process."""
        process = self._process
        process.kill()
        wait([answer])
        process.join()

    def close(self) -> None:
        with self._lock:
            self._closed = True
            self._process.kill()
        self._waiter.shutdown()
        self._process.join()
        self._connection.close()

    def _start(self) -> None:
        context = prepare_workers()
        self._connection, child = context.Pipe()
        self._process = context.Process(target=_serve, args=(child,), name="basepoint-solver", daemon=True)
        self._process.start()
        child.close()

    def _restart(self) -> None:
        with self._lock:
            if self._closed:
                raise WorkerClosed
            self._process.kill()
            self._process.join()
            self._connection.close()
            self._start()

    def _call(self, timeout_seconds: float, function: Callable[..., T], arguments: tuple[Any, ...]) -> T:
        if not self._process.is_alive():
            self._restart()
        process, timed_out = self._process, Event()

        def give_up() -> None:
            timed_out.set()
            process.kill()

        # Killing the process breaks the pipe, which ends a blocked send as well as a blocked receive.
        timer = Timer(timeout_seconds, give_up)
        timer.start()
        try:
            self._connection.send_bytes(pickled((function, arguments)))
            while (message := self._connection.recv())[0] is None:
                self.progress = message[1]
            succeeded, answer = message
        except (EOFError, OSError):
            self._restart()
            if timed_out.is_set():
                raise WorkerError(f"the solver gave no answer in {timeout_seconds:g} s and was stopped") from None
            raise WorkerError(f"the solver process died (exit code {process.exitcode})") from None
        finally:
            timer.cancel()
            self.progress = None
        if not succeeded:
            raise WorkerError(answer)
        return answer


class SameProcess:
    """For a job that is itself in a worker, and so may start no process. Each of its own is done when submitted."""

    progress: Any = None

    def submit(self, timeout_seconds: float, function: Callable[..., T], *arguments: Any) -> Future[T]:
        (succeeded, outcome), answer = outcome_of(function, arguments), Future[T]()
        answer.set_result(outcome) if succeeded else answer.set_exception(WorkerError(outcome))
        return answer

    def abort(self, answer: Future[Any]) -> None:
        """No job is ever in hand."""

    def close(self) -> None:
        """It has no process to end."""


def outcome_of(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[bool, Any]:
    """Whether a job succeeded, and its answer or else its error in words."""
    try:
        return True, function(*arguments)
    except Exception as error:
        return False, f"{type(error).__name__}: {error}"


def solve_with_progress(case: Case, run: RunKind) -> Result:
    """A job that keeps its worker's `progress` at the pass that it has reached, and that pass's gap."""

    def report(name: str, gap: float | None) -> None:
        for connection in _to_parent:
            connection.send((None, (name, gap and round(gap, 4))))

    return solver.solve(case, run, on_progress=report)


def _serve(connection: Connection) -> None:
    _to_parent.append(connection)
    quieten_collector(is_solver=True)
    # Ctrl-C reaches the whole process group, but it is the parent that decides when this stops.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        while True:
            connection.send(outcome_of(*connection.recv()))
            # While idle: a finished run holds its contingency factors in cycles, which would pile up.
            gc.collect()
    except (EOFError, OSError):
        return
