"""Dispatch limits: operating limits, then overrides, then what the ramp can reach. They always admit a solution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.model.fleet import Fleet

MW_TOLERANCE = 1e-6


class Range(NamedTuple):
    low_mw: np.ndarray
    high_mw: np.ndarray


@dataclass(frozen=True)
class Limits:
    """What a pass may do with each resource in each interval, for one commitment."""

    online: np.ndarray
    # Operating limits after overrides, as they hold if the resource is online.
    operating_low_mw: np.ndarray
    operating_high_mw: np.ndarray
    # LDL and HDL.
    low_mw: np.ndarray
    high_mw: np.ndarray
    # Into each interval from the one before; for a ramp curve, at its fastest rate.
    ramp_up_mw: np.ndarray
    ramp_down_mw: np.ndarray
    # The most that regulation and reserves may add up to. A pricing pass may dispatch more freely than that.
    service_mw: np.ndarray

    def equals(self, other: "Limits") -> bool:
        return all(np.array_equal(mine, vars(other)[name]) for name, mine in vars(self).items())

    @property
    def floor_mw(self) -> np.ndarray:
        """The foot of the range that energy and reserves share; the basepoint if that range is out of reach."""
        return np.where(self.in_range, self.operating_low_mw, self.low_mw)

    @property
    def ceiling_mw(self) -> np.ndarray:
        return np.where(self.in_range, self.operating_high_mw, self.high_mw)

    @property
    def in_range(self) -> np.ndarray:
        """Online, and able to be between its operating limits."""
        return self.online & (self.low_mw >= self.operating_low_mw) & (self.high_mw <= self.operating_high_mw)

    def looking_ahead(self) -> tuple[np.ndarray, np.ndarray]:
        """LDL and HDL, narrowed to the MW from which all later limits can still be reached."""
        low_mw, high_mw = self.low_mw.copy(), self.high_mw.copy()
        for later in range(low_mw.shape[1] - 1, 0, -1):
            low_mw[:, later - 1] = np.maximum(low_mw[:, later - 1], low_mw[:, later] - self.ramp_up_mw[:, later])
            high_mw[:, later - 1] = np.minimum(high_mw[:, later - 1], high_mw[:, later] + self.ramp_down_mw[:, later])
        return low_mw, high_mw


def dispatch_limits(
    fleet: Fleet, online: np.ndarray, operating: Range | None = None, band: Range | None = None
) -> Limits:
    """`operating` replaces the fleet's operating limits, and `band` what it can reach in the first interval."""
    usual = operating_limits(fleet)
    operating = operating or usual
    wanted_low_mw, wanted_high_mw = operating.low_mw * online, operating.high_mw * online
    reach = band or reach_from(fleet, fleet.initial_mw, fleet.minutes[0])
    weather_drop_mw = np.nan_to_num(-np.diff(wanted_high_mw, prepend=fleet.initial_mw, axis=1))
    weather_drop_mw *= fleet.follows_weather[:, None]

    low_mw, high_mw = np.empty(fleet.shape), np.empty(fleet.shape)
    for interval, minutes in enumerate(fleet.minutes):
        now, before = slice(interval, interval + 1), slice(interval - 1, interval)
        if interval:
            lowest_mw = np.minimum(
                fleet.ramps.fall(low_mw[:, before], minutes, interval), low_mw[:, before] - weather_drop_mw[:, now]
            )
            reach = Range(lowest_mw, fleet.ramps.rise(high_mw[:, before], minutes, interval))
        else:
            # Weather does not wait for a ramp.
            falls = fleet.follows_weather[:, None] & (wanted_high_mw[:, now] < reach.low_mw)
            reach = Range(np.where(falls, wanted_high_mw[:, now], reach.low_mw), reach.high_mw)
        low_mw[:, now] = _nearest(wanted_low_mw[:, now], *reach)
        high_mw[:, now] = np.maximum(low_mw[:, now], _nearest(wanted_high_mw[:, now], *reach))
    ramps_mw = fleet.ramps.up * fleet.minutes, np.maximum(fleet.ramps.down * fleet.minutes, weather_drop_mw)
    limits = Limits(online, *operating, low_mw, high_mw, *ramps_mw, service_mw=usual.high_mw - usual.low_mw)
    _yield_to_stored_energy(fleet, limits)
    return limits


def operating_limits(fleet: Fleet) -> Range:
    """As they hold if each resource is online: after its self-schedule, and then its override."""
    scheduled_mw = np.clip(fleet.self_schedule_mw, fleet.min_mw, fleet.max_mw)
    min_mw = np.where(fleet.is_self_scheduled, scheduled_mw, fleet.min_mw)
    max_mw = np.where(fleet.is_self_fixed, scheduled_mw, fleet.max_mw)
    hdl_mw, ldl_mw = _within_emergency(fleet, fleet.override_hdl_mw), _within_emergency(fleet, fleet.override_ldl_mw)
    return Range(
        np.where(np.isnan(ldl_mw), np.fmin(min_mw, hdl_mw), ldl_mw),
        np.where(np.isnan(hdl_mw), np.fmax(max_mw, ldl_mw), hdl_mw),
    )


