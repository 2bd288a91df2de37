"""A benchmark's generators as resources."""

from itertools import pairwise
from typing import Any

from solver.formats.assumptions import Assumptions
from solver.formats.hull import Point, lower_hull, slope
from solver.formats.pglib_uc.schema import ROUNDING_MW, Renewable, Thermal

PERIOD_MINUTES = 60.0
# Longer than any horizon, even after the longest time in a state that a file may sensibly give.
_FOR_EVER_MINUTES = 1e10
_NOISE = 1e-9
# The files do not say what drives a renewable unit, and to a run these kinds are all alike.
_KIND_IN_NAME = {"HYDRO": "hydro", "PV": "solar", "CSP": "solar", "SOLAR": "solar"}


def thermal_fields(name: str, unit: Thermal, periods: int, assumptions: Assumptions) -> dict[str, Any]:
    is_on = unit.unit_on_t0
    return {
        "min_mw": unit.power_output_minimum,
        "max_mw": unit.power_output_maximum,
        "ramp_envelope": {
            "up_mw_per_min": unit.ramp_up_limit / PERIOD_MINUTES,
            "down_mw_per_min": unit.ramp_down_limit / PERIOD_MINUTES,
            "startup_mw": unit.ramp_startup_limit,
            "shutdown_mw": unit.ramp_shutdown_limit,
        },
        "reserve_products": ["spin10"],
        "online": is_on,
        "initial_mw": unit.power_output_t0 * is_on,
        "minutes_in_state": (unit.time_up_t0 if is_on else unit.time_down_t0) * PERIOD_MINUTES,
        "start_minutes": None if unit.must_run and is_on else 0.0,
        "commitment": [1] * periods if unit.must_run and not is_on else None,
        # An envelope always admits the minimum, where the benchmark forbids the change instead.
        "min_run_minutes": unit.time_up_minimum * PERIOD_MINUTES if unit.can_stop else _FOR_EVER_MINUTES,
        "min_down_minutes": unit.time_down_minimum * PERIOD_MINUTES if unit.can_start else _FOR_EVER_MINUTES,
        **_production(name, unit, assumptions),
        **_startup(name, unit, assumptions),
    }


def renewable_fields(name: str, unit: Renewable) -> dict[str, Any]:
    kind = next((kind for word, kind in _KIND_IN_NAME.items() if word in name.upper()), "wind")
    return {"kind": kind, "min_mw": unit.power_output_minimum, "max_mw": unit.power_output_maximum}


def _production(name: str, unit: Thermal, assumptions: Assumptions) -> dict[str, Any]:
    """The benchmark pays for any mix of its points, which comes to their lower hull."""
    points: list[Point] = []
    for point in unit.piecewise_production:
        if points and point.mw - points[-1][0] <= ROUNDING_MW:
            points[-1] = points[-1][0], min(points[-1][1], point.cost)
        else:
            points.append((point.mw, point.cost))
    prices = [slope(*ends) for ends in pairwise(points)]
    if any(before - after > _NOISE * abs(before) for before, after in pairwise(prices)):
        assumptions.add("Production costs that are not convex count as their convex hull", name)
    steps = [(right[0], slope(left, right)) for left, right in pairwise(lower_hull(points))]
    last = unit.power_output_maximum, steps[-1][1] if steps else 0.0
    return {"offer": [*steps[:-1], last] if last[0] else None, "min_gen_cost": points[0][1]}


def _startup(name: str, unit: Thermal, assumptions: Assumptions) -> dict[str, Any]:
    first, last = unit.startup[0], unit.startup[-1]
    if first.cost == last.cost:
        return {"startup_cost": first.cost}
    if first.lag > max(unit.time_down_minimum, 1):
        assumptions.add("A start sooner than the first lag costs as the first category", name)
    return {
        "startup_curve": [
            (colder.lag * PERIOD_MINUTES, category.cost)
            for warmer, colder in pairwise(unit.startup)
            for category in (warmer, colder)
        ]
    }
