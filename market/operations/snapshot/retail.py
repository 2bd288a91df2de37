"""The demand curve of retail load that has submitted none, from how it has answered prices."""

from itertools import pairwise
from typing import Any

import numpy as np
from django.db.models import QuerySet
from scipy.optimize import isotonic_regression

from market.models import Posting, Unit, Workspace
from market.operations.store import pick
from market.prepared import prepared
from solver.case.curves import MOST_DEMAND_POINTS

_POSTINGS_USED = 288


def estimated_curve(workspace: Workspace, unit: Unit, now_mw: float | None) -> list[list[float]]:
    """It is expected to take no less and no more than it has been seen to, and without a past what it takes now."""
    places = ("lmp", unit.bus.code), ("actual_mw", unit.code)
    posted = [pick(values, *places) for (values,) in _recent(workspace)]
    seen = [(price, -mw) for (_, mw), (price, _) in pairwise(posted) if mw is not None]
    settings = workspace.settings_in_force
    points = fitted_points(seen) or [[-(unit.min_mw if now_mw is None else now_mw), 0.0]]
    ends = max(settings.offer_cap, points[0][1]), min(settings.proxy_offer_floor, points[-1][1])
    return [[max(mw, 0.0), price] for mw, price in ([points[0][0], ends[0]], *points, [points[-1][0], ends[1]])]


@prepared
def _recent(workspace: Workspace) -> QuerySet[Posting, tuple[Any]]:
    return Posting.objects.filter(workspace=workspace).order_by("-pk").values_list("values")[:_POSTINGS_USED]


def fitted_points(seen: list[tuple[float, float]]) -> list[list[float]]:
    """From pairs of a price and the MW then taken: the closest [MW, $/MWh] points in which MW rise as prices fall."""
    if not seen:
        return []
    prices, position, count = np.unique([-price for price, _ in seen], return_inverse=True, return_counts=True)
    mw = isotonic_regression(np.bincount(position, [mw for _, mw in seen]) / count, weights=count).x
    groups = np.array_split(np.arange(len(prices)), min(MOST_DEMAND_POINTS - 2, len(prices)))
    return [[round(float(np.average(v[group], weights=count[group])), 3) for v in (mw, -prices)] for group in groups]
