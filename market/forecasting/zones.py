"""A system's load series, which may be by bus, gathered into zones and spread again."""

from datetime import datetime, tzinfo
from itertools import pairwise

import numpy as np
import pandas as pd

from market.forecasting.hours import HOUR, HOUR_SECONDS, hour_start, hours_between, seconds_of
from market.forecasting.series import Curves, Series

# The middles of an hour's 5-minute intervals.
_SAMPLES_SECONDS = np.arange(150, HOUR_SECONDS, 300)
# So that months of a large grid's buses are never in memory at once.
_CHUNK_HOURS = 7 * 24


def metered_mw(series: Series, zone: tzinfo, until: datetime, since: datetime | None = None) -> pd.DataFrame:
    """Each zone's mean load in the whole hours that are over by `until`. The series know later load; this does not."""
    first = max(series.begins, since) if since else series.begins
    hours = hours_between(hour_start(first + HOUR - HOUR.resolution, zone), hour_start(until, zone))
    curves, begins = series.actual.load_mw, seconds_of(hours)
    members, load_mw = _members(series, curves), np.zeros((len(hours), len(series.zones)))
    for start, end in pairwise([*range(0, len(hours), _CHUNK_HOURS), len(hours)]):
        samples_mw = curves.at((begins[start:end, None] + _SAMPLES_SECONDS).ravel()) @ members
        load_mw[start:end] = samples_mw.reshape(end - start, len(_SAMPLES_SECONDS), -1).mean(axis=1)
    return pd.DataFrame(load_mw, hours, series.zones)


def supplied_mw(series: Series, hours: pd.Index) -> pd.DataFrame:
    """The forecast that came with the system."""
    curves = series.forecast.load_mw
    load_mw = curves.at(seconds_of(hours) + HOUR_SECONDS / 2) @ _members(series, curves)
    return pd.DataFrame(load_mw, hours, series.zones)


def present_mw(series: Series, now: datetime) -> dict[str, float]:
    """By load series."""
    curves = series.actual.load_mw
    return dict(zip(curves.names, curves.at(np.array([now.timestamp()]))[0].tolist(), strict=True))


def spread(series: Series, zone_mw: pd.DataFrame, base_mw: dict[str, float]) -> pd.DataFrame:
    """By load series. Each starts from its base, and takes a share of its zone's change by the size of that base."""
    curves = series.forecast.load_mw
    members, base = _members(series, curves), np.array([base_mw.get(name, 0.0) for name in curves.names])
    weights = members * (np.abs(base)[:, None] + 1e-9)
    change_mw = zone_mw[series.zones].to_numpy() - base @ members
    shares = weights / np.maximum(weights.sum(axis=0), 1e-12)
    return pd.DataFrame(base + change_mw @ shares.T, zone_mw.index, curves.names)


def _members(series: Series, curves: Curves) -> np.ndarray:
    """[load series, zone]."""
    return np.array([series.zone_of[name] for name in curves.names])[:, None] == np.array(series.zones)
