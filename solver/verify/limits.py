"""Dispatch limits, overrides and ramps."""

from collections.abc import Iterator
from dataclasses import dataclass, fields

import numpy as np

from solver.verify.findings import Finding
from solver.verify.published import Published, or_else, previous
from solver.verify.ramps import Ramping, Ramps
from solver.verify.storage import cut_to_store
from solver.verify.terms import Terms


@dataclass(frozen=True)
class Limits:
    """Those of one pass."""

    # Operating limits after overrides, as they would be if the resource were online.
    low_mw: np.ndarray
    high_mw: np.ndarray
    ldl_mw: np.ndarray
    hdl_mw: np.ndarray
    # The most that a basepoint may move from the one before. In the first interval the dispatch limits say it all.
    # Both are infinite for a resource on a ramp curve, whose reach depends on where it stands.
    rise_mw: np.ndarray
    fall_mw: np.ndarray
    # The most regulation and reserves that it may carry together while online, whatever room the limits above leave.
    span_mw: np.ndarray
    ramping: Ramping

    def same_as(self, other: "Limits") -> bool:
        names = [entry.name for entry in fields(self) if entry.name != "ramping"]
        is_alike = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)
        return is_alike and self.ramping == other.ramping


def operating_limits(run: Published, min_mw: np.ndarray, max_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The low and high limit after self-schedules and overrides."""
    low_mw, high_mw = self_scheduled_limits(run, min_mw, max_mw)
    return overridden_limits(run, low_mw, high_mw, np.minimum(run.min_mw, 0), run.emergency_max_mw)


def self_scheduled_limits(
    run: Published, min_mw: np.ndarray, max_mw: np.ndarray, when: np.ndarray | slice = slice(None)
) -> tuple[np.ndarray, np.ndarray]:
    """`when` is the interval of each column."""
    scheduled_mw = np.clip(run.self_schedule_mw[:, when], min_mw, max_mw)
    return np.fmax(min_mw, scheduled_mw), np.where(run.is_self_fixed[:, when], scheduled_mw, max_mw)


def overridden_limits(
    run: Published, low_mw: np.ndarray, high_mw: np.ndarray, floor_mw: np.ndarray, ceiling_mw: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    asked_mw = np.clip([run.ldl_override_mw, run.hdl_override_mw], floor_mw, ceiling_mw)
    low_mw, high_mw = replaced_limits(np.array([low_mw, high_mw]), *asked_mw)
    return low_mw, high_mw


def replaced_limits(limits_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray) -> np.ndarray:
    """A low and a high limit, replaced by whichever of the two are not NaN. One that is not replaced yields."""
    return np.array([or_else(low_mw, np.fmin(limits_mw[0], high_mw)), or_else(high_mw, np.fmax(limits_mw[1], low_mw))])


def band_around(ramps: Ramps, mw: np.ndarray, minutes: float) -> np.ndarray:
    return Ramping.steady(ramps, 1).band_mw(mw, 0, minutes)


def plain_limits(run: Published, terms: Terms) -> Limits:
    band_mw = band_around(terms.ramps, run.initial_mw, run.minutes[0])
    return derive_limits(run, terms.ramps, *operating_limits(run, terms.min_mw, terms.max_mw), band_mw)


def derive_limits(run: Published, ramps: Ramps, low_mw: np.ndarray, high_mw: np.ndarray, band_mw: np.ndarray) -> Limits:
    """Clip the operating limits into `band_mw` in the first interval, and from there into what the ramps reach."""
    first_mw = within_band(run, low_mw, high_mw, band_mw, 0)
    return limits_onward(run, Ramping.steady(ramps, len(run.minutes)), low_mw, high_mw, first_mw)


def within_band(
    run: Published, low_mw: np.ndarray, high_mw: np.ndarray, band_mw: np.ndarray, interval: int
) -> np.ndarray:
    """One interval's LDL and HDL, each a column by resource. The weather can always bring one to its high limit."""
    wanted_mw = np.array([low_mw[:, interval, None], high_mw[:, interval, None]]) * run.online[:, interval, None]
    return np.clip(wanted_mw, np.where(run.is_weather, np.minimum(band_mw[0], wanted_mw[1]), band_mw[0]), band_mw[1])


def limits_onward(
    run: Published,
    ramping: Ramping,
    low_mw: np.ndarray,
    high_mw: np.ndarray,
    first_mw: np.ndarray,
    hdl_is_given: np.ndarray | bool = False,
) -> Limits:
    """Where the first HDL is given, and not derived, the weather's first drop counts from that."""
    wanted_mw = np.array([low_mw, high_mw]) * run.online
    rise_mw, fall_mw = (np.hstack([own.mw_per_min for own in way]) * run.minutes for way in (ramping.up, ramping.down))
    available_mw = np.hstack([np.where(hdl_is_given, first_mw[1], wanted_mw[1, :, :1]), wanted_mw[1, :, 1:]])
    weather_drop_mw = (previous(available_mw, available_mw[:, :1]) - available_mw) * run.is_weather
    fall_mw = np.maximum(fall_mw, weather_drop_mw)

    reached_mw = np.empty_like(wanted_mw)
    reached_mw[:, :, :1] = first_mw
    ldl_mw, hdl_mw = reached_mw
    for interval, minutes in enumerate(run.minutes[1:], start=1):
        before, now = slice(interval - 1, interval), slice(interval, interval + 1)
        floor_mw = ramping.down[interval].reach_mw(ldl_mw[:, before], -minutes)
        floor_mw = np.minimum(floor_mw, ldl_mw[:, before] - weather_drop_mw[:, now])
        ceiling_mw = ramping.up[interval].reach_mw(hdl_mw[:, before], minutes)
        reached_mw[:, :, now] = np.clip(wanted_mw[:, :, now], floor_mw, ceiling_mw)
    rise_mw[:, 0] = fall_mw[:, 0] = np.inf

    limits = Limits(low_mw, high_mw, ldl_mw, hdl_mw, rise_mw, fall_mw, np.full(low_mw.shape, np.inf), ramping)
    if run.store_items:
        _widen_for_stored_energy(run, limits)
    return limits


def _widen_for_stored_energy(run: Published, limits: Limits) -> None:
    rows = run.store_rows
    low_mw, high_mw = limits.ldl_mw[rows], limits.hdl_mw[rows]
    rise_mw, fall_mw = limits.rise_mw[rows], limits.fall_mw[rows]
    # A path must also leave the limits of later intervals within reach.
    for now in range(len(run.minutes) - 1, 0, -1):
        low_mw[:, now - 1] = np.maximum(low_mw[:, now - 1], low_mw[:, now] - rise_mw[:, now])
        high_mw[:, now - 1] = np.minimum(high_mw[:, now - 1], high_mw[:, now] + fall_mw[:, now])
    path_mw = cut_to_store(run, np.clip(0, low_mw, high_mw))
    step_mw = path_mw - previous(path_mw, path_mw[:, :1])
    limits.ldl_mw[rows] = np.minimum(limits.ldl_mw[rows], path_mw)
    limits.hdl_mw[rows] = np.maximum(limits.hdl_mw[rows], path_mw)
    limits.rise_mw[rows] = np.maximum(rise_mw, step_mw)
    limits.fall_mw[rows] = np.maximum(fall_mw, -step_mw)


def step_limits_mw(run: Published, limits: Limits) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each basepoint's change from the one before, and the least and the most that it may be."""
    before_mw = previous(run.basepoint_mw, run.basepoint_mw[:, :1])
    least_mw, most_mw = -limits.fall_mw, limits.rise_mw.copy()
    for bound_mw, way, sign in ((least_mw, limits.ramping.down, -1), (most_mw, limits.ramping.up, 1)):
        for interval, ramps in enumerate(way[1:], start=1):
            if len(rows := ramps.curved):
                from_mw = before_mw[:, interval, None]
                bound_mw[rows, interval] = (ramps.reach_mw(from_mw, sign * run.minutes[interval]) - from_mw)[rows, 0]
    return run.basepoint_mw - before_mw, least_mw, most_mw


def check_limits(run: Published, limits: Limits) -> Iterator[Finding]:
    resources, ramps = run.resources, limits.ramping.steps
    yield from resources.equal("dispatch_limits", "ldl_mw", run.ldl_mw, limits.ldl_mw)
    yield from resources.equal("dispatch_limits", "hdl_mw", run.hdl_mw, limits.hdl_mw)
    yield from resources.within("basepoint", "basepoint_mw", run.basepoint_mw, limits.ldl_mw, limits.hdl_mw)
    yield from resources.within("ramp", "the change in MW", *step_limits_mw(run, limits))

    step_count = np.zeros_like(run.initial_mw)
    step_count[ramps.curved] = ramps.step_count
    segment = run.ramp_segment
    yield from resources.flag("ramp_segment", segment >= step_count, "it has no step {} to be held to", segment)
    yield from resources.within("ramp_segment", "basepoint_mw", run.basepoint_mw, *ramps.segment_limits_mw(segment))
