"""The transmission constraints worth showing: binding, violated or near."""

import numpy as np

from solver.case import Branch, Case, Constraint, Interface, Settings, id_order
from solver.case.fields import Series
from solver.case.result import tidy
from solver.model.grid import Grid
from solver.model.limits import MW_TOLERANCE
from solver.model.prices import LimitPrices, Prices
from solver.network import Loadings, Network

# An element's id, and a contingency's or None.
Pair = tuple[str, str | None]


def report_constraints(case: Case, grid: Grid, flow_mw: np.ndarray, prices: Prices) -> list[Constraint]:
    elements: dict[str, Branch | Interface] = {e.id: e for network in grid.networks for e in network.security.elements}
    periods = [
        (network, flow_mw[np.ix_(network.branches, network.intervals)], priced)
        for network, priced in zip(grid.networks, prices.transmission, strict=True)
    ]
    pairs = sorted(
        {pair for period in periods for pair in _worth_showing(case.settings, *period)},
        key=lambda pair: (isinstance(elements[pair[0]], Interface), id_order(pair[0]), id_order(pair[1] or "")),
    )
    row_of = {pair: row for row, pair in enumerate(pairs)}
    pair_mw, shadow_price, relaxed = np.zeros((3, len(pairs), len(case.intervals)))
    for network, network_mw, priced in periods:
        security, limits = network.security, priced.limits
        found = {row: at for pair, row in row_of.items() if (at := security.find(*pair))}
        element, contingency = np.array(list(found.values()), dtype=int).reshape(-1, 2).T
        pair_mw[np.ix_(np.fromiter(found, int), network.intervals)] = (
            security.weights(element, contingency) @ network_mw
        )
        rows = np.array([row_of[pair] for pair in map(security.names, limits.element, limits.contingency)], dtype=int)
        # A limit of zero binds from both sides at once; what counts is the difference.
        np.add.at(shadow_price, (rows, network.intervals[limits.interval]), priced.shadow_price * limits.direction)
        np.maximum.at(relaxed, (rows, network.intervals[limits.interval]), priced.is_relaxed)

    ratings = [_ratings(elements[element_id], outage) for element_id, outage in pairs]
    margin_mw = case.per_interval(elements[element_id].margin_mw for element_id, _ in pairs)
    forward_mw, reverse_mw = (case.per_interval((r[side] for r in ratings), np.inf) - margin_mw for side in (0, 1))
    direction = np.where((pair_mw < 0) & np.isfinite(reverse_mw), -1, 1)
    direction = np.where(shadow_price != 0, np.sign(shadow_price), direction).astype(int)
    limit_mw = np.where(direction > 0, forward_mw, reverse_mw)
    excess_mw = np.maximum(pair_mw - forward_mw, -pair_mw - reverse_mw)
    tables = {
        "flow_mw": pair_mw,
        "direction": direction,
        "limit_mw": limit_mw,
        "shadow_price": np.abs(shadow_price),
        "violation_mw": np.where(excess_mw > 10 * MW_TOLERANCE, excess_mw, 0.0),
        "relaxed": relaxed > 0,
    }
    lists = {name: tidy(values).tolist() for name, values in tables.items()}
    return [
        Constraint(
            id=element_id if outage is None else f"{element_id} after {outage}",
            branch=element_id if isinstance(elements[element_id], Branch) else None,
            interface=element_id if isinstance(elements[element_id], Interface) else None,
            contingency=outage,
            max_shadow_price=case.settings.overload_curve(
                elements[element_id].margin_mw, elements[element_id].max_shadow_price
            )[-1][1],
            **{name: values[row] for name, values in lists.items()},
        )
        for (element_id, outage), row in row_of.items()
    ]


def _worth_showing(settings: Settings, network: Network, flow_mw: np.ndarray, priced: LimitPrices) -> set[Pair]:
    security = network.security
    near = security.contingency_loadings(flow_mw, settings.near_limit_fraction, 0.0)
    shown = [
        priced.limits,
        security.base_loadings(flow_mw, settings.near_limit_fraction, 0.0),
        near[near.worst_by(near.element * flow_mw.shape[1] + near.interval)],
    ]
    if settings.contingency_penalty == "each":
        shown.append(near[near.excess_mw > MW_TOLERANCE])
    listed = Loadings.join(shown)
    return set(map(security.names, listed.element.tolist(), listed.contingency.tolist()))


def _ratings(element: Branch | Interface, outage: str | None) -> tuple[Series | None, Series | None]:
    """Forward and reverse."""
    if isinstance(element, Interface):
        return element.limit_mw, element.reverse_limit_mw
    limit_mw = element.limit_mw if outage is None or element.emergency_limit_mw is None else element.emergency_limit_mw
    return limit_mw, limit_mw
