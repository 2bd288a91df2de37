"""The one path by which any rulebook turns a case into a verified result."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from solver.case import Case, Pass, Result, RunKind
from solver.case.result import interval_index, table
from solver.errors import CaseError, SolveError
from solver.model.market import Choices, Clearing, Market, gap_between
from solver.model.problem import Modes
from solver.rules import ercot, nyiso, plain
from solver.verify import verify

RULEBOOKS = {"plain": plain.run, "nyiso": nyiso.run, "ercot": ercot.run}
# Told the name of a day-ahead pass, or else the kind of run, and its gap so far if it has one.
OnProgress = Callable[[str, float | None], None]
_MOST_FINDINGS_SHOWN = 3


@dataclass(frozen=True)
class Committed:
    online: pd.DataFrame
    block_mw: pd.DataFrame
    gap: float
    # Dollars that no commitment can beat.
    bound: float | None = None
    notices: list[str] = field(default_factory=list)


def solve(case: Case, run: RunKind, choices_from: Result | None, on_progress: OnProgress | None = None) -> Result:
    market = Market(as_served(case, run))
    if on_progress:
        market.report = lambda best, bound: on_progress(run, gap_between(best, bound) if np.isfinite(best) else None)
    market.held = _choices(market, choices_from) if choices_from else None
    if case.day_ahead and run != "scuc":
        market.notices.append(f"day_ahead has no effect on a run of kind {run}")
    return _verified(case, market, run)


def commit(case: Case, report: Callable[[float, float], None]) -> Committed:
    """A day-ahead search alone. `report` is told its best cost and its bound as they improve."""
    market, index = Market(case), interval_index(case.start, case.intervals)
    market.report, market.problem = report, replace(market.problem, day_ahead=case.day_ahead)
    online = (nyiso.commit if case.rules == "nyiso" else plain.commit)(market, "scuc")
    block_mw = table(market.problem.transactions.fixed_mw, [item.id for item in case.transactions], index)
    blocks = case.day_ahead.block_minutes if case.day_ahead else {}
    return Committed(
        table(online, market.problem.fleet.ids, index),
        block_mw.filter(blocks),
        market.gap,
        market.bound,
        market.notices,
    )


def dispatch(case: Case, online: pd.DataFrame, bound: float | None, modes_from: Result | None) -> Result:
    """A day-ahead commitment that has been chosen."""
    market = Market(case)
    modes = _choices(market, modes_from).modes if modes_from else {}
    if list(online.columns) != market.problem.fleet.ids:
        raise CaseError("result: online: its resources are not those of the case")
    market.held, market.bound = Choices(online.to_numpy().T == 1, modes), bound
    return _verified(case, market, "scuc")


def as_served(case: Case, run: RunKind) -> Case:
    """With the load that the run serves."""
    return ercot.as_dispatched(case) if (case.rules, run) == ("ercot", "rtd") else case


def priced_again(case: Case, result: Result) -> Clearing:
    market = Market(case)
    market.held = _choices(market, result)
    RULEBOOKS[case.rules](market, result.run)
    assert market.pricing is not None
    return market.pricing


def failed(case: Case, run: RunKind, error: str) -> Result:
    return Result("failed", case.name, run, case.rules, case.start, list(case.intervals), error=error)


def _verified(case: Case, market: Market, run: RunKind) -> Result:
    try:
        result = RULEBOOKS[case.rules](market, run)
    except SolveError as error:
        return failed(case, run, str(error))
    with market.timing("verify"):
        findings = verify(case, result)
    if findings:
        return failed(case, run, "verification failed: " + "; ".join(map(str, findings[:_MOST_FINDINGS_SHOWN])))
    return replace(result, verified=True, seconds={stage: round(s, 6) for stage, s in market.seconds.items()})


def _choices(market: Market, earlier: Result) -> Choices:
    fleet = market.problem.fleet

    def read(name: str, chosen: pd.DataFrame, ids: list[str]) -> np.ndarray:
        if set(chosen.columns) != set(ids) or len(chosen) != fleet.shape[1]:
            raise CaseError(f"result: {name}: its resources or intervals are not those of the case")
        return chosen[ids].to_numpy(dtype=float).T

    stores = [fleet.ids[unit] for unit in fleet.storage]
    passes: dict[str, Result | Pass | None] = {
        "schedule": earlier,
        "initial_ideal": earlier.initial_ideal or earlier.pricing,
        "pricing": earlier.pricing,
        "step1": earlier.sced.step1 if earlier.sced else None,
    }
    modes = {}
    for name, held in passes.items():
        if held and not (held.storage_mode.empty and held.ramp_segment.empty):
            curved = [identifier for identifier in fleet.ids if identifier in held.ramp_segment.columns]
            modes[name] = Modes(
                None if held.storage_mode.empty else read("storage_mode", held.storage_mode, stores),
                None if held.ramp_segment.empty else read("ramp_segment", held.ramp_segment, curved),
            )
    return Choices(read("online", earlier.online, fleet.ids) > 0.5, modes)
