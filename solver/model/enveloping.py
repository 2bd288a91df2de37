"""The rows that keep units within their `ramp_envelope`.

Each row takes off its limit all that a nearby start or stop puts out of reach. With whole units much of that is
implied, but it is what keeps the relaxation of a commitment close to the optimum.
"""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.model.commitment import Commitment
from solver.model.envelope import Envelope, later
from solver.model.fleet import Fleet
from solver.model.limits import Limits, Range
from solver.model.statement import Statement, pick, scaled

# Few units take more intervals than this to cross their range, and looking further only tightens the relaxation.
_DEPTH = 6
# For a change this many intervals after a row's own, the MW that it takes off the row's limit.
Cuts = Iterable[tuple[int, np.ndarray]]


class Enveloping:
    def __init__(self, fleet: Fleet, limits: Limits, commitment: Commitment) -> None:
        self._fleet, self._limits, self._commitment = fleet, limits, commitment
        self._envelope = Envelope.of(fleet, Range(limits.operating_low_mw, limits.operating_high_mw))
        self._after_start_mw = self._envelope.after_a_start(_DEPTH)
        self._before_stop_mw = self._envelope.before_a_stop(_DEPTH)

    def out_of_reach_mw(self, owner: np.ndarray, from_mw: np.ndarray, width_mw: np.ndarray) -> cp.Expression:
        """How much of each piece of an offer, which begins `from_mw` above its low limit, starts and stops rule out."""
        run = self._commitment.least_run_intervals[owner]
        starts, stops = (
            [width_mw - np.clip(mw[owner] - from_mw, 0.0, width_mw) for mw in reach_mw]
            for reach_mw in (self._after_start_mw, self._before_stop_mw)
        )
        # The two sides share the shortest run, so that no schedule has both a start and a stop in one row.
        stops[0] = np.where(run > 1, stops[0], np.maximum(stops[0] - starts[0], 0.0))
        return self._taken_off(
            owner,
            [(-lag, mw * (lag < (run + 1) // 2)) for lag, mw in enumerate(starts)],
            [(lead + 1, mw * (lead < np.maximum(run // 2, 1))) for lead, mw in enumerate(stops)],
        )

    def state(self, statement: Statement, above_mw: cp.Expression, reserve_mw: cp.Expression | int) -> None:
        """`reserve_mw` is all that each resource carries while online. These rows also stand for its headroom."""
        envelope, commitment, count = self._envelope, self._commitment, self._fleet.shape[1]
        units, run = np.arange(self._fleet.shape[0]), commitment.least_run_intervals
        may_run = self._fleet.has_envelope & (self._limits.online | np.isin(units, commitment.free)[:, None])
        online, top_mw = cp.Constant(0) + commitment.online, above_mw + reserve_mw
        a_step_back = sparse.eye_array(count, k=1)

        def hold(where: np.ndarray, mw: cp.Expression, starts: Cuts = (), stops: Cuts = ()) -> None:
            if len(rows := np.flatnonzero((where & may_run).ravel(order="F"))):
                excess_mw = mw + self._taken_off(units, starts, stops)
                statement.require(pick(rows, may_run.size) @ cp.vec(excess_mw, order="F") <= 0)

        room_mw = envelope.range_mw.copy()
        room_mw[:, :1] = np.fmin(room_mw[:, :1], np.maximum(envelope.initial_mw + envelope.rise_mw[:, :1], 0.0))
        start_mw = [_short_of(room_mw, mw) for mw in self._after_start_mw]
        stop_mw, over_mw = _short_of(room_mw, envelope.stopping_mw), top_mw - scaled(room_mw, online)
        hold(
            (room_mw < envelope.range_mw) | (start_mw[0] + stop_mw > 0) | isinstance(reserve_mw, cp.Expression),
            over_mw,
            [(-lag, mw * (lag < np.maximum(run - 1, 1))) for lag, mw in enumerate(start_mw)],
            [(1, np.where(run > 1, stop_mw, _short_of(stop_mw, start_mw[0])))],
        )
        # A run of one interval has a start and a stop, of which only the tighter counts.
        hold((run == 1) & (start_mw[0] * stop_mw > 0), over_mw, [(0, _short_of(start_mw[0], stop_mw))], [(1, stop_mw)])

        is_later, before_mw = np.arange(count) > 0, above_mw @ a_step_back
        rise_mw = np.minimum(envelope.rise_mw, envelope.range_mw)
        hold(
            is_later & (rise_mw < envelope.range_mw),
            top_mw - before_mw - scaled(rise_mw, online),
            [(0, _short_of(rise_mw, envelope.starting_mw))],
            [(1, _short_of(rise_mw, envelope.stopping_mw) * (run > 1))],
        )
        # Stated in the interval that the unit falls from, in which it is online.
        fall_mw = np.minimum(later(envelope.fall_mw, np.inf), envelope.range_mw)
        hold(
            fall_mw < envelope.range_mw,
            above_mw - above_mw @ a_step_back.T - scaled(fall_mw, online),
            [(0, _short_of(fall_mw, envelope.starting_mw) * (run > 1))],
            [(1, _short_of(fall_mw, envelope.stopping_mw))],
        )
        least_mw = envelope.least_at_first(self._limits.online) * ~is_later
        hold(least_mw > 0, scaled(least_mw, online) - above_mw)

    def _taken_off(self, owner: np.ndarray, starts: Cuts, stops: Cuts) -> cp.Expression:
        """For rows that belong to these resources, the sum of each cut times its start or stop."""
        (units, count), rows = self._fleet.shape, len(owner)
        total_mw = cp.Constant(np.zeros(rows * count))
        for cuts, changes in ((starts, self._commitment.starts), (stops, self._commitment.stops)):
            matrix = sparse.csr_array((rows * count, units * count))
            for shift, mw in cuts:
                when = np.arange(count) + shift
                row, interval = np.nonzero(mw * ((when >= 0) & (when < count)))
                places = row + rows * interval, owner[row] + units * when[interval]
                matrix += sparse.csr_array((mw[row, interval], places), shape=matrix.shape)
            if matrix.nnz:
                total_mw += matrix @ cp.vec(changes, order="F")
        return cp.reshape(total_mw, (rows, count), order="F")


def _short_of(limit_mw: np.ndarray, reach_mw: np.ndarray) -> np.ndarray:
    return np.maximum(limit_mw - reach_mw, 0.0)
