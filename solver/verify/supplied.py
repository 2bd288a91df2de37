"""Constraints that come with their own shift factors. Only resources and proxies move them."""

import numpy as np

from solver.verify.context import Context
from solver.verify.published import Published, column


def supplied_factors(run: Published) -> np.ndarray:
    """By supplied constraint and bus."""
    factors = np.zeros((len(run.supplied), len(run.buses.ids)))
    for row, constraint in enumerate(run.supplied):
        factors[row, [run.bus_row[bus] for bus in constraint.shift_factors]] = list(constraint.shift_factors.values())
    return factors


def supplied_flow_mw(run: Published, context: Context) -> np.ndarray:
    if not run.supplied:
        return np.zeros((0, len(run.minutes)))
    locations, metered_mw = context.locations, column((proxy.initial_mw for proxy in run.case.proxies), 0.0)
    change_mw = locations.resources @ (run.basepoint_mw - np.nan_to_num(run.initial_mw))
    change_mw += locations.proxies @ (context.interchange.net_mw(run) - metered_mw)
    return column(constraint.flow_mw for constraint in run.supplied) + supplied_factors(run) @ change_mw
