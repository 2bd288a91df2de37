"""What a start costs."""

import numpy as np

from solver.verify.commitment import minutes_in_state_before
from solver.verify.curves import Curves
from solver.verify.published import Published

# A curve may jump at a time that the sum of some interval lengths misses by rounding alone.
ROUNDING_MINUTES = 1e-9


def startup_dollars(run: Published) -> np.ndarray:
    """By resource and interval, the cost of a start there if it was offline in the interval before."""
    resources = run.case.resources
    dollars = run.case.per_interval(resource.startup_cost for resource in resources)
    curves = {row: resource.startup_curve for row, resource in enumerate(resources) if resource.startup_curve}
    if rows := list(curves):
        by_time = Curves(list(curves.values()))
        offline_minutes = np.minimum(minutes_in_state_before(run)[rows] + ROUNDING_MINUTES, by_time.mw.max())
        dollars[rows] = by_time.price(np.arange(len(rows))[:, None], offline_minutes)
    return dollars
