"""The dispatch limits of the scheduling pass and the two ideal dispatches, and what follows from their results."""

import numpy as np

from solver.case import Case, RunKind
from solver.case.result import tidy
from solver.model.fleet import MINUTE_TOLERANCE, Fleet
from solver.model.limits import MW_TOLERANCE, Limits, Range, dispatch_limits, operating_limits, reach_from
from solver.model.schedule import Schedule
from solver.rules.nyiso.bids import is_turbine

# RTD's telemetry is this much older than its start.
TELEMETRY_AGE_MINUTES = 5.0
_DISPATCHED_MW = 1e-5


class Passes:
    """For one commitment. The design's ACT is `initial_mw`, its FBP the last basepoint, and its I2BP the last ideal."""

    def __init__(self, case: Case, fleet: Fleet, online: np.ndarray, kind: RunKind) -> None:
        self._case, self._fleet, self._online = case, fleet, online
        self._operating, self._is_turbine = operating_limits(fleet), is_turbine(fleet)
        is_lagging, minutes = kind == "rtd" and not case.corrective_action, fleet.minutes[0]
        self._from_actual = reach_from(fleet, fleet.initial_mw, minutes + TELEMETRY_AGE_MINUTES * is_lagging)
        self._from_basepoint = reach_from(
            fleet, fleet.previous_basepoint_mw if is_lagging else fleet.initial_mw, minutes
        )
        self._from_ideal = reach_from(fleet, fleet.previous_ideal_mw if kind == "rtd" else fleet.initial_mw, minutes)
        self._band = Range(*(np.clip(end_mw, *self._from_actual) for end_mw in self._from_basepoint))

        has_override = ~np.isnan(fleet.override_hdl_mw) | ~np.isnan(fleet.override_ldl_mw)
        is_self_scheduled = fleet.is_self_scheduled[:, :1] & online[:, :1] & ~has_override & (kind == "rtd")
        self._is_fixed, self._is_flexible = (
            is_self_scheduled & fleet.is_self_fixed[:, :1],
            is_self_scheduled & ~fleet.is_self_fixed[:, :1],
        )
        ramped_mw = np.clip(self._operating.low_mw[:, :1], *self._from_basepoint)
        available_mw = np.where(fleet.follows_weather[:, None], self._operating.high_mw[:, :1], np.inf)
        self._ramped_schedule_mw = np.minimum(ramped_mw, available_mw)
        self._ramped_lower_limit_mw = np.minimum(self._operating.low_mw[:, :1], self._from_basepoint.high_mw)

    def scheduling_limits(self) -> Limits:
        fleet, (low_mw, high_mw) = self._fleet, self._operating
        if (action := self._case.corrective_action) and action.mode == "max_gen_pickup":
            zone_of = {bus.id: bus.zone for bus in self._case.buses}
            is_called = [
                r.kind == "generator" and zone_of[r.bus] in (action.zones or self._case.zones) for r in fleet.resources
            ]
            low_mw = np.where(np.array(is_called, dtype=bool)[:, None], high_mw, low_mw)
        is_behind = self._is_flexible & (fleet.initial_mw <= self._ramped_lower_limit_mw)
        band = Range(np.where(is_behind, -np.inf, self._band.low_mw), self._band.high_mw)
        return dispatch_limits(fleet, self._online, Range(low_mw, high_mw), band)

    def ideal_limits(self, blocked: np.ndarray | None = None) -> Limits:
        fleet, (low_mw, high_mw) = self._fleet, self._operating
        blocked = np.zeros(fleet.shape, dtype=bool) if blocked is None else blocked
        is_flexible = self._is_turbine & self._online & ~blocked & np.isnan(fleet.override_ldl_mw)
        operating = Range(np.where(is_flexible, np.minimum(low_mw, 0.0), low_mw), high_mw)
        lowest_mw, highest_mw = np.where(self._is_fixed, self._band, self._from_ideal)
        return dispatch_limits(
            fleet, self._online, operating, Range(np.where(blocked[:, :1], -np.inf, lowest_mw), highest_mw)
        )

    def unneeded_in_min_run(self, initial_ideal: Schedule) -> np.ndarray:
        fleet = self._fleet
        in_min_run = fleet.minutes_held(self._online) < fleet.min_run_minutes - MINUTE_TOLERANCE
        return self._is_turbine & self._online & in_min_run & ~_is_dispatched(initial_ideal)

    def sent_mw(self, schedule: Schedule) -> np.ndarray:
        """A self-scheduled resource is told to keep to its schedule, though others are dispatched around its miss."""
        sent_mw = schedule.output_mw.copy()
        first_mw = np.where(self._is_flexible, np.maximum(sent_mw[:, :1], self._ramped_lower_limit_mw), sent_mw[:, :1])
        sent_mw[:, :1] = np.where(self._is_fixed, self._ramped_schedule_mw, first_mw)
        return sent_mw

    def may_set_price(self, initial_ideal: Schedule, pricing: Schedule) -> np.ndarray:
        is_needed = _is_dispatched(initial_ideal) & _is_dispatched(pricing)
        return self._online & np.where(self._is_turbine, is_needed, ~self._fleet.is_self_fixed & ~self._is_astray())

    def not_following(self) -> list[str]:
        return [self._fleet.ids[unit] for unit in np.flatnonzero(self._is_astray())]

    def notices(self) -> list[str]:
        fleet = self._fleet
        return [
            f"resource {fleet.ids[unit]}: not following: at {fleet.initial_mw[unit, 0]:g} MW it is out of reach of its "
            f"basepoint of {fleet.previous_basepoint_mw[unit, 0]:g} MW, so its limits follow its output"
            for unit in np.flatnonzero(self._is_astray())
        ]

    def _is_astray(self) -> np.ndarray:
        basepoint, actual = self._from_basepoint, self._from_actual
        is_apart = (basepoint.low_mw > actual.high_mw + MW_TOLERANCE) | (
            basepoint.high_mw < actual.low_mw - MW_TOLERANCE
        )
        return is_apart & self._fleet.was_online


def _is_dispatched(schedule: Schedule) -> np.ndarray:
    return tidy(schedule.output_mw) > _DISPATCHED_MW
