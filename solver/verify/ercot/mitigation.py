"""The offers of the two steps: with proxies for output schedules, and then mitigated."""

from collections.abc import Iterator
from itertools import pairwise
from math import inf

import numpy as np

from solver.case import Resource
from solver.verify.curves import Points
from solver.verify.ercot.schedules import Schedules
from solver.verify.ercot.status import NO_INPUTS
from solver.verify.findings import TOLERANCE_MW, TOLERANCE_PER_MWH, Finding
from solver.verify.offers import Offers, prices_near_corners
from solver.verify.published import Published

CAPPED_KINDS = ("generator", "wind", "solar", "hydro")
RAISED_KINDS = ("load", "aggregator")
# A move of less than this, in $/MWh or in MW, cannot reach the 0.000001 that counts, even after rounding.
SURELY_TOO_SMALL = 2e-7


def with_proxies(run: Published, submitted: Offers, schedules: Schedules) -> Offers:
    settings, points = run.case.settings, list(submitted.points)
    for row in np.flatnonzero(schedules.applies.any(axis=1)).tolist():
        points[row] = [
            [(mw, settings.proxy_offer_floor), (mw, settings.offer_cap)] if applies else curve
            for curve, applies, mw in zip(submitted.of(row), schedules.applies[row], schedules.mw[row], strict=True)
        ]
    return Offers(points, len(run.minutes))


def mitigated(run: Published, offers: Offers, reference_lmp: np.ndarray) -> Offers:
    """`reference_lmp` is by resource."""
    points = list(offers.points)
    for row, resource in enumerate(run.case.resources):
        caps, floor = _caps_and_floor(resource)
        if caps[0][1] == inf and floor == -inf:
            continue
        least = max if resource.kind in RAISED_KINDS else min
        curves = [
            _bounded(curve, least(price, floor), [(mw, max(price, cap)) for mw, cap in caps])
            for curve, price in zip(offers.of(row), reference_lmp[row].tolist(), strict=True)
        ]
        points[row] = curves[:1] if all(curve == curves[0] for curve in curves) else curves
    return Offers(points, len(run.minutes))


def _caps_and_floor(resource: Resource) -> tuple[Points, float]:
    inputs = resource.ercot or NO_INPUTS
    caps: Points = [(inf, inf)]
    if resource.kind in CAPPED_KINDS:
        caps = inputs.mitigated_cap_curve or [(inf, inf if resource.mitigated_cap is None else resource.mitigated_cap)]
    floor = inputs.mitigated_floor if resource.kind in CAPPED_KINDS + RAISED_KINDS else None
    return caps, -inf if floor is None else floor


def _bounded(curve: Points, floor: float, caps: Points) -> Points:
    """The curve kept above `floor` and under steps of (up to MW, cap)."""
    if curve[0][1] >= floor and curve[-1][1] <= caps[0][1]:
        return curve
    breaks_mw = [mw for mw, _ in caps[:-1]]
    # Flat pieces carry the curve past the caps' outermost breaks, so that each cap has some of it to hold down.
    first_mw, last_mw = min([curve[0][0], *breaks_mw]) - 1, max([curve[-1][0], *breaks_mw]) + 1
    spans = list(zip(pairwise([first_mw, *breaks_mw, last_mw]), (cap for _, cap in caps), strict=True))
    points = []
    for (from_mw, price), (to_mw, last_price) in pairwise([(first_mw, curve[0][1]), *curve, (last_mw, curve[-1][1])]):
        for (low_mw, high_mw), cap in spans:
            if (low_mw := max(low_mw, from_mw)) >= (high_mw := min(high_mw, to_mw)):
                continue
            slope = (last_price - price) / (to_mw - from_mw)
            crossings_mw = [from_mw + (level - price) / slope for level in (floor, cap)] if slope else []
            for mw in (low_mw, *(mw for mw in crossings_mw if low_mw < mw < high_mw), high_mw):
                points.append((mw, min(max(price + slope * (mw - from_mw), floor), cap)))
    return points


def check_mitigated(
    run: Published, flag: np.ndarray, before: Offers, after: Offers, lasl_mw: np.ndarray, hasl_mw: np.ndarray
) -> Iterator[Finding]:
    def largest_move(among: np.ndarray, inset_mw: float) -> np.ndarray:
        place, _, one, other = prices_near_corners(before, after, among, lasl_mw[among], hasl_mw[among], inset_mw)
        move = np.zeros(flag.size)
        np.maximum.at(move, place, np.abs(one - other))
        return move.reshape(flag.shape)

    may_differ = np.array([a is not b for a, b in zip(before.points, after.points, strict=True)], dtype=bool)[:, None]
    move = largest_move(may_differ & ~flag, TOLERANCE_MW)
    yield from run.resources.flag(
        "mitigated", move > TOLERANCE_PER_MWH, "it is not flagged, but a price moved ${}", move
    )
    unmoved = flag & (largest_move(flag, SURELY_TOO_SMALL) < SURELY_TOO_SMALL)
    yield from run.resources.flag("mitigated", unmoved, "it is flagged, but no price between its limits moved")
