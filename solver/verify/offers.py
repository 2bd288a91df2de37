"""Offer curves, and that a pass used the case's own."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from solver.case import Pass, Resource
from solver.verify.curves import Curves, Points
from solver.verify.findings import MOST_FINDINGS_PER_CHECK, TOLERANCE_MW, TOLERANCE_PER_MWH, Finding
from solver.verify.published import Published


def offered_curves(run: Published) -> Curves:
    return Curves([_offered_points(resource) for resource in run.case.resources])


def used_curves(run: Published, used_by: Pass) -> Curves:
    return Curves(
        [
            [point for low, high, first, last in used_by.offers[name] for point in ((low, first), (high, last))]
            or [(0.0, 0.0)]
            for name in run.resources.ids
        ]
    )


def _offered_points(resource: Resource) -> Points:
    if resource.offer is None:
        return resource.offer_points or [(0.0, 0.0)]
    first_mw, first_price = resource.offer[0]
    points = [(0.0, min(first_price, 0.0)), (0.0, first_price)] if first_mw > 0 else [(first_mw, first_price)]
    for (mw, price), (_, next_price) in pairwise(resource.offer):
        points += [(mw, price), (mw, next_price)]
    return points


def check_offers(run: Published, used: Curves, offered: Curves, adder: np.ndarray) -> Iterator[Finding]:
    """`adder` is what the rulebook adds to each resource's prices above 0 MW."""
    # Two piecewise linear curves are the same if they agree on both sides of every corner of either.
    raised = np.flatnonzero(adder)
    rows = np.tile(np.concatenate([offered.row, used.row, raised]), 2)
    corners_mw = np.concatenate([offered.mw, used.mw, np.zeros(len(raised))])
    low_mw, high_mw = run.ldl_mw.min(axis=1)[rows], run.hdl_mw.max(axis=1)[rows]
    mw = np.concatenate([corners_mw - TOLERANCE_MW, corners_mw + TOLERANCE_MW])
    mw = np.clip(mw, low_mw + TOLERANCE_MW, high_mw - TOLERANCE_MW)
    price, expected = used.price(rows, mw), offered.price(rows, mw) + adder[rows, 0] * (mw >= 0)
    wrong = np.flatnonzero((np.abs(price - expected) > TOLERANCE_PER_MWH) & (high_mw - low_mw > 2 * TOLERANCE_MW))
    for at in wrong[np.unique(rows[wrong], return_index=True)[1][:MOST_FINDINGS_PER_CHECK]]:
        yield Finding(
            "pricing_offers",
            f"resource {run.resources.ids[rows[at]]!r}: the pass has ${price[at]:.10g} at {mw[at]:.10g} MW, "
            f"but the offer is ${expected[at]:.10g}",
        )
