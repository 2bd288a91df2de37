"""Raising the transmission limits that nothing can meet, so that the price cap is not mistaken for a supply."""

import numpy as np

from solver.backends.highs import Highs
from solver.backends.program import Program
from solver.model.assembly import Model
from solver.model.limits import MW_TOLERANCE

# In the search for the least overload, in the order in which they give way. Ordinary costs stay in, far below these,
# only to keep the rest of the dispatch where it is.
_ORDINARY, _OVERLOAD, _INTERCHANGE_RAMP, _IMBALANCE = 1e-4, 1e2, 1e4, 1e6
# Held exactly, a relaxed limit would have hundreds of MW moved to trim losses, and so its flow by a hair.
_ROOM_FOR_LOSSES_MW = 0.5


def relax_unresolvable(model: Model, x: np.ndarray, seconds: float) -> bool:
    """Relax what even any price cannot resolve, given the solution `x`. Say whether that changed anything."""
    slack, program = _slack(model), model.program
    is_reached = any((period.transmission.excess_mw(x) > -MW_TOLERANCE).any() for period in model.periods)
    # Load may have been shed, or spilled, to relieve a limit.
    if not is_reached or not (x[np.append(slack[:, -2], model.imbalance_columns())] > MW_TOLERANCE).any():
        return False
    highs, row_count = Highs(_at_any_price(model, x), seconds), len(program.row_upper)
    while model.hold_limits(point := highs.solve().x):
        highs.program = _at_any_price(model, x)
    slack = _slack(model)
    capped, relaxed = slack[:, -2], slack[:, -1]
    room_mw = _ROOM_FOR_LOSSES_MW * any(period.losses for period in model.periods)
    left_mw = np.where(point[capped] > MW_TOLERANCE, point[capped] + room_mw, 0.0)
    has_changed = (
        len(program.row_upper) > row_count or np.abs(left_mw - program.upper[relaxed]).max() > MW_TOLERANCE / 10
    )
    if has_changed:
        program.lower[relaxed] = program.upper[relaxed] = left_mw
    return has_changed


def _slack(model: Model) -> np.ndarray:
    """The columns of each limit's last step, and of its relaxation. Periods differ in how many steps come before."""
    return np.vstack([period.transmission.slack[:, -2:].reshape(-1, 2) for period in model.periods])


def _at_any_price(model: Model, x: np.ndarray) -> Program:
    program, slack = model.program.copy(), _slack(model)
    program.cost *= _ORDINARY
    program.cost[slack[:, -2]], program.cost[model.imbalance_columns()] = _OVERLOAD, _IMBALANCE
    if model.interchange and model.interchange.ramp_violation:
        program.cost[program.columns(model.interchange.ramp_violation.steps)] = _INTERCHANGE_RAMP
    program.lower[slack[:, -1]] = program.upper[slack[:, -1]] = 0.0
    # Losses are spread over all load, so trimming them relieves nearly every limit by a hair. That does not count.
    for losses in (period.losses for period in model.periods if period.losses):
        program.lower[losses.columns] = program.upper[losses.columns] = x[losses.columns]
        program.row_lower[losses.rows], program.row_upper[losses.rows] = -np.inf, np.inf
    return program
