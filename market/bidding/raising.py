"""What the day-ahead market has bought of a unit may not be bid dearer in real time."""

from datetime import datetime, timedelta

import numpy as np
from django.core.exceptions import ValidationError

from market.daily import value_at
from market.models import Bid, MarketDay
from market.operations import store

_HOUR = timedelta(hours=1)
_HALF_A_CENT = 0.00501
_HAIR_MW = 1e-6


def check_not_raised(bid: Bid) -> None:
    """Between the close and the posting, any of the unit might yet be bought."""
    workspace, unit, faults = bid.workspace, bid.unit, []
    days = MarketDay.objects.filter(workspace=workspace, last_bid__isnull=False, end__gt=bid.effective_at)
    for day in days.order_by("start"):
        is_posted = day.state == MarketDay.State.POSTED
        bought_mw = store.cached(day.run).result.basepoint_mw[unit.code] if is_posted and day.run else None
        earlier = list(unit.bids.filter(pk__lte=day.last_bid).exclude(expires_at__lte=day.start).order_by("-pk"))
        for hour in (day.start + _HOUR * count for count in range((day.end - day.start) // _HOUR)):
            mw = unit.max_mw if bought_mw is None else float(bought_mw[hour])
            if mw > 0 and bid.covers(hour):
                was = next(each for each in earlier if each.covers(hour))
                if fault := _raised(bid, was, mw, workspace.local(hour)):
                    faults.append((hour, fault, "is scheduled day-ahead" if is_posted else "is being evaluated"))
    if faults:
        (first, fault, state), free = faults[0], workspace.local(faults[-1][0] + _HOUR)
        raise ValidationError(
            f"{unit}: it {state} at {workspace.local(first):%d %b %H:%M}, so {fault}. "
            f"Lower that, or let the bid expire by then, or begin it at {free:%d %b %H:%M}."
        )


def _raised(bid: Bid, was: Bid, bought_mw: float, local: datetime) -> str:
    corners_mw = [mw for each in (bid, was) for mw, _ in each.offer or each.offer_points or ()]
    mw = np.unique([mw - _HAIR_MW for mw in (*corners_mw, bought_mw) if 0 < mw <= bought_mw])
    if (over := _price(bid, mw) > _price(was, mw) + _HALF_A_CENT).any():
        return f"its price at {mw[over][0]:,.1f} MW may not rise above ${_price(was, mw)[over][0]:,.2f}"
    for words, cost in (("minimum generation", min_gen_cost), ("a start", startup_cost)):
        if cost(bid, local) > cost(was, local) + _HALF_A_CENT:
            return f"the cost of {words} may not rise above ${cost(was, local):,.2f}"
    return ""


def _price(bid: Bid, mw: np.ndarray) -> np.ndarray:
    if bid.offer_points:
        return np.interp(mw, *np.array(bid.offer_points, dtype=float).T)
    ends_mw, prices = np.array(bid.offer or [[0.0, 0.0]], dtype=float).T
    return prices[np.minimum(ends_mw.searchsorted(mw), len(prices) - 1)]


def min_gen_cost(bid: Bid, local: datetime) -> float:
    if bid.min_gen_cost is not None:
        return value_at(bid.min_gen_cost, local)
    min_mw = max(bid.unit.min_mw if bid.min_mw is None else value_at(bid.min_mw, local), 0.0)
    edges_mw = np.unique([0.0, min_mw, *(mw for mw, _ in bid.offer or bid.offer_points or () if 0 < mw < min_mw)])
    return float(np.diff(edges_mw) @ _price(bid, (edges_mw[:-1] + edges_mw[1:]) / 2))


def startup_cost(bid: Bid, local: datetime) -> float:
    return max([value_at(bid.startup_cost or 0.0, local), *(dollars for _, dollars in bid.startup_curve or ())])
