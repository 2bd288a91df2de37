"""Offer curves as linear pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from solver.case import Case, Resource
from solver.case.curves import Pairs
from solver.case.resources import LaterOffer
from solver.model.fleet import Fleet
from solver.network.topology import incidence

Piece = tuple[float, float, float, float]
# [from MW, to MW, first price, last price] for each piece.
Curve = list[list[float]]
_STEPS_PER_SLOPE = 8


@dataclass(frozen=True)
class Offers:
    """Parallel arrays over the pieces of all curves, shaped to broadcast over intervals. A piece may have no width."""

    owner: np.ndarray
    from_mw: np.ndarray
    to_mw: np.ndarray
    # $/MWh at `from_mw`, and its rise for each MW after that.
    price: np.ndarray
    slope: np.ndarray
    # $/h by resource and interval for being online, on top of the area under the curve.
    no_load_cost: np.ndarray

    @classmethod
    def of(cls, case: Case, fleet: Fleet, *also_mw: np.ndarray) -> Self:
        """Over all the MW that each resource may be at, and `also_mw`."""
        lately_mw = fleet.initial_mw, fleet.previous_basepoint_mw, fleet.previous_ideal_mw
        possible_mw = np.hstack([fleet.min_mw, fleet.emergency_max_mw, *lately_mw, *also_mw])
        ranges = zip(*(end(possible_mw, axis=1, initial=0.0).tolist() for end in (np.nanmin, np.nanmax)), strict=True)
        rows = [
            (unit, first, until, *piece)
            for unit, (resource, range_mw) in enumerate(zip(fleet.resources, ranges, strict=True))
            for first, until, points in _curves(resource, fleet.shape[1])
            for piece in _pieces(points, *range_mw)
        ]
        owner, first, until, from_mw, to_mw, price, last_price = np.array(rows).reshape(-1, 7).T[..., None]
        slope = (last_price - price) / (to_mw - from_mw)
        if first.any():
            intervals = np.arange(fleet.shape[1])
            to_mw = np.where((first <= intervals) & (intervals < until), to_mw, from_mw)
        offers = cls(owner[:, 0].astype(int), from_mw, to_mw, price, slope, np.zeros(fleet.shape))
        min_gen_cost = case.per_interval(resource.min_gen_cost for resource in fleet.resources)
        return replace(offers, no_load_cost=np.nan_to_num(min_gen_cost - offers.area(fleet.min_mw)))

    def in_intervals(self, intervals: np.ndarray) -> Self:
        """With a column for each of these, in this order."""
        varying = {name: getattr(self, name) for name in ("from_mw", "to_mw", "price", "no_load_cost")}
        return replace(self, **{name: table[:, intervals] for name, table in varying.items() if table.shape[1] > 1})

    def raised(self, by_resource: np.ndarray) -> Self:
        """With each resource's prices above 0 MW raised by its $/MWh."""
        return replace(self, price=self.price + by_resource[self.owner] * (self.to_mw > 0))

    def area(self, mw: np.ndarray) -> np.ndarray:
        """$/h under each resource's curve, from 0 MW to `mw`."""

        def up_to(level_mw: np.ndarray | float) -> np.ndarray:
            used_mw = np.clip(level_mw, self.from_mw, self.to_mw) - self.from_mw
            return used_mw * (self.price + self.slope * used_mw / 2)

        return incidence(self.owner, len(mw)) @ (up_to(mw[self.owner]) - up_to(0.0))

    def last_price(self, mw: np.ndarray) -> np.ndarray:
        """The price of each resource's last MW up to `mw`; NaN at the foot of its curve."""
        used_mw = np.minimum(mw[self.owner], self.to_mw) - self.from_mw
        prices = np.full(mw.shape, np.nan)
        np.fmax.at(prices, self.owner, np.where(used_mw > 1e-6, self.price + self.slope * used_mw, np.nan))
        return prices

    def in_steps(self) -> Self:
        """Slopes replaced by steps along their tangents, which never overstate cost, so a bound on cost stays one."""
        counts = np.where(self.slope[:, 0] > 0, _STEPS_PER_SLOPE + 1, 1)
        piece = np.repeat(np.arange(len(counts)), counts)
        step = (np.arange(len(piece)) - np.repeat(np.cumsum(counts) - counts, counts))[:, None]
        from_mw, to_mw, slope = self.from_mw[piece], self.to_mw[piece], self.slope[piece]
        spacing_mw = (to_mw - from_mw) / _STEPS_PER_SLOPE
        touch_mw = from_mw + step * spacing_mw
        return replace(
            self,
            owner=self.owner[piece],
            from_mw=np.maximum(from_mw, touch_mw - spacing_mw / 2),
            to_mw=np.where(slope > 0, np.minimum(to_mw, touch_mw + spacing_mw / 2), to_mw),
            price=self.price[piece] + slope * step * spacing_mw,
            slope=np.zeros_like(slope),
        )

    def by_resource(self, ids: list[str], count: int) -> tuple[dict[str, Curve], dict[str, list[Curve]]]:
        """Each curve in the first interval; and in all `count` intervals, for the resources whose curves differ."""
        last = self.price + self.slope * (self.to_mw - self.from_mw)
        pieces = np.stack(np.broadcast_arrays(self.from_mw, self.to_mw, self.price, last), axis=2)

        def curves(units: np.ndarray, interval: int) -> dict[str, Curve]:
            found: dict[str, Curve] = {ids[unit]: [] for unit in units}
            rows = np.flatnonzero(np.isin(self.owner, units) & (pieces[:, interval, 1] > pieces[:, interval, 0]))
            rows = rows[np.argsort(pieces[rows, interval, 0], kind="stable")]
            for unit, piece in zip(self.owner[rows], pieces[rows, interval].tolist(), strict=True):
                found[ids[unit]].append(piece)
            return found

        varying = np.unique(self.owner[(pieces != pieces[:, :1]).any(axis=(1, 2))])
        by_interval = [curves(varying, interval) for interval in range(count if len(varying) else 0)]
        return curves(np.arange(len(ids)), 0), {
            ids[unit]: [each[ids[unit]] for each in by_interval] for unit in varying
        }


