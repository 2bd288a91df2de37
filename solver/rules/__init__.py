"""The rulebooks, and the one path by which any of them turns a case into a verified result."""

from dataclasses import replace
from typing import get_args

from solver.case import Case, Result, RunKind
from solver.errors import CaseError, SolveError
from solver.model.market import Choices, Market
from solver.rules import plain
from solver.verify import verify

RULEBOOKS = {"plain": plain.run}
_MOST_FINDINGS_SHOWN = 3


def require_rulebook(name: str) -> None:
    if name not in RULEBOOKS:
        raise CaseError(f"rules: this version has no {name!r} rulebook; it has {', '.join(map(repr, RULEBOOKS))}")


def solve(case: Case, run: RunKind = "rtd", *, choices_from: Result | None = None) -> Result:
    """Dispatch a case (`rtd`), or commit and dispatch it (`rtc`, `scuc`).

    A result that the verifier rejects, or that a solver could not reach, has the status `failed` and no numbers.
    `choices_from` holds an earlier result's commitment and storage directions fixed.
    """
    if run not in get_args(RunKind):
        raise CaseError(f"run: must be one of {', '.join(get_args(RunKind))}, not {run!r}")
    require_rulebook(case.rules)
    case = case.in_id_order()
    market = Market(case)
    try:
        result = RULEBOOKS[case.rules](market, run, _choices(market, choices_from) if choices_from else None)
    except SolveError as error:
        return failed(case, run, str(error))
    with market.timing("verify"):
        findings = verify(case, result)
    if findings:
        return failed(case, run, "verification failed: " + "; ".join(map(str, findings[:_MOST_FINDINGS_SHOWN])))
    return replace(result, verified=True, seconds={stage: round(s, 6) for stage, s in market.seconds.items()})


def failed(case: Case, run: RunKind, error: str) -> Result:
    return Result("failed", case.name, run, case.rules, case.start, list(case.intervals), error=error)


def _choices(market: Market, earlier: Result) -> Choices:
    fleet = market.fleet
    stores = [fleet.ids[unit] for unit in fleet.storage]
    has_modes = not earlier.storage_mode.empty
    if (
        set(earlier.online.columns) != set(fleet.ids)
        or len(earlier.online) != fleet.shape[1]
        or (has_modes and set(earlier.storage_mode.columns) != set(stores))
    ):
        raise CaseError("result: online: its resources or intervals are not those of the case")
    modes = earlier.storage_mode[stores].to_numpy(dtype=float).T if has_modes else None
    return Choices(earlier.online[fleet.ids].to_numpy().T > 0.5, modes)
