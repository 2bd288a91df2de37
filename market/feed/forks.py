"""A session forked from a fed market has a simulated plant, which needs load and weather to follow."""

import numpy as np
import pandas as pd

from market.feed.outlook import fed_series, forecast_units, sent_to, with_curves
from market.forecasting import documents
from market.forecasting.hours import index_of
from market.forecasting.series import Curves, Series
from market.models import ForkedSeries, Run, Workspace
from market.operations import store
from solver.case.fields import values_of

_STEP_SECONDS = 900
# From the quarter hour that has the fork at its middle, for as long as the first two SREs look.
_BEGINS_SECONDS = _STEP_SECONDS * (np.arange(72 * 4) - 0.5)


def keep_series(fed: Workspace, fork: Workspace, series: Series, dispatch: Run) -> None:
    """They pass through what the dispatch expected of its first interval, and move as the forecast does."""
    case = store.cached(dispatch).case
    bus_mw = np.array([values_of(bus.load_mw)[0] for bus in case.buses])
    if dispatch.load_offset_mw and not case.ercot and bus_mw.sum():
        bus_mw *= 1 - dispatch.load_offset_mw / bus_mw.sum()
    expected_at = np.array([case.start.timestamp() + 60 * case.intervals[0]])
    names, units = series.forecast.load_mw.names, forecast_units(series)
    load_mw = dict(zip(names, ((series.to_buses != 0).T @ bus_mw).tolist(), strict=True))
    available_mw = {resource.id: values_of(resource.max_mw)[0] for resource in case.resources}
    outlook = fed_series(series, sent_to(fed), load_mw, available_mw, fork.reached).forecast
    begins = fork.reached.timestamp() + _BEGINS_SECONDS

    def table(curves: Curves, present_mw: dict[str, float], least_mw: float) -> documents.Document:
        values = curves.at(begins + _STEP_SECONDS / 2) - curves.at(expected_at)
        values = np.maximum(values + [present_mw[name] for name in curves.names], least_mw)
        return documents.of_table(pd.DataFrame(values.round(3), index_of(begins), curves.names))

    tables = [table(outlook.load_mw, load_mw, -np.inf), table(outlook.max_mw, available_mw, 0.0) if units else None]
    ForkedSeries.objects.create(workspace=fork, values=store.pack(tables))


def as_forked(workspace: Workspace, series: Series) -> Series:
    """`series`, unless the workspace descends from a fed market."""
    if not workspace.is_session or (kept := ForkedSeries.objects.filter(workspace=workspace).first()) is None:
        return series
    load, available = store.unpack(kept.values)
    max_mw = Curves(documents.to_table(available)) if available else series.forecast.max_mw
    return with_curves(series, Curves(documents.to_table(load)), max_mw)
