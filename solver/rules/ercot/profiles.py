"""One resource through the horizon: when it is online, and its limits and rates as it starts or stops (FR13)."""

import numpy as np

from solver.case import Case, Resource
from solver.case.ercot import ErcotResource
from solver.model.interchange import clock_minutes
from solver.model.limits import MW_TOLERANCE, Range
from solver.rules.ercot.limits import given_instead, service_limits
from solver.rules.ercot.ramps import Rates
from solver.rules.ercot.status import HELD_STATUSES, outlook_of


class Hours:
    """Where the horizon stands against the top of the next hour."""

    def __init__(self, case: Case) -> None:
        self.minutes, begins = np.array(case.intervals), clock_minutes(case)
        self.is_next = begins >= 60
        self.this_hour = np.flatnonzero(~self.is_next)
        # From the end of each interval.
        self.minutes_to_the_hour = np.maximum((60 - begins - self.minutes).round(6), 0.0)


class Course:
    def __init__(self, case: Case, hours: Hours, resource: Resource, sustained: Range, online: np.ndarray) -> None:
        """`sustained` and `online` are what the model's own fields give, by interval."""
        self.inputs = inputs = resource.ercot or ErcotResource()
        self._hours, self._initial_mw = hours, resource.initial_mw
        # An override may hold it far above the LASL from which a stopping unit drops.
        self._is_overridden = any(override.resource == resource.id for override in case.overrides)
        outlook, is_next = outlook_of(resource, inputs), np.append(hours.is_next, True)
        self.is_online_now = outlook.is_online if outlook else bool(online[0])
        # The first interval's limits as telemetered, where they count.
        self.ldl_mw, self.hdl_mw = inputs.telemetry.ldl_mw, inputs.telemetry.hdl_mw
        if outlook and outlook.status in HELD_STATUSES:
            self.ldl_mw = self.hdl_mw = None
        self.begins_in_a_held_block = any(block.first == 1 and block.held_mw is not None for block in inputs.blocks)
        extended = Range(*(np.append(mw, mw[-1]) for mw in sustained))
        limits = service_limits(case, resource, inputs, outlook, extended, is_next)
        self.lasl_mw, self.hasl_mw = limits.lasl_mw[:-1].copy(), limits.hasl_mw[:-1].copy()
        self.responsibility_mw = limits.responsibility_mw[:, :-1]
        self._rates = Rates(case, resource, inputs, outlook, limits, is_next)
        self.online, self.statuses = online.copy(), np.where(online, "ON", "OFF").tolist()
        if outlook:
            self.online = np.where(hours.is_next, outlook.will_be_online, outlook.is_online)
            self.statuses = np.where(hours.is_next, outlook.next_status, outlook.status).tolist()
            if outlook.is_online:
                self._climb(is_starting=outlook.status == "STARTUP")
                if self.lasl_mw.min() < 0:
                    # Its LASL is the most that it can take, which is not on the way to zero.
                    self.online &= outlook.status != "SHUTDOWN"
                elif outlook.status == "SHUTDOWN":
                    self._stop(first=0)
                elif not outlook.will_be_online:
                    self._wind_down()
                    self._stop(first=len(hours.this_hour))
            elif outlook.will_be_online:
                self._start(limits.lasl_mw[is_next][0])
        for block in inputs.blocks:
            if block.held_mw is not None:
                held = slice(block.first - 1, block.last)
                self.lasl_mw[held] = self.hasl_mw[held] = np.clip(block.held_mw, self.lasl_mw, self.hasl_mw)[held]
        self.ramp_curve = self._rates.curve()

    def _start(self, lasl_mw: float) -> None:
        """So as to be at its LASL when the hour begins."""
        for interval in self._hours.this_hour.tolist():
            minutes = self._hours.minutes_to_the_hour[interval]
            mw = max(lasl_mw - (self._rates.start_rates[interval] * minutes if minutes else 0.0), 0.0)
            self.lasl_mw[interval] = self.hasl_mw[interval] = mw
            self.online[interval] = mw > 0
            self._rates.start_in(interval)

    def _climb(self, *, is_starting: bool) -> None:
        mw = np.inf if self._initial_mw is None else self._initial_mw
        for interval, minutes in enumerate(self._hours.minutes):
            if mw >= self.lasl_mw[interval] - MW_TOLERANCE:
                return
            if interval or is_starting:
                self._rates.start_in(interval)
            curve = self._rates.curve()
            mw = float(curve.move(np.array(mw), minutes, curve.up[interval]))

    def _wind_down(self) -> None:
        """So as to be at its LASL when the hour ends."""
        curve, hours, last = self._rates.curve(), self._hours, self._hours.this_hour[-1]
        most_mw = curve.move(self.lasl_mw[last], hours.minutes_to_the_hour[last], curve.down[last])
        for interval in hours.this_hour[::-1]:
            self.hasl_mw[interval] = np.clip(most_mw, self.lasl_mw[interval], self.hasl_mw[interval])
            most_mw = curve.move(most_mw, hours.minutes[interval], curve.down[interval])

    def _stop(self, first: int) -> None:
        """From `first` on it falls to its LASL, and drops from there to zero."""
        curve, is_off = self._rates.curve(), False
        mw = self.lasl_mw[0] if self._initial_mw is None else self._initial_mw
        for interval, minutes in enumerate(self._hours.minutes):
            lasl_mw = self.lasl_mw[interval]
            if interval >= first:
                is_off = is_off or (mw <= lasl_mw + MW_TOLERANCE and (interval > 0 or self.hdl_mw is None))
                self.online[interval], self.hasl_mw[interval] = not is_off, lasl_mw
                if is_off and interval and not self._is_overridden:
                    self._rates.down[interval] = None
            mw = max(float(curve.move(np.array(mw), -minutes, curve.down[interval])), lasl_mw)
            if not interval:
                mw = given_instead(self.ldl_mw, self.hdl_mw, np.array(mw), np.array(mw)).low_mw.item()
