"""Offer curves as linear pieces."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from solver.case import Case, Resource
from solver.model.fleet import Fleet
from solver.network.topology import incidence

Piece = tuple[float, float, float, float]
_STEPS_PER_SLOPE = 8


@dataclass(frozen=True)
class Offers:
    """Parallel arrays over the pieces of all curves, shaped to broadcast over intervals."""

    owner: np.ndarray
    from_mw: np.ndarray
    to_mw: np.ndarray
    # $/MWh at `from_mw`, and its rise for each MW after that.
    price: np.ndarray
    slope: np.ndarray
    # $/h by resource and interval for being online, on top of the area under the curve.
    no_load_cost: np.ndarray

    @classmethod
    def of(cls, case: Case, fleet: Fleet) -> Self:
        lately_mw = np.hstack([fleet.initial_mw, fleet.previous_basepoint_mw, fleet.previous_ideal_mw])
        lowest_mw = np.nanmin(np.hstack([fleet.min_mw, lately_mw]), axis=1, initial=0.0)
        highest_mw = np.nanmax(np.hstack([fleet.emergency_max_mw, lately_mw]), axis=1, initial=0.0)
        curves = list(map(_pieces, fleet.resources, lowest_mw.tolist(), highest_mw.tolist()))
        owner = np.repeat(np.arange(len(curves)), np.array([len(curve) for curve in curves], dtype=int))
        from_mw, to_mw, first, last = (
            np.array([piece for curve in curves for piece in curve]).reshape(-1, 4).T[..., None]
        )
        offers = cls(owner, from_mw, to_mw, first, (last - first) / (to_mw - from_mw), np.zeros(fleet.shape))
        min_gen_cost = case.per_interval(resource.min_gen_cost for resource in fleet.resources)
        return replace(offers, no_load_cost=np.nan_to_num(min_gen_cost - offers.area(fleet.min_mw)))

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

    def by_resource(self, ids: list[str]) -> dict[str, list[list[float]]]:
        """Each curve as [from MW, to MW, first price, last price] pieces."""
        curves: dict[str, list[list[float]]] = {identifier: [] for identifier in ids}
        last = self.price + self.slope * (self.to_mw - self.from_mw)
        for owner, piece in zip(
            self.owner, np.hstack([self.from_mw, self.to_mw, self.price, last]).tolist(), strict=True
        ):
            curves[ids[owner]].append(piece)
        return curves


def offer_notices(fleet: Fleet) -> list[str]:
    notices = []
    for resource, max_mw in zip(fleet.resources, fleet.max_mw.max(axis=1), strict=True):
        curve = resource.offer or resource.offer_points
        if curve and curve[-1][0] < max_mw - 1e-6:
            notices.append(f"resource {resource.id}: its offer ends at {curve[-1][0]:g} MW; the last price is extended")
        elif not curve and resource.kind == "generator" and max_mw > 0:
            notices.append(f"resource {resource.id}: no offer; its energy is taken at $0")
        notices += [
            f"resource {resource.id}: {field} is for the ercot rules, and has no effect"
            for field in ("responsibility_mw", "mitigated_cap")
            if getattr(resource, field) is not None
        ]
    return notices


def _pieces(resource: Resource, lowest_mw: float, highest_mw: float) -> list[Piece]:
    """The curve over exactly this range, with a break at 0 MW."""
    if resource.offer_points:
        points = list(resource.offer_points)
    else:
        steps = resource.offer or ((0.0, 0.0),)
        first_mw, first_price = steps[0]
        points = [(0.0, min(first_price, 0.0)), (0.0, first_price)] if first_mw > 0 else []
        for (mw, price), (_, next_price) in pairwise([*steps, steps[-1]]):
            points += [(mw, price), (mw, next_price)]
    points = [(min(lowest_mw, points[0][0]), points[0][1]), *points, (max(highest_mw, points[-1][0]), points[-1][1])]
    pieces = []
    for (left_mw, left), (right_mw, right) in pairwise(points):
        for low_mw, high_mw in ((lowest_mw, 0.0), (0.0, highest_mw)):
            from_mw, to_mw = max(left_mw, low_mw), min(right_mw, high_mw)
            if to_mw > from_mw:
                slope = (right - left) / (right_mw - left_mw)
                pieces.append((from_mw, to_mw, left + slope * (from_mw - left_mw), left + slope * (to_mw - left_mw)))
    return pieces
