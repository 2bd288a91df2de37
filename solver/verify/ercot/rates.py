"""Each resource's up and down rate in each interval, before any start or stop is profiled."""

import math

from solver.case import Resource
from solver.verify.ercot.service_limits import REG_DOWN, REG_UP, ServiceLimits
from solver.verify.ercot.status import Fleet, Standing
from solver.verify.published import Published
from solver.verify.ramps import Ramping, Ramps, Rate

REGULATION_MINUTES = 5.0
SLOWEST_STEP_MW_PER_MIN = 1e-3
MOST_STEPS_REPLACED_IN_SHUTDOWN = 2


def shared_rates(run: Published, fleet: Fleet, limits: ServiceLimits) -> tuple[list[list[Rate]], list[list[Rate]]]:
    """Up and down, each by interval and then by resource."""
    rrs_deployed = run.case.ercot is not None and run.case.ercot.rrs_deployed
    regulating = limits.services_mw * run.case.settings.regulation_ramp_share / REGULATION_MINUTES
    # Rates differ only between the first interval, the rest of this hour and the next hour.
    periods = [(interval == 0, is_next) for interval, is_next in enumerate(fleet.is_next_hour.tolist())]
    up: list[list[Rate]] = [[] for _ in periods]
    down: list[list[Rate]] = [[] for _ in periods]
    for row, (resource, own) in enumerate(zip(run.case.resources, fleet.standings, strict=True)):
        unshared = {period: _unshared(resource, own, rrs_deployed, *period) for period in set(periods)}
        is_curved = any(isinstance(rate, tuple) for rates in unshared.values() for rate in rates)
        may_bend = is_curved and resource.can_follow_a_ramp_curve and bool((limits.lasl_mw[row] >= 0).all())
        less_up, less_down = (
            regulating[REG_UP, row].tolist(),
            (regulating[REG_DOWN, row] * (own.now != "SHUTDOWN")).tolist(),
        )
        for interval, period in enumerate(periods):
            up[interval].append(_less(unshared[period][0], less_up[interval], may_bend))
            down[interval].append(_less(unshared[period][1], less_down[interval], may_bend))
    return up, down


def start_rate(resource: Resource, own: Standing, is_next: bool) -> float:
    """MW a minute; infinite without a limit."""
    rate = _first_given(own.inputs.telemetry.ramp_up_mw_per_min, _normal(resource, own, is_next))
    if rate is None or resource.kind == "retail":
        return math.inf
    return rate[0][1] if isinstance(rate, tuple) else rate


def ramping(up: list[list[Rate]], down: list[list[Rate]]) -> Ramping:
    """The final rates, with a step between each two breaks of any of a resource's curves."""
    steps: list[Rate] = []
    for row, own in enumerate(zip(*up, *down, strict=True)):
        breaks = sorted({mw for rate in set(own) if isinstance(rate, tuple) for mw, _ in rate[:-1]})
        steps.append(tuple((mw, 1.0) for mw in (*breaks, breaks[-1] + 1)) if breaks else None)
        for rates in (*up, *down) if breaks else ():
            if isinstance(rate := rates[row], float):
                rates[row] = max(rate, SLOWEST_STEP_MW_PER_MIN)
    return Ramping([Ramps(rates) for rates in up], [Ramps(rates) for rates in down], Ramps(steps))


def _normal(resource: Resource, own: Standing, is_next: bool) -> Rate:
    return _planned(own, is_next) or resource.ramp_curve or resource.ramp_mw_per_min


def _planned(own: Standing, is_next: bool) -> Rate:
    return own.plan.ramp_curve if is_next and own.source == "planned" else None


def _unshared(resource: Resource, own: Standing, rrs_deployed: bool, first: bool, is_next: bool) -> tuple[Rate, Rate]:
    if resource.kind == "retail":
        return None, None
    telemetry, normal = own.inputs.telemetry, _normal(resource, own, is_next)
    up = _with_telemetry(normal, telemetry.ramp_up_mw_per_min, first)
    if rrs_deployed:
        up = _first_given(_with_telemetry(resource.emergency_ramp_curve, resource.emergency_ramp_mw_per_min, first), up)
    down = _planned(own, is_next) or own.inputs.ramp_down_curve or normal
    if own.now != "SHUTDOWN":
        return up, _with_telemetry(down, telemetry.ramp_down_mw_per_min, first)
    if _steps(down) > MOST_STEPS_REPLACED_IN_SHUTDOWN:
        return up, down
    return up, _first_given(telemetry.ramp_down_mw_per_min, down[:1] if isinstance(down, tuple) else down)


def _with_telemetry(curve: Rate, telemetered: float | None, first: bool) -> Rate:
    return _first_given(telemetered, curve) if first or _steps(curve) == 1 else curve


def _first_given(*rates: Rate) -> Rate:
    return next((rate for rate in rates if rate is not None), None)


def _steps(rate: Rate) -> int:
    return len(rate) if isinstance(rate, tuple) else 1


def _less(rate: Rate, regulating: float, may_bend: bool) -> Rate:
    if not isinstance(rate, tuple):
        return None if rate is None else max(rate - regulating, 0.0)
    if len(rate) == 1 or not may_bend:
        return max(rate[0][1] - regulating, 0.0)
    return tuple((mw, max(step - regulating, SLOWEST_STEP_MW_PER_MIN)) for mw, step in rate)
