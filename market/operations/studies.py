"""Solves that publish nothing: replays, what-ifs and explanations. They have a process of their own."""

import atexit
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from threading import Lock
from typing import Any, TypeVar

from django.conf import settings
from django.core.exceptions import ValidationError
from django.db import transaction

import solver
from market.access import Right, require
from market.models import Account, Run, StoredCase, Workspace
from market.operations import corrective, store
from market.operations.changes import changed
from market.operations.horizons import Occasion
from market.operations.procedures import procedures_of
from market.operations.snapshot import snapshot
from market.operations.systems import series_of
from market.operations.worker import Worker, WorkerError
from solver import Case, CaseError, Replay, SaveCase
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

    def taken() -> Case:
        workspace.refresh_from_db()
        is_open_loop = procedures_of(workspace).is_sced and workspace.settings_in_force.open_loop
        occasion = Occasion(Run.Kind.RTD, Run.Trigger.REQUEST, workspace.reached, role=Run.Role.SCED * is_open_loop)
        return snapshot(workspace, series, corrective.as_called(workspace, occasion))

    try:
        with transaction.atomic():
            before = taken()
            change()
            after = taken()
            transaction.set_rollback(True)
    except CaseError as error:
        raise ValidationError(f"No run could be made with this: {error}") from None
    finally:
        workspace.refresh_from_db()
    answers = [_submit(case, solver.solve, case, "rtd") for case in (before, after)]
    results = [_answer(answer, "It could not be solved") for answer in answers]
    if error_words := next((result.error for result in results if result.error), None):
        raise ValidationError(f"It could not be solved: {error_words}.")
    return SaveCase(before, results[0]), SaveCase(after, results[1])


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
def worker() -> Worker:
    made = Worker()
    atexit.register(made.close)
    return made
