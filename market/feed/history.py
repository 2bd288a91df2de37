"""Hourly load by zone: from telemetry in a fed market, and otherwise from the system's series."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime

import pandas as pd

from market.forecasting.hours import HOUR, hour_start, hours_between
from market.forecasting.series import Series
from market.forecasting.zones import metered_mw
from market.models import MeteredHour, Workspace
from solver.formats import zone_named

# An hour with fewer is left as a gap.
LEAST_MINUTES = 30


def add_minute(workspace: Workspace, series: Series, load_mw: Mapping[str, float]) -> None:
    """The one from the time that the workspace has reached. `load_mw` is by load series."""
    hour, _ = MeteredHour.objects.get_or_create(workspace=workspace, start=workspace.floor(workspace.reached, 60))
    total_mw = defaultdict(float, {zone: mw * hour.minutes for zone, mw in hour.load_mw.items()})
    for name, mw in load_mw.items():
        total_mw[series.zone_of[name]] += mw
    hour.minutes += 1
    hour.load_mw = {zone: mw / hour.minutes for zone, mw in total_mw.items()}
    hour.save()


def load_history(workspace: Workspace, series: Series, until: datetime, since: datetime | None = None) -> pd.DataFrame:
    """Of the whole hours that are over by `until`."""
    zone = zone_named(workspace.timezone)
    if not workspace.is_fed:
        return metered_mw(series, zone, until, since)
    end = hour_start(until, zone)
    hours = MeteredHour.objects.filter(workspace=workspace, start__lte=end - HOUR, minutes__gte=LEAST_MINUTES)
    known = dict((hours.filter(start__gte=since) if since else hours).values_list("start", "load_mw"))
    index = hours_between(min(known, default=end), end)
    return pd.DataFrame([known.get(hour, {}) for hour in index], index, series.zones, dtype=float)
