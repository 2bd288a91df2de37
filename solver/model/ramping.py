"""Ramps between intervals."""

import cvxpy as cp
import numpy as np

from solver.backends.program import RowKind
from solver.model.commitment import Commitment
from solver.model.fleet import Fleet
from solver.model.limits import Limits
from solver.model.statement import Statement, pick


def state_ramping(
    statement: Statement, fleet: Fleet, limits: Limits, commitment: Commitment, output_mw: cp.Variable
) -> None:
    """Only the ramps that the limits leave room to break get a row."""
    count = fleet.shape[0]
    flat_mw = cp.vec(output_mw, order="F")
    low_mw, high_mw = commitment.low_mw, commitment.high_mw
    for sign, ramp_mw, widest_mw in (
        (1, limits.ramp_up_mw, high_mw - np.hstack([fleet.initial_mw, low_mw[:, :-1]])),
        (-1, limits.ramp_down_mw, np.hstack([fleet.initial_mw, high_mw[:, :-1]]) - low_mw),
    ):
        needed = widest_mw > ramp_mw + 1e-9
        # Fixed units' first limits come from the rulebook, and include their ramp.
        needed[np.delete(np.arange(count), commitment.free), 0] = False
        unit, interval = np.nonzero(needed)
        if len(unit):
            position, is_first = unit + count * interval, interval == 0
            before = pick(np.where(is_first, position, position - count), output_mw.size).multiply(~is_first[:, None])
            change_mw = (pick(position, output_mw.size) - before) @ flat_mw
            initial_mw = np.where(is_first, fleet.initial_mw[unit, 0], 0.0)
            statement.require(sign * (change_mw - initial_mw) <= ramp_mw[unit, interval], RowKind.SELDOM)
