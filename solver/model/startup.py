"""Start-up costs in a commitment search, by interval or by time offline."""

import cvxpy as cp
import numpy as np

from solver.model.fleet import MINUTE_TOLERANCE, Fleet
from solver.model.statement import Statement, pick
from solver.network.topology import incidence


def state_startup_costs(
    statement: Statement,
    fleet: Fleet,
    free: np.ndarray,
    start: cp.Variable,
    stop: cp.Variable,
    keeps_down_time: np.ndarray,
) -> None:
    """A start on a curve pays the curve's last cost, corrected by pairing it with the stop before it.

    Where cost only rises, the latest stop is the best partner, and a start may go unpaired. Otherwise every start must
    be paired. As starts and stops alternate and each is used once, that leaves only the true pairing.
    """
    count, dollars = start.shape[0], fleet.startup_cost[free]
    pairs, is_forced = [np.zeros((4, 0))], np.zeros(start.shape, dtype=bool)
    for row in np.flatnonzero(np.isin(free, list(fleet.startup_curves))):
        unit = free[row]
        costs = fleet.startup_curves[unit][1]
        dollars[row], is_forced[row] = costs[-1], (np.diff(costs) < 0).any()
        # Stop 0 is the one before the run, and stop n that of interval n - 1.
        stopped_at = np.append(-fleet.minutes_in_state[unit], fleet.begins_minutes)
        extra = fleet.startup_after(unit, fleet.begins_minutes - stopped_at[:, None]) - costs[-1]
        is_pair = np.arange(len(stopped_at))[:, None] <= np.arange(fleet.shape[1])
        if keeps_down_time[row]:
            # A pair that cannot happen would still lend the relaxation its discount.
            rested = fleet.begins_minutes - stopped_at[1:, None] >= fleet.min_down_minutes[unit] - MINUTE_TOLERANCE
            is_pair[1:] &= rested
        stops, starts = np.nonzero(is_pair & ((extra != 0) | is_forced[row, 0]))
        pairs.append(np.array([np.full(len(stops), row), stops, starts, extra[stops, starts]]))
    statement.pay_once(dollars, start)

    *positions, extra = np.hstack(pairs)
    if not len(extra):
        return
    rows, stops, starts = np.array(positions, dtype=int)
    paired = statement.adopt(cp.Variable(len(extra), bounds=[0, 1]))
    statement.pay_once(extra, paired)
    unpaired = cp.vec(start, order="F") - incidence(rows + count * starts, start.size) @ paired
    statement.require(pick(np.unique(rows + count * starts), start.size) @ unpaired >= 0)
    if is_forced.any():
        statement.require(pick(np.flatnonzero(is_forced.ravel(order="F")), start.size) @ unpaired <= 0)
    all_stops = cp.hstack([1.0 - fleet.was_online[free, 0], cp.vec(stop, order="F")])
    unused = all_stops - incidence(rows + count * stops, all_stops.size) @ paired
    statement.require(pick(np.unique(rows + count * stops), all_stops.size) @ unused >= 0)
