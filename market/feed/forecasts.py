"""Receiving forecasts of load and weather."""

from datetime import timedelta
from typing import Annotated

import numpy as np
from pydantic import Field

from market.access import Right, require
from market.feed.fields import Code, Message, Moment, Number, Part, at_most
from market.feed.outlook import Sent, forecast_units, sent_to
from market.feed.refusals import Problems, require_fed
from market.feed.scans import MOST_POINTS, most_load_mw
from market.models import Account, SentForecast, Workspace
from market.operations import store
from market.operations.changes import audit, changing
from market.operations.systems import series_of

FURTHEST = timedelta(days=10)
KEPT = timedelta(days=2)
_SHORTEST_MINUTES = 5
_MOST_PERIODS = FURTHEST // timedelta(minutes=_SHORTEST_MINUTES)


class ItemForecast(Part):
    id: Code
    mw: Annotated[list[Number], at_most(_MOST_PERIODS, least=1)]
    """The mean of each period."""


class Forecasts(Message):
    start: Moment
    """When the first period begins."""
    minutes: Annotated[int, Field(ge=_SHORTEST_MINUTES, le=24 * 60)]
    """The length of each period."""
    zones: Annotated[list[ItemForecast], at_most(MOST_POINTS)] = []
    """Load."""
    units: Annotated[list[ItemForecast], at_most(MOST_POINTS)] = []
    """What wind, sun or water would allow."""


def receive_forecasts(account: Account, workspace: Workspace, message: Forecasts) -> None:
    """Each replaces what was sent before for the time that it covers. The next run uses it."""
    require(account, Right.FORECAST)
    require_fed(workspace)
    _check(workspace, message)
    with changing(workspace):
        sent, since = {kind: dict(each) for kind, each in sent_to(workspace).items()}, workspace.present - KEPT
        for kind, forecasts in (("zones", message.zones), ("units", message.units)):
            for each in forecasts:
                sent[kind][each.id] = _merged(sent[kind].get(each.id), _as_sent(message, each), since.timestamp())
        SentForecast.objects.filter(workspace=workspace).update(values=store.pack(sent))
        counts = {"zones": len(message.zones), "units": len(message.units)}
        audit(workspace, account, "sent forecasts", "Forecast", {}, {"start": message.start} | counts)


def _check(workspace: Workspace, message: Forecasts) -> None:
    series, most_mw, now = series_of(workspace), most_load_mw(workspace), workspace.present
    kinds = (
        ("zone", "zone", message.zones, set(series.zones), -most_mw),
        ("unit", "unit that follows the weather, called", message.units, set(forecast_units(series)), 0.0),
    )
    with Problems() as problems:
        if message.start < now - KEPT:
            problems.add("", "start", f"is over {KEPT.days} days before {workspace.local(now).isoformat()}")
        for kind, what, forecasts, known, least_mw in kinds:
            for each in forecasts:
                problems.require_once(item := f"{kind} {each.id!r}")
                problems.is_known(item, "id", each.id, known, what)
                if not least_mw <= min(each.mw) <= max(each.mw) <= most_mw:
                    problems.add(item, "mw", f"must lie between {least_mw:g} and {most_mw:g}")
                if message.start + timedelta(minutes=message.minutes * len(each.mw)) > now + FURTHEST:
                    problems.add(item, "mw", f"runs over {FURTHEST.days} days past {workspace.local(now).isoformat()}")


def _as_sent(message: Forecasts, forecast: ItemForecast) -> Sent:
    edges = message.start.timestamp() + 60.0 * message.minutes * np.arange(len(forecast.mw) + 1)
    return Sent(float(edges[0]), float(edges[-1]), ((edges[:-1] + edges[1:]) / 2).tolist(), forecast.mw)


def _merged(old: Sent | None, new: Sent, since: float) -> Sent:
    if old is None:
        return new
    kept = [
        (at, mw) for at, mw in zip(old.seconds, old.mw, strict=True) if at >= since and not new.begins <= at <= new.ends
    ]
    seconds, mw = map(list, zip(*sorted([*kept, *zip(new.seconds, new.mw, strict=True)]), strict=True))
    begins = max(old.begins, since) if seconds[0] < new.begins else new.begins
    return Sent(begins, old.ends if seconds[-1] > new.ends else new.ends, seconds, mw)
