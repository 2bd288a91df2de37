"""Capping and bounding offers against the reference LMPs, interval by interval (FR20)."""

from dataclasses import dataclass, replace

import numpy as np

from solver.case import DEMAND_KINDS, Resource
from solver.case.curves import Pairs
from solver.case.result import tidy
from solver.model.limits import MW_TOLERANCE
from solver.model.offers import Offers
from solver.model.prices import Prices
from solver.rules.ercot.preparation import Prepared

_PRICE_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Mitigation:
    offers: Offers
    # By bus.
    reference_lmp: np.ndarray
    # By resource: whether it changed a price within the service limits.
    is_mitigated: np.ndarray


def mitigate(prepared: Prepared, prices: Prices) -> Mitigation:
    problem, fleet = prepared.problem, prepared.problem.fleet
    reference_lmp = tidy(prices.energy) + tidy(prices.congestion)
    at_resources = problem.grid.resources_to_buses.T @ reference_lmp
    offers, cap = _cut_at_caps(problem.offers, [_caps(resource) for resource in fleet.resources])
    floors = np.array([_floor(resource) for resource in fleet.resources], dtype=float)[:, None]
    is_demand = np.array([resource.kind in DEMAND_KINDS for resource in fleet.resources], dtype=bool)[:, None]
    floor = np.where(is_demand, np.maximum(floors, at_resources), np.minimum(floors, at_resources))
    floor, cap = np.nan_to_num(floor, nan=-np.inf)[offers.owner], np.maximum(cap, at_resources[offers.owner])

    def moves_a_price(from_mw: np.ndarray, to_mw: np.ndarray, least_mw: float) -> np.ndarray:
        first, last = (offers.price + offers.slope * (mw - offers.from_mw) for mw in (from_mw, to_mw))
        return (to_mw - from_mw > least_mw) & ((first < floor - _PRICE_TOLERANCE) | (last > cap + _PRICE_TOLERANCE))

    within = (
        (fleet.min_mw * prepared.limits.online)[offers.owner],
        (fleet.max_mw * prepared.limits.online)[offers.owner],
    )
    is_mitigated = np.zeros(fleet.shape, dtype=bool)
    moved = moves_a_price(np.clip(offers.from_mw, *within), np.clip(offers.to_mw, *within), MW_TOLERANCE)
    np.logical_or.at(is_mitigated, offers.owner, moved)
    is_changed = np.asarray(moves_a_price(offers.from_mw, offers.to_mw, 0.0).any(axis=1))
    return Mitigation(
        _bounded(offers, floor, cap, is_changed) if is_changed.any() else problem.offers, reference_lmp, is_mitigated
    )


def _caps(resource: Resource) -> Pairs:
    curve = resource.ercot.mitigated_cap_curve if resource.ercot else None
    if resource.kind in {"storage", "retail", *DEMAND_KINDS} or (curve is None and resource.mitigated_cap is None):
        return ((np.inf, np.inf),)
    return curve or ((np.inf, resource.mitigated_cap or 0.0),)


def _floor(resource: Resource) -> float | None:
    return resource.ercot.mitigated_floor if resource.ercot and resource.kind not in ("storage", "retail") else None


def _cut_at_caps(offers: Offers, caps: list[Pairs]) -> tuple[Offers, np.ndarray]:
    """The same curves in pieces that each have one cap, and those caps."""
    steps = [
        (piece, caps[owner][step - 1][0] if step else -np.inf, up_to_mw if step < len(caps[owner]) - 1 else np.inf, cap)
        for piece, owner in enumerate(offers.owner.tolist())
        for step, (up_to_mw, cap) in enumerate(caps[owner])
    ]
    piece, low_mw, high_mw, cap = np.array(steps).reshape(-1, 4).T[..., None]
    rows = piece[:, 0].astype(int)
    whole_from_mw, whole_to_mw, slope = offers.from_mw[rows], offers.to_mw[rows], offers.slope[rows]
    from_mw, to_mw = (np.clip(mw, whole_from_mw, whole_to_mw) for mw in (low_mw, high_mw))
    price, kept = offers.price[rows] + slope * (from_mw - whole_from_mw), (to_mw > from_mw).any(axis=1)
    cut = replace(
        offers,
        owner=offers.owner[rows][kept],
        from_mw=from_mw[kept],
        to_mw=to_mw[kept],
        price=price[kept],
        slope=slope[kept],
    )
    return cut, cap[kept]


def _bounded(offers: Offers, floor: np.ndarray, cap: np.ndarray, is_changed: np.ndarray) -> Offers:
    """A flat piece only changes its price. A sloped one keeps its middle, and gains a flat piece at either end."""
    from_mw, to_mw, price = (
        np.broadcast_to(table, cap.shape).copy() for table in (offers.from_mw, offers.to_mw, offers.price)
    )
    sloped = np.flatnonzero(is_changed & (offers.slope[:, 0] > 0))
    begin_mw, end_mw, first, slope = from_mw[sloped], to_mw[sloped], price[sloped], offers.slope[sloped]
    low_mw, high_mw = (np.clip(begin_mw + (bound[sloped] - first) / slope, begin_mw, end_mw) for bound in (floor, cap))
    ends_price = np.clip([first, first + slope * (end_mw - begin_mw)], floor[sloped], cap[sloped])
    from_mw[sloped], to_mw[sloped] = low_mw, high_mw
    price[is_changed] = np.clip(price, floor, cap)[is_changed]
    return replace(
        offers,
        owner=np.concatenate([offers.owner, *[offers.owner[sloped]] * 2]),
        from_mw=np.vstack([from_mw, begin_mw, high_mw]),
        to_mw=np.vstack([to_mw, low_mw, end_mw]),
        price=np.vstack([price, *ends_price]),
        slope=np.vstack([offers.slope, np.zeros((2 * len(sloped), 1))]),
    )
