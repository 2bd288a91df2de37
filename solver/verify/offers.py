"""Offer curves, and that a pass used the case's own."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from solver.case import Pass, Resource
from solver.verify.curves import Curves, Points
from solver.verify.findings import MOST_FINDINGS_PER_CHECK, TOLERANCE_MW, TOLERANCE_PER_MWH, Finding
from solver.verify.published import Published


class Offers:
    """A curve for each resource and interval. `points` gives a resource one for each interval, or one for all."""

    def __init__(self, points: Sequence[Sequence[Points]], intervals: int) -> None:
        self.points = points
        self.curves = Curves([curve for own in points for curve in own])
        counts = np.array([len(own) for own in points], dtype=int)[:, None]
        self.index = np.cumsum(counts, axis=0) - counts + np.arange(intervals) * (counts > 1)

    def of(self, row: int) -> Sequence[Points]:
        """A resource's curve in each interval."""
        own = self.points[row]
        return own if len(own) > 1 else [own[0]] * self.index.shape[1]

    def price(self, mw: np.ndarray) -> np.ndarray:
        return self.curves.price(self.index, mw)

    def area(self, mw: np.ndarray) -> np.ndarray:
        return self.curves.area(self.index, mw)


def offered_curves(run: Published) -> Offers:
    count = len(run.minutes)
    return Offers([_offered_points(resource, count) for resource in run.case.resources], count)


def used_curves(run: Published, used_by: Pass) -> Offers:
    points = [
        [
            [point for low, high, first, last in pieces for point in ((low, first), (high, last))] or [(0.0, 0.0)]
            for pieces in used_by.interval_offers.get(name) or [used_by.offers[name]]
        ]
        for name in run.resources.ids
    ]
    return Offers(points, len(run.minutes))


def _offered_points(resource: Resource, count: int) -> list[Points]:
    if resource.demand_curve:
        return [[(-mw, price) for mw, price in reversed(resource.demand_curve)]]
    curves = [_points(resource.offer, resource.offer_points)] * (count if resource.later_offers else 1)
    for later in resource.later_offers:
        first = later.from_interval - 1
        curves[first:] = [_points(later.offer, later.offer_points)] * (count - first)
    return curves


def _points(steps: Points | None, points: Points | None) -> Points:
    if steps is None:
        return points or [(0.0, 0.0)]
    first_mw, first_price = steps[0]
    return (
        [(0.0, min(first_price, 0.0)), (0.0, first_price), *step_points(steps)] if first_mw > 0 else step_points(steps)
    )


def step_points(steps: Points) -> Points:
    """Steps of (up to MW, price), the first and last of which extend outward."""
    jumps = [point for (mw, price), (_, after) in pairwise(steps) for point in ((mw, price), (mw, after))]
    return jumps or steps


def prices_near_corners(
    one: Offers, other: Offers, among: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray, inset_mw: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Samples of two curves at each place that `among` marks: the flat index of that place, the MW and both prices.

    Two piecewise linear curves are the same if they agree on both sides of every corner of either, and of 0 MW, where
    an adder begins. Samples keep `inset_mw` from those, and inside that place's entry of `low_mw` and `high_mw`.
    """
    places = np.flatnonzero(among)
    corners = [each.curves.corners(each.index[among]) for each in (one, other)]
    corners.append((np.arange(len(places)), np.zeros(len(places))))
    at, corners_mw = (np.concatenate(part) for part in zip(*corners, strict=True))
    is_wide = (high_mw - low_mw > 2 * inset_mw)[at]
    at, mw = np.tile(at[is_wide], 2), (corners_mw[is_wide] + [[-inset_mw], [inset_mw]]).ravel()
    mw = np.clip(mw, low_mw[at] + inset_mw, high_mw[at] - inset_mw)
    one_price, other_price = (each.curves.price(each.index[among][at], mw) for each in (one, other))
    return places[at], mw, one_price, other_price


def check_offers(run: Published, used: Offers, offered: Offers, adder: np.ndarray) -> Iterator[Finding]:
    """`adder` is what the rulebook adds to each resource's prices above 0 MW."""
    # Neighbouring intervals with the same two curves are compared once, over all the MW that any of them allows.
    begins = (np.diff(used.index, prepend=-1) != 0) | (np.diff(offered.index, prepend=-1) != 0)
    low_mw = np.minimum.reduceat(run.ldl_mw.ravel(), np.flatnonzero(begins))
    high_mw = np.maximum.reduceat(run.hdl_mw.ravel(), np.flatnonzero(begins))
    place, mw, price, expected = prices_near_corners(used, offered, begins, low_mw, high_mw, TOLERANCE_MW)
    row, interval = np.divmod(place, len(run.minutes))
    expected += adder[row, 0] * (mw >= 0)
    wrong = np.flatnonzero(np.abs(price - expected) > TOLERANCE_PER_MWH)
    for at in wrong[np.unique(row[wrong], return_index=True)[1][:MOST_FINDINGS_PER_CHECK]]:
        yield Finding(
            "pricing_offers",
            f"resource {run.resources.ids[row[at]]!r}, interval {interval[at] + 1}: the pass has ${price[at]:.10g} at "
            f"{mw[at]:.10g} MW, but the offer is ${expected[at]:.10g}",
        )