def reach_from(fleet: Fleet, from_mw: np.ndarray, minutes: float) -> Range:
    """Where each resource can be after some minutes: anywhere, if it has no telemetry."""
    is_unknown = np.isnan(fleet.initial_mw)
    low_mw, high_mw = fleet.ramps.fall(from_mw, minutes), fleet.ramps.rise(from_mw, minutes)
    return Range(np.where(is_unknown, -np.inf, low_mw), np.where(is_unknown, np.inf, high_mw))


def limit_notices(fleet: Fleet, limits: Limits) -> list[str]:
    """Say where a resource is not held to the limits that were asked for."""
    notices = []
    asked = {"HDL": fleet.override_hdl_mw, "LDL": fleet.override_ldl_mw}
    for name, limit_mw in asked.items():
        flagged = {
            "is beyond its emergency limit, which holds instead": np.abs(_within_emergency(fleet, limit_mw) - limit_mw)
            > 0,
            "is below its minimum": (limit_mw < fleet.min_mw) & limits.online,
        }
        for cause, where in flagged.items():
            for index in np.flatnonzero(where.any(axis=1)):
                notices.append(f"resource {fleet.ids[index]}: the {name} override of {limit_mw[index, 0]:g} MW {cause}")
    beyond = limits.online & ((fleet.self_schedule_mw < fleet.min_mw) | (fleet.self_schedule_mw > fleet.max_mw))
    for index in np.flatnonzero(beyond.any(axis=1)):
        notices.append(f"resource {fleet.ids[index]}: its self-schedule is beyond its limits, which hold instead")
    out_of_reach = {
        "is starting or below its low limit, and rises": limits.online & (limits.low_mw < limits.operating_low_mw),
        "is above its high limit, and falls": limits.online & (limits.high_mw > limits.operating_high_mw),
        "is stopping, and falls": ~limits.online & (limits.high_mw != 0),
    }
    for cause, where in out_of_reach.items():
        for index in np.flatnonzero(where.any(axis=1)):
            pace = "its ramp rate and stored energy allow" if index in fleet.storage else "its ramp rate allows"
            notices.append(f"resource {fleet.ids[index]}: {cause} as fast as {pace}")
    return notices


def _nearest(wanted_mw: np.ndarray, lowest_mw: np.ndarray, highest_mw: np.ndarray) -> np.ndarray:
    """Clip into reach, without letting a rounding error put a limit just out of it."""
    reached_mw = np.clip(wanted_mw, lowest_mw, highest_mw)
    return np.where(np.abs(reached_mw - wanted_mw) < 1e-9, wanted_mw, reached_mw)


def _within_emergency(fleet: Fleet, override_mw: np.ndarray) -> np.ndarray:
    return np.clip(override_mw, fleet.emergency_min_mw, fleet.emergency_max_mw)


def _yield_to_stored_energy(fleet: Fleet, limits: Limits) -> None:
    """Widen limits and ramps to admit the path nearest 0 MW that neither empties nor overfills a store."""
    units = fleet.storage
    level_mwh, previous_mw = fleet.initial_mwh[units, 0], fleet.initial_mw[units, 0]
    charging, discharging = fleet.charge_efficiency[units, 0], fleet.discharge_efficiency[units, 0]
    # The path must leave later limits within reach, or it would excuse a ramp that stored energy never forced.
    low_mw, high_mw = (mw[units] for mw in limits.looking_ahead())
    for interval, hours in enumerate(fleet.hours if len(units) else ()):
        at = units, interval
        level_mwh = level_mwh * fleet.retention[at]
        room_mwh = fleet.capacity_mwh[units, 0] - level_mwh
        path_mw = np.clip(0.0, low_mw[:, interval], high_mw[:, interval])
        path_mw = np.clip(path_mw, -room_mwh / charging / hours, level_mwh * discharging / hours)
        limits.low_mw[at] = np.minimum(limits.low_mw[at], path_mw)
        limits.high_mw[at] = np.maximum(limits.high_mw[at], path_mw)
        limits.ramp_up_mw[at] = np.fmax(limits.ramp_up_mw[at], path_mw - previous_mw)
        limits.ramp_down_mw[at] = np.fmax(limits.ramp_down_mw[at], previous_mw - path_mw)
        level_mwh = level_mwh - hours * np.where(path_mw > 0, path_mw / discharging, path_mw * charging)
        level_mwh, previous_mw = np.clip(level_mwh, 0.0, fleet.capacity_mwh[units, 0]), path_mw
