"""A day-ahead market that is short of bids sells what it has, at the cost of the last MW supplied."""

from dataclasses import replace

import numpy as np
import pandas as pd

from solver.case import Result
from solver.case.result import table
from solver.model.grid import Grid
from solver.rules.day_ahead import cases
from solver.rules.day_ahead.passes import Cleared, Passes

# Losses are only iterated to a tolerance, so a first cut can leave a trace of shortage. Later ones go further.
_MARGINS_MW = (0.0, 0.001, 0.01, 0.1)
_LEAST_PENALTY = 1e-2


def prorated(passes: Passes, whole: Cleared) -> tuple[Cleared, pd.DataFrame]:
    """The dispatch of the load that can be served, and what is cut by bus."""
    case, cleared, cut = whole.case, whole, passes.table({})
    cut_mw = np.zeros((len(case.buses), len(case.intervals)))
    for margin_mw in _MARGINS_MW if case.rules == "nyiso" else ():
        result = cleared.result
        assert result.pricing is not None
        short_mw = np.maximum(np.maximum(result.imbalance_mw, result.pricing.imbalance_mw), 0.0).to_numpy().T
        if not short_mw.any():
            break
        grid = Grid(case)
        cut_mw += grid.at_buses(short_mw + margin_mw * (short_mw > 0)) * grid.reference
        cut_mw = np.minimum(cut_mw, np.maximum(grid.load_mw, 0.0))
        rows = np.flatnonzero(cut_mw.any(axis=1))
        cut = table(cut_mw[rows], [case.buses[row].id for row in rows], result.lmp.index)
        cleared = passes.dispatch("5", cases.with_less_load(case, cut, result), result.online)
    return cleared, cut


def with_shortage(result: Result, sign: int) -> Result:
    """With the load that was cut counted as shortage (1), or no longer (-1)."""
    if result.day_ahead is None or not len((cut_mw := result.day_ahead.cut_load_mw).columns):
        return result
    shortage_mw = (np.array(result.shortage_mw) + sign * cut_mw.sum(axis=1).to_numpy()).round(6)
    result = replace(result, shortage_mw=(shortage_mw * (shortage_mw > 2e-6)).tolist())
    is_violated = result.violations_mw() or result.penalty_cost > _LEAST_PENALTY
    return replace(result, status="violations" if is_violated else "ok")