def offer_notices(fleet: Fleet) -> list[str]:
    notices = []
    for resource, max_mw in zip(fleet.resources, fleet.max_mw.max(axis=1), strict=True):
        curve = resource.offer or resource.offer_points
        if curve and curve[-1][0] < max_mw - 1e-6:
            notices.append(f"resource {resource.id}: its offer ends at {curve[-1][0]:g} MW; the last price is extended")
        elif not curve and resource.kind == "generator" and max_mw > 0 and not resource.ercot:
            notices.append(f"resource {resource.id}: no offer; its energy is taken at $0")
    return notices


def _curves(resource: Resource, interval_count: int) -> Iterator[tuple[int, int, list[tuple[float, float]]]]:
    """The first interval of each, the first of the next, and its points."""
    if resource.demand_curve:
        yield 0, interval_count, [(-mw, price) for mw, price in reversed(resource.demand_curve)]
        return
    edges = [0, *(later.from_interval - 1 for later in resource.later_offers), interval_count]
    offers: list[Resource | LaterOffer] = [resource, *resource.later_offers]
    for offer, (first, until) in zip(offers, pairwise(edges), strict=True):
        yield first, until, list(offer.offer_points or _corners(offer.offer or ((0.0, 0.0),)))


def _corners(steps: Pairs) -> list[tuple[float, float]]:
    first_mw, first_price = steps[0]
    points = [(0.0, min(first_price, 0.0)), (0.0, first_price)] if first_mw > 0 else []
    for (mw, price), (_, next_price) in pairwise([*steps, steps[-1]]):
        points += [(mw, price), (mw, next_price)]
    return points


def _pieces(points: list[tuple[float, float]], lowest_mw: float, highest_mw: float) -> list[Piece]:
    """The curve over exactly this range, with a break at 0 MW."""
    points = [(min(lowest_mw, points[0][0]), points[0][1]), *points, (max(highest_mw, points[-1][0]), points[-1][1])]
    pieces = []
    for (left_mw, left), (right_mw, right) in pairwise(points):
        for low_mw, high_mw in ((lowest_mw, 0.0), (0.0, highest_mw)):
            from_mw, to_mw = max(left_mw, low_mw), min(right_mw, high_mw)
            if to_mw > from_mw:
                slope = (right - left) / (right_mw - left_mw)
                pieces.append((from_mw, to_mw, left + slope * (from_mw - left_mw), left + slope * (to_mw - left_mw)))
    return pieces
