"""Starting and stopping: who is online, between which limits and at which rates."""

from collections.abc import Sequence

import numpy as np

from solver.verify.clock import clock_minutes
from solver.verify.ercot.rates import ramping, shared_rates, start_rate
from solver.verify.ercot.service_limits import ServiceLimits
from solver.verify.ercot.status import Fleet
from solver.verify.findings import TOLERANCE_MINUTES
from solver.verify.published import Published, mask, or_else
from solver.verify.ramps import Ramps, Rate

# Whether a unit has reached its LASL is a yes or a no, so this allows for rounding alone.
ROUNDING_MW = 1e-9
FAR_MW = 1e9


class Profiles:
    """`online`, `lasl_mw` and `hasl_mw` are by resource and interval; the limits are 0 while offline."""

    def __init__(self, run: Published, fleet: Fleet, limits: ServiceLimits) -> None:
        self._run, self._fleet = run, fleet
        self.online, self.lasl_mw, self.hasl_mw = fleet.online.copy(), limits.lasl_mw.copy(), limits.hasl_mw.copy()
        self._up, self._down = shared_rates(run, fleet, limits)
        to_hour = 60 - clock_minutes(run.case) - run.begin_minutes - run.minutes
        self._minutes_to_hour = np.where(to_hour > TOLERANCE_MINUTES, to_hour, 0.0)

        self._start(limits.next_hour_lasl_mw)
        self._climb()
        # A resource that can consume has no profile on its way down.
        may_consume = (limits.lasl_mw < 0).any(axis=1, keepdims=True)
        self.online &= ~(may_consume & fleet.is_shutting_down)
        if len(rows := np.flatnonzero(fleet.runs_now & ~fleet.runs_later & ~may_consume)):
            # A copy, since a stop may yet take away the curves that put a floor under a resource's rates.
            falling = ramping([list(rates) for rates in self._up], [list(rates) for rates in self._down]).down
            self._come_down(rows, [ramps.rates for ramps in falling])
            self._stop(rows, [ramps.rates for ramps in falling])
        self._hold_blocks()
        self.lasl_mw *= self.online
        self.hasl_mw *= self.online
        self.ramping = ramping(self._up, self._down)

    def _start_rate(self, row: int, interval: int) -> float:
        return start_rate(self._run.case.resources[row], self._fleet.standings[row], self._fleet.is_next_hour[interval])

    def _hold_blocks(self) -> None:
        for row, own in enumerate(self._fleet.standings):
            for block in own.inputs.blocks:
                if block.held_mw is not None:
                    at = row, slice(block.first - 1, block.last)
                    self.lasl_mw[at] = self.hasl_mw[at] = np.clip(block.held_mw, self.lasl_mw[at], self.hasl_mw[at])

    def _start(self, target_mw: np.ndarray) -> None:
        fleet = self._fleet
        for row, interval in np.argwhere(~fleet.runs_now & fleet.runs_later & ~fleet.is_next_hour).tolist():
            self._up[interval][row] = rate = self._start_rate(row, interval)
            minutes = self._minutes_to_hour[interval]
            held_mw = max(target_mw[row, 0] - (rate * minutes if minutes else 0.0), 0.0)
            self.lasl_mw[row, interval] = self.hasl_mw[row, interval] = held_mw
            self.online[row, interval] = held_mw > ROUNDING_MW

    def _climb(self) -> None:
        run, fleet = self._run, self._fleet
        rows = np.flatnonzero(fleet.runs_now & (run.initial_mw < self.lasl_mw[:, :1]))
        mw, may_start = run.initial_mw[rows], mask(fleet.standings[row].now == "STARTUP" for row in rows)
        # Once it has reached its LASL a unit is released, even if that rises again.
        is_below = np.ones(mw.shape, dtype=bool)
        for interval, rates in enumerate(self._up if len(rows) else ()):
            is_below &= mw < self.lasl_mw[rows, interval, None] - ROUNDING_MW
            for row in rows[(is_below & (may_start | (interval > 0)))[:, 0]]:
                rates[row] = self._start_rate(row, interval)
            mw = _reach_mw(rates, rows, mw, run.minutes[interval])

    def _come_down(self, rows: np.ndarray, down: Sequence[Sequence[Rate]]) -> None:
        last = int(np.flatnonzero(~self._fleet.is_next_hour).max(initial=-1))
        # A fall run backward is a climb at the down rate.
        mw = self.lasl_mw[rows, last, None]
        if minutes := self._minutes_to_hour[last]:
            mw = _reach_mw(down[last], rows, mw, minutes)
        for interval in range(last, -1, -1):
            self.hasl_mw[rows, interval] = np.clip(mw[:, 0], self.lasl_mw[rows, interval], self.hasl_mw[rows, interval])
            mw = _reach_mw(down[interval], rows, mw, self._run.minutes[interval])

    def _stop(self, rows: np.ndarray, down: Sequence[Sequence[Rate]]) -> None:
        run, fleet = self._run, self._fleet
        is_told, (ldl_mw, hdl_mw) = fleet.is_shutting_down[rows] | fleet.is_next_hour, fleet.telemetered_mw[:, rows, 0]
        mw, has_stopped = or_else(run.initial_mw, self.lasl_mw[:, :1])[rows, 0], np.zeros(len(rows), dtype=bool)
        for interval, rates in enumerate(down):
            lasl_mw, stopping = self.lasl_mw[rows, interval], is_told[:, interval]
            has_stopped |= stopping & (mw <= lasl_mw + ROUNDING_MW) & (np.isnan(hdl_mw) | (interval > 0))
            self.online[rows, interval] = ~has_stopped
            self.hasl_mw[rows[stopping], interval] = lasl_mw[stopping]
            for row in rows[has_stopped & (interval > 0) & ~run.has_override[rows, 0]]:
                self._down[interval][row] = None
            mw = np.maximum(_reach_mw(rates, rows, mw[:, None], -run.minutes[interval])[:, 0], lasl_mw)
            if interval == 0:
                mw = or_else(ldl_mw, np.fmin(mw, hdl_mw))


def _reach_mw(rates: Sequence[Rate], rows: np.ndarray, mw: np.ndarray, minutes: float) -> np.ndarray:
    # An unlimited rate leads to infinite MW, which a curve cannot be read at.
    return Ramps([rates[row] for row in rows]).reach_mw(np.clip(mw, -FAR_MW, FAR_MW), minutes)
