"""Automated mitigation: a bid gives way to its reference only where it fails both the conduct and the impact test."""

from typing import Any

import numpy as np
import pandas as pd

from solver.case import Case, Resource, Result
from solver.case.curves import Pairs
from solver.case.day_ahead import Reference
from solver.case.resources import LaterOffer
from solver.rules.day_ahead.cases import changed, inputs_of

# So that a price exactly at a threshold passes.
_ROUNDING = 1e-6
_HAIR_MW = 1e-6


def failing_conduct(case: Case) -> dict[str, np.ndarray]:
    """By resource that fails at all: in which intervals."""
    found = {bid.resource.id: bid.fails_energy | bid.fails_min_gen | bid.fails_start for bid in _judged(case)}
    return {name: fails for name, fails in found.items() if fails.any()}


def having_impact(case: Case, failed: pd.DataFrame, as_bid: Result, as_referenced: Result) -> dict[str, np.ndarray]:
    """Of the intervals that `failed`, those in which the bids raise the price too far, in the zone or at the bus."""
    zone_of, found = {bus.id: bus.zone for bus in case.buses}, {}
    for resource in (resource for resource in case.resources if resource.id in failed):
        zone = zone_of[resource.bus]
        high, low = (np.array([r.lmp[resource.bus], r.zone_lmp[zone]]) for r in (as_bid, as_referenced))
        allowed = np.minimum(case.settings.impact_share * np.abs(low), _dollars(case, zone, "impact_dollars"))
        found[resource.id] = (high - low > allowed + _ROUNDING).any(axis=0) & (failed[resource.id].to_numpy() == 1)
    return {name: where for name, where in found.items() if where.any()}


def with_references(case: Case, where: pd.DataFrame) -> Case:
    """With each part of a bid that fails conduct replaced, in the intervals that have a 1."""
    replaced = {
        bid.resource.id: bid.replaced(where[bid.resource.id].to_numpy() == 1)
        for bid in (_judged(case) if len(where.columns) else ())
        if bid.resource.id in where
    }
    return changed(case, resources=tuple(replaced.get(resource.id, resource) for resource in case.resources))


def _judged(case: Case) -> list["_Judged"]:
    references, zone_of = inputs_of(case).references, {bus.id: bus.zone for bus in case.buses}
    return [
        _Judged(case, resource, references[resource.id], _dollars(case, zone_of[resource.bus], "conduct_dollars"))
        for resource in case.resources
        if resource.id in references
    ]


def _dollars(case: Case, zone: str, name: str) -> float:
    areas = (area for area in inputs_of(case).constrained_areas if zone in area.zones)
    return min(getattr(terms, name) for terms in (case.settings, *areas))


class _Judged:
    """One resource's bid beside its reference, by interval."""

    def __init__(self, case: Case, resource: Resource, reference: Reference, most_dollars: float) -> None:
        self.resource, self._reference, share = resource, reference, case.settings.conduct_share
        self._offers: list[Resource | LaterOffer] = [resource] * len(case.intervals)
        for later in resource.later_offers:
            self._offers[later.from_interval - 1 :] = [later] * (len(case.intervals) - later.from_interval + 1)
        given = (
            resource.min_mw,
            resource.emergency_max_mw or resource.max_mw,
            resource.min_gen_cost,
            resource.startup_cost,
        )
        min_mw, max_mw, self._min_gen_cost, self._startup_cost = case.per_interval(given)

        def is_too_high(price: np.ndarray, usual: np.ndarray) -> np.ndarray:
            return price - usual > np.minimum(share * np.abs(usual), most_dollars) + _ROUNDING

        fails = []
        for offer, low_mw, high_mw in zip(
            self._offers, min_mw * (resource.min_gen_cost is not None), max_mw, strict=True
        ):
            corners_mw = [mw for mw, _ in (*(offer.offer or offer.offer_points or ()), *reference.offer)]
            mw = (np.array([low_mw, high_mw, *corners_mw])[:, None] + [-_HAIR_MW, _HAIR_MW]).ravel()
            mw = mw[(mw > max(low_mw, 0.0)) & (mw < high_mw)]
            fails.append(is_too_high(_price(offer, mw), _step_price(reference.offer, mw)).any())
        self.fails_energy = np.array(fails)

        self._usual_min_gen = np.array([_area(reference.offer, mw) for mw in min_mw])
        if reference.min_gen_cost is not None:
            self._usual_min_gen[:] = reference.min_gen_cost
        per_mwh = 1 / np.maximum(min_mw, 1.0)
        self.fails_min_gen = is_too_high(self._min_gen_cost * per_mwh, self._usual_min_gen * per_mwh)

        dearest = max((dollars for _, dollars in resource.startup_curve or ()), default=0.0)
        most_per_start = np.inf if reference.startup_cost is None else (1 + share) * reference.startup_cost
        self.fails_start = np.maximum(self._startup_cost, dearest) > most_per_start + _ROUNDING

    def replaced(self, where: np.ndarray) -> Resource:
        curves = [
            {"offer": self._lowered(offer), "offer_points": None} if is_replaced else _curve_of(offer)
            for offer, is_replaced in zip(self._offers, where & self.fails_energy, strict=True)
        ]
        later = (
            LaterOffer.model_construct(from_interval=at + 1, **curve)
            for at, curve in enumerate(curves)
            if at and curve != curves[at - 1]
        )
        terms: dict[str, Any] = curves[0] | {"later_offers": tuple(later)}
        if (is_replaced := where & self.fails_min_gen).any():
            terms["min_gen_cost"] = tuple(np.where(is_replaced, self._usual_min_gen, self._min_gen_cost))
        # A start comes before the hours in which its cost shows, so it is mitigated all day.
        if (usual := self._reference.startup_cost) is not None and self.fails_start.any():
            if curve := self.resource.startup_curve:
                terms["startup_curve"] = tuple((minutes, min(dollars, usual)) for minutes, dollars in curve)
            else:
                terms["startup_cost"] = tuple(np.where(self.fails_start, usual, self._startup_cost))
        return changed(self.resource, **terms)

    def _lowered(self, offer: Resource | LaterOffer) -> Pairs:
        """The reference, but never above a stepped bid."""
        if offer.offer is None:
            return self._reference.offer
        mw = np.unique([mw for mw, _ in (*offer.offer, *self._reference.offer)])
        prices = np.minimum(_step_price(offer.offer, mw), _step_price(self._reference.offer, mw))
        return tuple(zip(mw.tolist(), prices.tolist(), strict=True))


def _curve_of(offer: Resource | LaterOffer) -> dict[str, Any]:
    return {"offer": offer.offer, "offer_points": offer.offer_points}


def _price(offer: Resource | LaterOffer, mw: np.ndarray) -> np.ndarray:
    if offer.offer_points:
        return np.interp(mw, *np.array(offer.offer_points).T)
    return _step_price(offer.offer or ((0.0, 0.0),), mw)


def _step_price(steps: Pairs, mw: np.ndarray) -> np.ndarray:
    ends_mw, prices = np.array(steps).T
    return prices[np.minimum(ends_mw.searchsorted(mw), len(prices) - 1)]


def _area(steps: Pairs, mw: float) -> float:
    ends_mw, prices = np.array(steps).T
    edges_mw = np.clip([0.0, *ends_mw[:-1], np.inf], 0.0, max(mw, 0.0))
    return float(np.diff(edges_mw) @ prices)
