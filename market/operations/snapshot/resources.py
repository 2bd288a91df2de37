"""Each unit over a run's horizon: its bid, state, weather, schedule, calls and outages."""

from collections import defaultdict
from datetime import timedelta
from typing import Any

import numpy as np

from market.forecasting.short_term import Forecast
from market.models import Outage, Run, Telemetry, Unit, Workspace
from market.operations.commitments import Schedule
from market.operations.demand import calls_not_over, is_edrp
from market.operations.horizons import Horizon, Occasion
from market.operations.snapshot.bids import bids_ahead, offered
from market.operations.snapshot.retail import estimated_curve
from market.operations.snapshot.states import States

_LONGEST_FALL_MINUTES = 6 * 60
# By then an EDRP call has had its effect, and what is measured replaces what was expected.
_EDRP_SETTLES = timedelta(minutes=10)


class Resources:
    def __init__(
        self,
        workspace: Workspace,
        occasion: Occasion,
        horizon: Horizon,
        telemetry: Telemetry,
        expected: Forecast,
        outages: list[Outage],
    ) -> None:
        self._occasion, self._horizon, self._telemetry, self._expected = occasion, horizon, telemetry, expected
        self._workspace, self._settings = workspace, workspace.settings_in_force
        self._bids = bids_ahead(workspace, occasion, horizon)
        self._schedule = Schedule(workspace)
        self._states = States(workspace, occasion, horizon, telemetry, self._schedule)
        self._calls = list(calls_not_over(workspace, horizon.start))
        self._outages = defaultdict(list)
        for outage in outages:
            self._outages[outage.unit_id].append(outage)

    def entry(self, unit: Unit) -> dict[str, Any]:
        bids, is_dispatch = self._bids[unit.pk], self._occasion.kind == Run.Kind.RTD
        entry = offered(unit, bids, self._horizon, self._settings) | self._states.of(unit)
        self._follow_weather(entry)
        if bids[0].is_called(unit):
            entry["self_schedule_mw"] = self._called_mw(unit)
        if unit.kind == "retail" and "demand_curve" not in entry:
            entry["demand_curve"] = estimated_curve(self._workspace, unit, entry.get("initial_mw"))
        pins = self._schedule.pins(unit, entry.get("start_minutes"), self._occasion, self._horizon.begins)
        for outage in self._outages[unit.pk]:
            self._apply_outage(unit, entry, pins, outage)
        if any(pin != entry["online"] for pin in pins) or (unit.start_minutes is not None and not is_dispatch):
            entry["commitment"] = pins
        return entry

    def _follow_weather(self, entry: dict[str, Any]) -> None:
        available_mw, least_mw = self._expected.max_mw.get(entry["id"]), self._expected.min_mw.get(entry["id"])
        if available_mw or least_mw:
            entry["max_mw"] = np.minimum(available_mw or np.inf, entry["max_mw"])
            entry["min_mw"] = np.minimum(least_mw or entry["min_mw"], entry["max_mw"])

    def _called_mw(self, unit: Unit) -> np.ndarray:
        called_mw = np.zeros(len(self._horizon.ends))
        for call in (call for call in self._calls if call.unit_id == unit.pk):
            is_measured = is_edrp(unit) and self._occasion.start >= call.start + _EDRP_SETTLES
            is_called = np.array([call.start < end <= call.end for end in self._horizon.ends])
            called_mw[is_called] = self._telemetry.units[unit.code]["mw"] if is_measured else call.mw
        return called_mw

    def _apply_outage(self, unit: Unit, entry: dict[str, Any], pins: list[int | None], outage: Outage) -> None:
        touched, most_mw = self._horizon.overlapping(outage.start, outage.end), outage.available_mw or 0.0
        for name in entry.keys() & {"min_mw", "max_mw", "emergency_max_mw", "self_schedule_mw"}:
            mw = np.array(entry[name], dtype=float)
            mw = np.where(touched, np.clip(mw, -most_mw, most_mw), mw)
            entry[name] = [None if np.isnan(value) else value for value in mw.tolist()]
        if outage.available_mw is not None:
            return
        # A unit is stopped in time to have ramped from its minimum to zero when a planned outage begins.
        fall_minutes = max(unit.min_mw, 0.0) / unit.ramp_mw_per_min if unit.ramp_mw_per_min else 0.0
        stopped_from = outage.start - timedelta(minutes=min(fall_minutes, _LONGEST_FALL_MINUTES))
        for interval in np.flatnonzero(self._horizon.overlapping(stopped_from, outage.end)):
            pins[interval] = 0
        if outage.start <= self._horizon.start:
            # The unit has tripped, though neither telemetry nor the last run may show it yet.
            entry.update(
                dict.fromkeys(entry.keys() & {"previous_basepoint_mw", "previous_ideal_mw"}, 0.0), initial_mw=0.0
            )
            if entry["online"]:
                entry.update(online=False, minutes_in_state=(self._horizon.start - outage.start) / timedelta(minutes=1))
