"""The load forecast that the market uses: the supplied one, unless a model's has been published."""

from functools import lru_cache

import pandas as pd

from market.feed.outlook import as_fed
from market.forecasting import documents
from market.forecasting.hours import HOUR
from market.forecasting.series import Series
from market.forecasting.zones import spread
from market.models import LoadForecast, Workspace
from market.operations import store


def in_use(workspace: Workspace, series: Series) -> Series:
    """`series`, or what a feed supplies instead, with the published load forecast in its place if there is one."""
    series = as_fed(workspace, series)
    if (issue := LoadForecast.objects.in_force(workspace)) is None:
        return series
    return series.with_load_forecast(spread(series, *_unpacked(bytes(issue.values))))


def zonal_mw(issue: LoadForecast) -> pd.DataFrame:
    """Hourly, from the hour in which it was issued."""
    load_mw = _unpacked(bytes(issue.values))[0]
    return load_mw[load_mw.index > issue.issued_at - HOUR]


@lru_cache(maxsize=64)
def _unpacked(values: bytes) -> tuple[pd.DataFrame, dict[str, float]]:
    table, base_mw = store.unpack(values)
    return documents.to_table(table), base_mw
