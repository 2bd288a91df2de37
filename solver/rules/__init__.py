"""Solving a case: as one run under its rulebook, or as the passes of the day-ahead market."""

from typing import get_args

from solver.case import Case, Result, RunKind
from solver.errors import CaseError, SolveError
from solver.model.market import Clearing
from solver.rules import day_ahead, single
from solver.rules.single import OnProgress, failed
from solver.verify import Finding, verify

__all__ = ["as_solved", "failed", "findings_of", "pricing_pass", "solve"]


def solve(
    case: Case,
    run: RunKind | None = None,
    *,
    choices_from: Result | None = None,
    on_progress: OnProgress | None = None,
) -> Result:
    """Dispatch a case (`rtd`), or commit and dispatch it (`rtc`, `scuc`). Without `run`, its `default_run` says which.

    A result that the verifier rejects, or that a solver could not reach, has the status `failed` and no numbers.
    `choices_from` holds an earlier result's commitment and other binary choices fixed. A commitment calls
    `on_progress` with the name of its day-ahead pass, or else with `run`, and the gap so far or None.
    """
    run = case.default_run if run is None else run
    if run not in get_args(RunKind):
        raise CaseError(f"run: must be one of {', '.join(get_args(RunKind))}, not {run!r}")
    case = case.in_id_order()
    if run != "scuc" or not (case.day_ahead or case.rules == "nyiso"):
        return single.solve(case, run, choices_from, on_progress)
    try:
        return day_ahead.clear(case, choices_from, on_progress)
    except SolveError as error:
        return failed(case, run, str(error))


def as_solved(case: Case, result: Result) -> Case:
    """The case that a result's schedule answers: in id order, and with the load and the bids that it served."""
    return single.as_served(_last_pass(case, result)[0], result.run)


def pricing_pass(case: Case, result: Result) -> Clearing:
    """The dispatch behind a result's prices, solved again with the result's choices."""
    return single.priced_again(as_solved(case, result), result)


def findings_of(case: Case, result: Result) -> list[Finding]:
    """What the verifier finds wrong with a published schedule."""
    return verify(*_last_pass(case, result))


def _last_pass(case: Case, result: Result) -> tuple[Case, Result]:
    return day_ahead.last_pass(case.in_id_order(), result) if result.day_ahead else (case.in_id_order(), result)
