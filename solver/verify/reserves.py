"""Reserves are deliverable, and their shortages and prices are those of the requirements."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.case import PRODUCTS, PRODUCTS_COUNTED, Resource
from solver.verify.commitment import minutes_in_state
from solver.verify.findings import TOLERANCE_MINUTES, TOLERANCE_MW, Finding
from solver.verify.limits import Limits
from solver.verify.published import Published, column, mask
from solver.verify.storage import sustain_mwh_per_mw
from solver.verify.terms import Terms

REGULATION, SPIN10, NONSYNC10, RESERVE30 = range(len(PRODUCTS))
# Whether a unit reaches its range is a yes or a no, so this allows for rounding alone.
ROUNDING_MW = 1e-9


@dataclass(frozen=True)
class Capability:
    # By product, resource and interval.
    most_mw: np.ndarray
    # For spin10, nonsync10 and reserve30 together.
    most_in_30_minutes_mw: np.ndarray
    # Online, with dispatch limits that lie between its operating limits.
    in_range: np.ndarray


def derive_capability(run: Published, terms: Terms, limits: Limits) -> Capability:
    resources, start_minutes = run.case.resources, run.start_minutes
    regulation_ramp, ramp = (
        np.where(np.isnan(stated), terms.reserve_mw_per_min, stated)
        for stated in (
            column(resource.regulation_mw_per_min for resource in resources),
            column(map(_emergency_rate, resources)),
        )
    )
    regulation_mw = column((resource.regulation_mw for resource in resources), np.inf)
    min_down_minutes = column(resource.min_down_minutes for resource in resources)

    in_range = run.online & (limits.ldl_mw >= limits.low_mw - ROUNDING_MW)
    in_range &= limits.hdl_mw <= limits.high_mw + ROUNDING_MW
    at_rest = ~run.online & (limits.hdl_mw <= ROUNDING_MW) & (limits.ldl_mw >= -ROUNDING_MW)
    rested = minutes_in_state(run) + TOLERANCE_MINUTES >= min_down_minutes
    standby_mw = np.maximum(limits.high_mw, 0) * (at_rest & rested & ~run.is_self_flexible)
    in_30_minutes_mw = np.where(in_range, 30 * ramp, standby_mw * (start_minutes <= 30))
    most_mw = np.array(
        [
            np.where(in_range, np.minimum(5 * regulation_ramp, regulation_mw), 0),
            np.where(in_range, 10 * ramp, 0),
            standby_mw * (start_minutes <= 10),
            in_30_minutes_mw,
        ]
    )
    products = [resource.products for resource in resources]
    offered = np.array([mask(product in own for own in products) for product in PRODUCTS])
    return Capability(np.where(offered & ~run.is_self_fixed, most_mw, 0), in_30_minutes_mw, in_range)


def _emergency_rate(resource: Resource) -> float | None:
    if resource.emergency_ramp_mw_per_min is None and resource.emergency_ramp_curve:
        return min(rate for _, rate in resource.emergency_ramp_curve)
    return resource.emergency_ramp_mw_per_min


def reserve_offers(run: Published, terms: Terms) -> np.ndarray:
    """$/MWh by product, resource and interval."""
    bids = np.array([column(unit.reserve_offers.get(name, 0.0) for unit in run.case.resources) for name in PRODUCTS])
    is_paid = np.ones(run.reserve_mw.shape, dtype=bool)
    is_paid[[SPIN10, RESERVE30]] = ~run.online | terms.spinning_bids
    return bids * is_paid


def check_reserves(run: Published, terms: Terms, limits: Limits, capability: Capability) -> Iterator[Finding]:
    yield from _check_deliverable(run, limits, capability)
    expected_mw = np.maximum(_missing_mw(run, terms), 0)
    yield from run.requirements.equal("reserve_shortage", "reserve_shortage_mw", run.reserve_shortage_mw, expected_mw)


def _check_deliverable(run: Published, limits: Limits, capability: Capability) -> Iterator[Finding]:
    within = run.resources.within
    for product, carried_mw, most_mw in zip(PRODUCTS, run.reserve_mw, capability.most_mw, strict=True):
        yield from within("reserve_capability", product, carried_mw, 0.0, most_mw)
    slow_mw = run.reserve_mw[SPIN10:].sum(axis=0)
    yield from within("reserve_capability", "10- and 30-minute reserve", slow_mw, 0.0, capability.most_in_30_minutes_mw)

    total_mw = run.reserve_mw.sum(axis=0)
    carrying = run.online & (total_mw > TOLERANCE_MW)
    top_mw, bottom_mw = run.basepoint_mw + total_mw, run.basepoint_mw - run.reserve_mw[REGULATION]
    high_mw, low_mw = np.where(carrying, limits.high_mw, np.inf), np.where(carrying, limits.low_mw, -np.inf)
    yield from within("reserve_headroom", "energy with regulation and reserves", top_mw, -np.inf, high_mw)
    yield from within("reserve_footroom", "energy less regulation", bottom_mw, low_mw, np.inf)
    span_mw = np.where(run.online, limits.span_mw, np.inf)
    yield from within("reserve_span", "regulation with reserves", total_mw, -np.inf, span_mw)
    needed_mwh = total_mw[run.store_rows] * sustain_mwh_per_mw(run)
    yield from run.stores.within("reserve_energy", "the MWh behind its reserves", needed_mwh, -np.inf, run.storage_mwh)


def _counts(run: Published) -> np.ndarray:
    """By requirement, product and zone: 1 where that product counts toward it from there."""
    requirements = run.case.reserves
    counts = np.zeros((len(requirements), len(PRODUCTS), len(run.zones.ids)))
    for row, requirement in enumerate(requirements):
        counts[row] = np.outer(
            [product in PRODUCTS_COUNTED[requirement.product] for product in PRODUCTS],
            [requirement.zones is None or zone in requirement.zones for zone in run.zones.ids],
        )
    return counts


def _missing_mw(run: Published, terms: Terms) -> np.ndarray:
    return terms.required_mw - np.einsum("qpr,prt->qt", _counts(run)[:, :, run.resource_zone], run.reserve_mw)


def uncapped_prices(run: Published) -> np.ndarray:
    """By product and zone: the prices that the dispatch saw, before any region was held to its parent's."""
    return np.einsum("qpz,qt->pzt", _counts(run), run.reserve_shadow_price)


def check_reserve_prices(run: Published, terms: Terms) -> Iterator[Finding]:
    rows, shadow_price, tolerance = run.requirements, run.reserve_shadow_price, run.price_tolerance
    required_mw = run.read(run.result.reserve_required_mw, rows)
    yield from rows.equal("reserve_required", "reserve_required_mw", required_mw, terms.required_mw)
    low, high = terms.reserve_shortage.price_range(_missing_mw(run, terms))
    yield from rows.within("reserve_shadow_price", "the shadow price", shadow_price, low, high, tolerance)

    regions = [frozenset(requirement.zones or ()) for requirement in run.case.reserves]
    capped = {region for region, item in zip(regions, run.case.reserves, strict=True) if item.capped_at_parent}
    sums = np.einsum("qpz,qt->pzt", _counts(run), shadow_price * mask(region not in capped for region in regions))
    for product, price, expected in zip(PRODUCTS, run.reserve_price, sums, strict=True):
        yield from run.zones.equal("reserve_price", f"the price of {product}", price, expected, tolerance)
