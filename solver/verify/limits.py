"""Dispatch limits, overrides and ramps."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.case import WEATHER_KINDS
from solver.verify.findings import Finding
from solver.verify.published import Published, column, mask, previous
from solver.verify.storage import cut_to_store


@dataclass(frozen=True)
class Limits:
    # Operating limits after overrides, as they would be if the resource were online.
    low_mw: np.ndarray
    high_mw: np.ndarray
    ldl_mw: np.ndarray
    hdl_mw: np.ndarray
    # The most that a basepoint may move from the one before. In the first interval the dispatch limits say it all.
    rise_mw: np.ndarray
    fall_mw: np.ndarray


def derive_limits(run: Published) -> Limits:
    resources = run.case.resources
    low_mw, high_mw = _operating_limits(run)
    wanted_mw = np.array([low_mw, high_mw]) * run.online
    rise_mw = column((resource.ramp_mw_per_min for resource in resources), np.inf) * run.minutes
    weather_drop_mw = np.fmax(previous(wanted_mw[1], run.initial_mw) - wanted_mw[1], 0)
    fall_mw = np.maximum(rise_mw, weather_drop_mw * mask(resource.kind in WEATHER_KINDS for resource in resources))

    reached_mw = np.empty_like(wanted_mw)
    reached_mw[:, :, 0] = _first_interval_limits(run, wanted_mw[:, :, 0], fall_mw[:, 0], rise_mw[:, 0])
    ldl_mw, hdl_mw = reached_mw
    for now in range(1, len(run.minutes)):
        reach_mw = ldl_mw[:, now - 1] - fall_mw[:, now], hdl_mw[:, now - 1] + rise_mw[:, now]
        reached_mw[:, :, now] = np.clip(wanted_mw[:, :, now], *reach_mw)
    rise_mw[:, 0] = fall_mw[:, 0] = np.inf

    limits = Limits(low_mw, high_mw, ldl_mw, hdl_mw, rise_mw, fall_mw)
    if run.store_items:
        _widen_for_stored_energy(run, limits)
    return limits


def _operating_limits(run: Published) -> tuple[np.ndarray, np.ndarray]:
    case = run.case
    min_mw = case.per_interval(resource.min_mw for resource in case.resources)
    max_mw = case.per_interval(resource.max_mw for resource in case.resources)
    emergency_mw = np.fmax(case.per_interval(resource.emergency_max_mw for resource in case.resources), max_mw)
    overrides = {override.resource: (override.ldl_mw, override.hdl_mw) for override in case.overrides}
    asked_mw = np.array([overrides.get(name, (None, None)) for name in run.resources.ids], dtype=float).reshape(-1, 2)
    ldl_mw, hdl_mw = np.clip(asked_mw.T[:, :, None], np.minimum(min_mw, 0), emergency_mw)
    low_mw = np.where(np.isnan(ldl_mw), np.fmin(min_mw, hdl_mw), ldl_mw)
    high_mw = np.where(np.isnan(hdl_mw), np.fmax(max_mw, ldl_mw), hdl_mw)
    return low_mw, high_mw


def _first_interval_limits(
    run: Published, wanted_mw: np.ndarray, fall_mw: np.ndarray, rise_mw: np.ndarray
) -> np.ndarray:
    """The low and high limit within one ramp of the telemetry. Rulebooks differ here, and only here."""
    initial_mw = run.initial_mw[:, 0]
    return np.where(np.isnan(initial_mw), wanted_mw, np.clip(wanted_mw, initial_mw - fall_mw, initial_mw + rise_mw))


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


def check_limits(run: Published, limits: Limits) -> Iterator[Finding]:
    yield from run.resources.equal("dispatch_limits", "ldl_mw", run.ldl_mw, limits.ldl_mw)
    yield from run.resources.equal("dispatch_limits", "hdl_mw", run.hdl_mw, limits.hdl_mw)
    yield from run.resources.within("basepoint", "basepoint_mw", run.basepoint_mw, limits.ldl_mw, limits.hdl_mw)
    step_mw = run.basepoint_mw - previous(run.basepoint_mw, run.basepoint_mw[:, :1])
    yield from run.resources.within("ramp", "the change in MW", step_mw, -limits.fall_mw, limits.rise_mw)
