"""The transmission constraints worth showing: binding, violated or near."""

import numpy as np

from solver.case import Branch, Constraint, Settings
from solver.case.result import tidy
from solver.model.grid import Grid
from solver.model.limits import MW_TOLERANCE
from solver.model.prices import Prices
from solver.network import BASE_CASE, Loadings


def report_constraints(grid: Grid, settings: Settings, flow_mw: np.ndarray, prices: Prices) -> list[Constraint]:
    security, binding, count = grid.security, prices.binding, flow_mw.shape[1]
    near = security.contingency_loadings(flow_mw, settings.near_limit_fraction, 0.0)
    shown = [
        binding,
        security.base_loadings(flow_mw, settings.near_limit_fraction, 0.0),
        near[near.worst_by(near.element * count + near.interval)],
    ]
    if settings.contingency_penalty == "each":
        shown.append(near[near.excess_mw > MW_TOLERANCE])
    listed = Loadings.join(shown)
    (element, contingency), pair = np.unique(
        np.array([listed.element, listed.contingency]), axis=1, return_inverse=True
    )

    pair_mw = security.weights(element, contingency) @ flow_mw
    intervals = np.arange(count)
    forward_mw, reverse_mw = (
        security.limit_mw(element[:, None], contingency[:, None], np.array(side), intervals) for side in (1, -1)
    )
    direction = np.where((pair_mw < 0) & np.isfinite(reverse_mw), -1, 1)
    shadow_price = np.zeros(pair_mw.shape)
    # A limit of zero binds from both sides at once; what counts is the difference.
    np.add.at(shadow_price, (pair[: len(binding)], binding.interval), prices.shadow_price * binding.direction)
    direction = np.where(shadow_price != 0, np.sign(shadow_price), direction).astype(int)
    limit_mw = np.where(direction > 0, forward_mw, reverse_mw)
    excess_mw = direction * pair_mw - limit_mw
    violation_mw = np.where(excess_mw > 10 * MW_TOLERANCE, excess_mw, 0.0)

    constraints = []
    columns = (tidy(values).tolist() for values in (pair_mw, direction, limit_mw, np.abs(shadow_price), violation_mw))
    for element_index, contingency_index, flows, sides, limits, shadow_prices, violations in zip(
        element, contingency, *columns, strict=True
    ):
        monitored = security.elements[element_index]
        outage = None if contingency_index == BASE_CASE else security.contingencies.ids[contingency_index]
        constraints.append(
            Constraint(
                id=monitored.id if outage is None else f"{monitored.id} after {outage}",
                branch=monitored.id if isinstance(monitored, Branch) else None,
                interface=None if isinstance(monitored, Branch) else monitored.id,
                contingency=outage,
                flow_mw=flows,
                direction=sides,
                limit_mw=limits,
                shadow_price=shadow_prices,
                violation_mw=violations,
                max_shadow_price=settings.transmission_curve[-1][1],
            )
        )
    return constraints
