"""Solves that publish nothing: replays, what-ifs and explanations. They never use the market's processes."""

import atexit
from collections import OrderedDict
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction

import solver
from market.access import Right, require
from market.cluster.work import study_worker
from market.models import Account, Run, RunRequest, StoredCase, Workspace
from market.operations import corrective, store
from market.operations.changes import changed, steady
from market.operations.horizons import Occasion
from market.operations.procedures import procedures_of
from market.operations.record import record
from market.operations.snapshot import snapshot
from market.operations.systems import series_of
from market.operations.worker import AnyWorker, WorkerError
from solver import Case, CaseError, Replay, Result, SaveCase
from solver.explain.margin import Margin, margin

T = TypeVar("T")
_MOST_MARGINS_KEPT = 64
_margins: OrderedDict[tuple[object, ...], Future[Margin]] = OrderedDict()
_lock = Lock()


def replay_run(account: Account, run: Run) -> Replay:
    require(account, Right.SEE_ALL)
    try:
        saved = store.load(run)
    except StoredCase.DoesNotExist:
        raise ValidationError(f"{run} has no save case: {run.error}") from None
    return _answer(_submit(saved.case, solver.replay, saved), f"{run} could not be replayed")


def what_if(workspace: Workspace, change: Callable[[], object]) -> tuple[SaveCase, SaveCase]:
    """The dispatch that would be made now, without a change and with it. `change` is really made, and taken back."""
    series = series_of(workspace)

    def taken(kind: str) -> tuple[Occasion, Case]:
        workspace.refresh_from_db()
        occasion = Occasion(kind, Run.Trigger.REQUEST, workspace.reached)
        if kind == Run.Kind.RTD:
            is_open_loop = procedures_of(workspace).is_sced and workspace.settings_in_force.open_loop
            occasion = corrective.as_called(workspace, replace(occasion, role=Run.Role.SCED * is_open_loop))
        return occasion, snapshot(workspace, series, occasion)

    with _taken_back(workspace):
        before = taken(Run.Kind.RTD)[1]
        change()
        # An RTC that posts ahead follows the dispatch. Any other comes first, and the dispatch counts on its starts.
        is_asked = RunRequest.objects.filter(workspace=workspace, kind=Run.Kind.RTC).exists()
        commits_first = is_asked and not procedures_of(workspace).rtc_lead_minutes
        occasion, after = taken(Run.Kind.RTC if commits_first else Run.Kind.RTD)
    if commits_first:
        # Solved between two transactions, so that the live market is not kept waiting.
        commitment = _solved(after, "rtc")
        with _taken_back(workspace):
            change()
            record(workspace, occasion, commitment, seconds=0.0)
            after = taken(Run.Kind.RTD)[1]
    return _solved(before, "rtd"), _solved(after, "rtd")


@contextmanager
def _taken_back(workspace: Workspace) -> Iterator[None]:
    try:
        with steady(workspace):
            yield
            transaction.set_rollback(True)
    except CaseError as error:
        raise ValidationError(f"No run could be made with this: {error}") from None
    finally:
        workspace.refresh_from_db()


def _solved(case: Case, run: str) -> SaveCase:
    result = _answer(_submit(case, solver.solve, case, run), "It could not be solved")
    if result.error:
        raise ValidationError(f"It could not be solved: {result.error}.")
    return SaveCase(case, result)


def trial_dispatch(case: Case) -> Result:
    return _answer(_submit(case, solver.solve, case, "rtd"), "The trial dispatch could not be solved")


def margin_of(account: Account, run: Run, bus: str, interval: int, wait_seconds: float | None) -> Margin | None:
    """Who sets a price. None if it is not found in that time, and then the workspace's consoles are told once it is."""
    require(account, Right.SEE_ALL)
    key, workspace_id, saved = (run.pk, run.seconds, bus, interval), run.workspace_id, store.cached(run)
    with _lock:
        if (answer := _margins.get(key)) is None:
            _margins[key] = answer = _submit(saved.case, margin, saved, bus, interval)
            answer.add_done_callback(lambda _: changed.send(Workspace, workspace_id=workspace_id))
            if len(_margins) > _MOST_MARGINS_KEPT:
                _margins.popitem(last=False)
    return _answer(answer, "The marginal units could not be found") if wait([answer], wait_seconds).done else None


def _submit(case: Case, function: Callable[..., T], *arguments: Any) -> Future[T]:
    return worker().submit(
        case.settings.time_limit_seconds + settings.BASEPOINT_RUN_GRACE_SECONDS, function, *arguments
    )


def _answer(answer: Future[T], failure: str) -> T:
    try:
        return answer.result()
    except WorkerError as error:
        raise ValidationError(f"{failure}: {error}.") from None


@cache
def worker() -> AnyWorker:
    made = study_worker()
    atexit.register(made.close)
    return made
