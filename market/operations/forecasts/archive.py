"""The forecasts that were published, by how far ahead they were made."""

from collections import defaultdict
from datetime import date, datetime

import pandas as pd

from market.forecasting.hours import DAY, DAYS_AHEAD, lead_days
from market.models import LoadForecast, Workspace
from market.operations.forecasts.published import zonal_mw
from solver.formats import zone_named


def published_by_lead_day(workspace: Workspace, since: datetime) -> dict[int, pd.DataFrame]:
    """Hourly MW by zone. Lead day 0 is the day of issue. Only a day's first counts, since later ones knew more."""
    issues = (
        LoadForecast.objects.known_to(workspace).filter(issued_at__gte=since - DAYS_AHEAD * DAY).exclude(model=None)
    )
    firsts: dict[date, LoadForecast] = {}
    for issue in issues.defer("newer_weather"):
        firsts.setdefault(workspace.local(issue.issued_at).date(), issue)
    parts = defaultdict(list)
    for day, issue in firsts.items():
        load_mw = zonal_mw(issue)
        for lead, rows in load_mw.groupby(lead_days(load_mw.index, day, zone_named(workspace.timezone))):
            parts[int(lead)].append(rows)
    return {lead: pd.concat(parts[lead]) for lead in sorted(parts) if lead <= DAYS_AHEAD}
