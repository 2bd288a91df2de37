"""The ramp curves of the reference model, walked one step at a time."""

import math
from itertools import pairwise

from tests.solver.properties.program import at

# Beyond any MW in a random case.
FAR_MW = 400


def rate_steps(case, unit):
    """(from MW, to MW, MW a minute) for the whole range."""
    is_dispatchable = all(at(unit.self_schedule_mw, t) is None for t in range(len(case.intervals)))
    is_turbine = case.rules == "nyiso" and is_dispatchable and unit.is_fast_start
    low, high = case.per_interval([unit.min_mw, unit.max_mw])
    if (is_turbine and (low == high).all()) or (unit.ramp_curve is None and unit.ramp_mw_per_min is None):
        return [(-math.inf, math.inf, math.inf)]
    curve = unit.ramp_curve or [(0, unit.ramp_mw_per_min)]
    edges = [-math.inf, *(mw for mw, _ in curve[:-1]), math.inf]
    return [(*ends, rate) for ends, (_, rate) in zip(pairwise(edges), curve, strict=True)]


def climb(steps, mw, minutes):
    for _, end, rate in steps:
        if mw < end:
            if end == math.inf or mw + rate * minutes <= end:
                return mw + rate * minutes
            mw, minutes = end, minutes - (end - mw) / rate
    return mw


def descend(steps, mw, minutes):
    return -climb([(-end, -start, rate) for start, end, rate in reversed(steps)], -mw, minutes)


def add_climbing_time(program, steps, mw):
    """Terms for the minutes that it takes to get from -FAR_MW to `mw`. Binaries fill the steps in order."""
    widths = [min(end, FAR_MW) - max(start, -FAR_MW) for start, end, _ in steps]
    filled = [program.variable(0, width) for width in widths]
    program.row([(mw, -1), *((variable, 1) for variable in filled)], FAR_MW, FAR_MW)
    for (lower, lower_width), (upper, upper_width) in pairwise(zip(filled, widths, strict=True)):
        is_past = program.variable(0, 1, integer=True)
        program.row([(lower, 1), (is_past, -lower_width)], low=0)
        program.row([(upper, 1), (is_past, -upper_width)], high=0)
    return [(variable, 1 / rate) for variable, (_, _, rate) in zip(filled, steps, strict=True)]
