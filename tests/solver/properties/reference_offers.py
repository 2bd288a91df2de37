"""The offers of the reference model, cut into steps."""

import math
from itertools import pairwise
from typing import NamedTuple

# Sloped offers are cut into this many steps, which overstates their cost by at most `slope_error`.
STEPS = 100


class Curve(NamedTuple):
    offer: tuple | None
    offer_points: tuple | None


def offer_at(unit, t):
    if unit.demand_curve:
        return Curve(None, tuple((-mw, price) for mw, price in reversed(unit.demand_curve)))
    source = [unit, *(later for later in unit.later_offers if later.from_interval <= t + 1)][-1]
    return Curve(source.offer, source.offer_points)


def _price(curve, mw):
    if curve.offer:
        if mw < 0 < curve.offer[0][0]:
            return min(0, curve.offer[0][1])
        return next((price for end, price in curve.offer if mw <= end), curve.offer[-1][1])
    points = curve.offer_points or [(0, 0)]
    for (start, first), (end, last) in pairwise(points):
        if start <= mw < end:
            return first + (last - first) * (mw - start) / (end - start)
    return points[0][1] if mw < points[0][0] else points[-1][1]


def offer_steps(curve, low, high):
    """(width, price) of the steps from `low` to `high`."""
    corners = {0, *(mw for mw, _ in curve.offer or ())}
    for (start, _), (end, _) in pairwise(curve.offer_points or ()):
        corners |= {start + (end - start) * step / STEPS for step in range(STEPS + 1)}
    edges = [low, *sorted(mw for mw in corners if low < mw < high), high]
    return [(end - start, _price(curve, (start + end) / 2)) for start, end in pairwise(edges)]


def area(curve, mw):
    return math.copysign(1, mw) * sum(width * price for width, price in offer_steps(curve, min(0, mw), max(0, mw)))
