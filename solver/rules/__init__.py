"""The rulebooks, and the one path by which any of them turns a case into a verified result."""

from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd

from solver.case import Case, Pass, Result, RunKind
from solver.errors import CaseError, SolveError
from solver.model.market import Choices, Clearing, Market
from solver.model.problem import Modes
from solver.rules import ercot, nyiso, plain
from solver.verify import verify

RULEBOOKS = {"plain": plain.run, "nyiso": nyiso.run, "ercot": ercot.run}
_MOST_FINDINGS_SHOWN = 3


def solve(case: Case, run: RunKind = "rtd", *, choices_from: Result | None = None) -> Result:
    """Dispatch a case (`rtd`), or commit and dispatch it (`rtc`, `scuc`).

    A result that the verifier rejects, or that a solver could not reach, has the status `failed` and no numbers.
    `choices_from` holds an earlier result's commitment and other binary choices fixed.
    """
    if run not in get_args(RunKind):
        raise CaseError(f"run: must be one of {', '.join(get_args(RunKind))}, not {run!r}")
    case = case.in_id_order()
    market = Market(as_solved(case, run))
    market.held = _choices(market, choices_from) if choices_from else None
    try:
        result = RULEBOOKS[case.rules](market, run)
    except SolveError as error:
        return failed(case, run, str(error))
    with market.timing("verify"):
        findings = verify(case, result)
    if findings:
        return failed(case, run, "verification failed: " + "; ".join(map(str, findings[:_MOST_FINDINGS_SHOWN])))
    return replace(result, verified=True, seconds={stage: round(s, 6) for stage, s in market.seconds.items()})


def as_solved(case: Case, run: RunKind) -> Case:
    """In id order, and with the load that the run serves."""
    return ercot.as_dispatched(case.in_id_order()) if (case.rules, run) == ("ercot", "rtd") else case.in_id_order()


def pricing_pass(case: Case, result: Result) -> Clearing:
    """The dispatch behind a result's prices, solved again with the result's choices."""
    market = Market(as_solved(case, result.run))
    market.held = _choices(market, result)
    RULEBOOKS[case.rules](market, result.run)
    assert market.pricing is not None
    return market.pricing


def failed(case: Case, run: RunKind, error: str) -> Result:
    return Result("failed", case.name, run, case.rules, case.start, list(case.intervals), error=error)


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
