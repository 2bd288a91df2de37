"""One resource's service limits, LASL and HASL, and its responsibilities, by interval (FR9, FR10)."""

from dataclasses import dataclass

import numpy as np

from solver.case import Case, Resource
from solver.case.ercot import SERVICES, ErcotResource, Responsibility, StorageState
from solver.model.limits import Range
from solver.rules.ercot.status import HELD_STATUSES, Outlook, Source


@dataclass(frozen=True)
class ServiceLimits:
    """Each has one more column than the run has intervals: the next hour, even if the horizon ends before it."""

    lasl_mw: np.ndarray
    hasl_mw: np.ndarray
    # A row for each of SERVICES.
    responsibility_mw: np.ndarray


def service_limits(
    case: Case,
    resource: Resource,
    inputs: ErcotResource,
    outlook: Outlook | None,
    sustained: Range,
    is_next: np.ndarray,
) -> ServiceLimits:
    """`sustained` and `is_next` have the extra column too."""
    telemetry, is_wind = inputs.telemetry, resource.kind == "wind"
    lsl_mw, hsl_mw = _blended(case, resource, inputs, sustained, is_next) if is_wind else sustained
    responsibility = Responsibility() if is_wind else resource.responsibility_mw or Responsibility()
    carried_mw = case.per_interval(getattr(responsibility, service) for service in SERVICES)
    carried_mw = np.hstack([carried_mw, carried_mw[:, -1:]])
    carried_mw[3] *= is_next | (not telemetry.non_spin_deployed)
    state = telemetry.storage_state if resource.kind == "storage" else None
    lasl_mw, hasl_mw = _protected(*_in_state(inputs, state, lsl_mw, hsl_mw), carried_mw, inputs)
    if not is_wind:
        lasl_mw, hasl_mw = given_instead(telemetry.lasl_mw, telemetry.hasl_mw, lasl_mw, hasl_mw)
    if outlook is None:
        return ServiceLimits(lasl_mw, hasl_mw, _undeployed(carried_mw, inputs))

    if (plan := outlook.plan) and outlook.source in (Source.PLAN, Source.BOTH) and not is_wind:
        planned_mw = np.array([[getattr(plan, service)] for service in SERVICES])
        hsl_mw = hsl_mw if plan.hsl_mw is None else np.full_like(hsl_mw, plan.hsl_mw)
        lsl_mw = np.minimum(lsl_mw if plan.lsl_mw is None else plan.lsl_mw, hsl_mw)
        state = state and (plan.storage_state or state)
        low_mw, high_mw = _protected(*_in_state(inputs, state, lsl_mw, hsl_mw), planned_mw, inputs)
        lasl_mw = np.where(is_next & (outlook.source is Source.PLAN), low_mw, lasl_mw)
        hasl_mw = np.where(is_next, np.maximum(high_mw, lasl_mw), hasl_mw)
        carried_mw = np.where(is_next, planned_mw, carried_mw)
    if outlook.status in HELD_STATUSES:
        is_producing = outlook.status == "ONTEST" or (case.ercot is not None and case.ercot.rrs_deployed)
        is_held = ~is_next | (outlook.source is Source.HELD)
        lasl_mw, hasl_mw = np.where(is_held, (resource.initial_mw or 0.0) * is_producing, [lasl_mw, hasl_mw])
    return ServiceLimits(lasl_mw, hasl_mw, _undeployed(carried_mw, inputs))


def given_instead(low: float | None, high: float | None, low_mw: np.ndarray, high_mw: np.ndarray) -> Range:
    """Telemetered limits in place of calculated ones. If only one is given, the other yields to it."""
    low_mw = np.full_like(low_mw, low) if low is not None else low_mw if high is None else np.minimum(low_mw, high)
    return Range(low_mw, np.maximum(high_mw, low_mw) if high is None else np.full_like(high_mw, high))


def _undeployed(carried_mw: np.ndarray, inputs: ErcotResource) -> np.ndarray:
    return np.maximum(carried_mw - np.array([[0.0], [0.0], [inputs.telemetry.rrs_deployed_mw], [0.0]]), 0.0)


def _protected(lsl_mw: np.ndarray, hsl_mw: np.ndarray, carried_mw: np.ndarray, inputs: ErcotResource) -> Range:
    reg_up, reg_down, rrs, non_spin = _undeployed(carried_mw, inputs)
    lasl_mw = np.minimum(lsl_mw + reg_down, hsl_mw)
    return Range(lasl_mw, np.maximum(lasl_mw, hsl_mw - reg_up - rrs - non_spin))


def _in_state(inputs: ErcotResource, state: StorageState | None, lsl_mw: np.ndarray, hsl_mw: np.ndarray) -> Range:
    """A multi-state store keeps to one side of zero."""
    if state is None:
        return Range(lsl_mw, hsl_mw)
    lowest, highest = {
        "charge": (-np.inf, -inputs.least_charge_mw),
        "discharge": (inputs.least_discharge_mw, np.inf),
        "idle": (0.0, 0.0),
    }[state]
    return Range(np.clip(lowest, lsl_mw, hsl_mw), np.clip(highest, lsl_mw, hsl_mw))


def _blended(case: Case, resource: Resource, inputs: ErcotResource, sustained: Range, is_next: np.ndarray) -> Range:
    if inputs.telemetry.average_hsl_mw is None and inputs.wind_forecast_mw is None:
        return sustained
    given_mw = case.per_interval([resource.min_mw, resource.max_mw, resource.self_schedule_mw])
    min_mw, max_mw, scheduled_mw = np.hstack([given_mw, given_mw[:, -1:]])
    now_mw = max_mw[0]
    forecast_mw = np.array(inputs.wind_forecast_mw or (None, None), dtype=float)[is_next.astype(int)]
    averages_mw = np.array(inputs.telemetry.average_hsl_mw or (None,) * 3, dtype=float)
    *_, forecast_weight = weights = case.settings.wind_blend
    # What is missing counts as the present HSL, which gives its weight to that.
    hsl_mw = weights[0] * now_mw + np.nan_to_num(averages_mw, nan=now_mw) @ weights[1:4]
    hsl_mw = hsl_mw + forecast_weight * np.nan_to_num(forecast_mw, nan=now_mw)
    hsl_mw[0] = now_mw
    lsl_mw = np.minimum(np.fmax(min_mw, scheduled_mw), hsl_mw)
    return Range(lsl_mw, np.where(~np.isnan(scheduled_mw) & (resource.bid_mode == "self_fixed"), lsl_mw, hsl_mw))
