"""Offer curves, and that the pricing pass used the case's own."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from solver.case import Case, Resource
from solver.verify.findings import MOST_FINDINGS_PER_CHECK, TOLERANCE_MW, TOLERANCE_PER_MWH, Finding
from solver.verify.published import Published

# (MW, $/MWh) in rising order. The price is interpolated between points and flat outside them.
Points = Sequence[tuple[float, float]]


class Curves:
    """One curve for each resource. Methods take the rows of resources and MW that broadcast against them."""

    def __init__(self, curves: Sequence[Points]) -> None:
        counts = np.array([len(points) for points in curves], dtype=int)
        self._first = np.cumsum(counts) - counts
        self.row = np.repeat(np.arange(len(curves)), counts)
        self.mw, self._price = np.array([point for points in curves for point in points], dtype=float).reshape(-1, 2).T
        # Complex numbers sort by real and then imaginary part, so one search finds both the curve and the piece.
        self._keys = self.row + 1j * self.mw
        width_mw = np.where(np.diff(self.row, append=-1) == 0, np.diff(self.mw, append=0.0), 0.0)
        self._slope = np.divide(
            np.diff(self._price, append=0.0), width_mw, out=np.zeros_like(width_mw), where=width_mw > 0
        )
        areas = width_mw * (self._price + self._slope * width_mw / 2)
        self._area_before = np.zeros_like(areas)
        for position in range(1, counts.max(initial=0)):
            points = self._first[counts > position] + position
            self._area_before[points] = self._area_before[points - 1] + areas[points - 1]

    @classmethod
    def offered(cls, case: Case) -> Self:
        return cls([_offered_points(resource) for resource in case.resources])

    @classmethod
    def of_pricing_pass(cls, run: Published) -> Self:
        return cls(
            [
                [point for low, high, first, last in pieces for point in ((low, first), (high, last))] or [(0.0, 0.0)]
                for pieces in run.pricing_offers
            ]
        )

    def _locate(self, rows: np.ndarray, mw: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        point = np.maximum(np.searchsorted(self._keys, rows + 1j * mw, side="right") - 1, self._first[rows])
        beyond_mw = mw - self.mw[point]
        return point, beyond_mw, self._slope[point] * np.maximum(beyond_mw, 0)

    def price(self, rows: np.ndarray, mw: np.ndarray) -> np.ndarray:
        point, _, rise = self._locate(rows, mw)
        return self._price[point] + rise

    def area(self, rows: np.ndarray, mw: np.ndarray) -> np.ndarray:
        """$/h under the curve from 0 MW."""
        point, beyond_mw, rise = self._locate(rows, np.array([mw, np.zeros_like(mw)]))
        up_to_mw, up_to_zero = self._area_before[point] + beyond_mw * (self._price[point] + rise / 2)
        return up_to_mw - up_to_zero


def _offered_points(resource: Resource) -> Points:
    if resource.offer is None:
        return resource.offer_points or [(0.0, 0.0)]
    first_mw, first_price = resource.offer[0]
    points = [(0.0, min(first_price, 0.0)), (0.0, first_price)] if first_mw > 0 else [(first_mw, first_price)]
    for (mw, price), (_, next_price) in pairwise(resource.offer):
        points += [(mw, price), (mw, next_price)]
    return points


def check_pricing_pass(run: Published, offered: Curves) -> Iterator[Finding]:
    """Under `plain` there is one pass, so the pricing pass is the schedule."""
    yield from run.resources.equal("pricing_pass", "pricing.mw", run.pricing_mw, run.basepoint_mw)
    yield from run.resources.equal("pricing_pass", "pricing.low_mw", run.pricing_low_mw, run.ldl_mw)
    yield from run.resources.equal("pricing_pass", "pricing.high_mw", run.pricing_high_mw, run.hdl_mw)

    # Two piecewise linear curves are the same if they agree on both sides of every corner of either.
    used = Curves.of_pricing_pass(run)
    rows = np.tile(np.concatenate([offered.row, used.row]), 2)
    corners_mw = np.concatenate([offered.mw, used.mw])
    low_mw, high_mw = run.pricing_low_mw.min(axis=1)[rows], run.pricing_high_mw.max(axis=1)[rows]
    mw = np.concatenate([corners_mw - TOLERANCE_MW, corners_mw + TOLERANCE_MW])
    mw = np.clip(mw, low_mw + TOLERANCE_MW, high_mw - TOLERANCE_MW)
    price, expected = used.price(rows, mw), offered.price(rows, mw)
    wrong = np.flatnonzero((np.abs(price - expected) > TOLERANCE_PER_MWH) & (high_mw - low_mw > 2 * TOLERANCE_MW))
    for at in wrong[np.unique(rows[wrong], return_index=True)[1][:MOST_FINDINGS_PER_CHECK]]:
        yield Finding(
            "pricing_offers",
            f"resource {run.resources.ids[rows[at]]!r}: the pricing pass has ${price[at]:.10g} at {mw[at]:.10g} MW, "
            f"but the offer is ${expected[at]:.10g}",
        )
