"""A fed market's forecast: what was sent, or else the system's own series if they cover today, or else telemetry."""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass, replace
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
from django.db.models import QuerySet

from market.forecasting.series import Computed, Curves, Outlook, Series
from market.models import SentForecast, Telemetry, Workspace
from market.operations import store
from market.prepared import prepared

DAY_SECONDS = 86_400.0


@dataclass(frozen=True)
class Sent:
    """One zone's or unit's forecast. Times are in seconds since 1970."""

    begins: float
    ends: float
    # The middle of each period, and its value.
    seconds: list[float]
    mw: list[float]

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """Past its end its last day repeats, or if it is shorter than a day its last value holds."""
        if self.ends - self.begins >= DAY_SECONDS:
            seconds = seconds - DAY_SECONDS * np.maximum(np.ceil((seconds - self.ends) / DAY_SECONDS), 0.0)
        return np.interp(seconds, self.seconds, self.mw)


# Under "zones" and "units", by code.
Forecasts = dict[str, dict[str, Sent]]


def sent_to(workspace: Workspace) -> Forecasts:
    """The answer is shared, so do not change it."""
    ((values,),) = _stored(workspace)
    return _unpacked(bytes(values))


def has_own(series: Series, now: datetime) -> bool:
    return series.span is not None and series.span[0] <= now < series.span[1]


def forecast_units(series: Series) -> list[str]:
    """Those whose availability changes: wind, sun and water, and any other with a series of its own."""
    return list(dict.fromkeys([*series.forecast.max_mw.names, *series.weather_units]))


def as_fed(workspace: Workspace, series: Series) -> Series:
    """`series` is the system's own. That is what a market without a feed goes by."""
    if not workspace.is_fed:
        return series
    telemetry = Telemetry.as_seen(workspace)
    available_mw = {code: unit["available_mw"] for code, unit in telemetry.units.items() if "available_mw" in unit}
    return fed_series(series, sent_to(workspace), telemetry.load_mw, available_mw, workspace.reached)


def fed_series(
    series: Series, sent: Forecasts, load_mw: Mapping[str, float], available_mw: Mapping[str, float], now: datetime
) -> Series:
    """With these as the present values, by load series and by unit."""
    own, is_own, units = series.forecast, has_own(series, now), forecast_units(series)
    zones = np.array([series.zone_of[name] for name in own.load_mw.names])
    # Weather of which nothing is known is not counted on.
    available_mw = dict.fromkeys(series.weather_units, 0.0) | dict(available_mw)

    def unsent(curves: Curves, names: list[str], present_mw: Mapping[str, float], seconds: np.ndarray) -> np.ndarray:
        values = np.pad(curves.at(seconds), ((0, 0), (0, len(names) - len(curves.names))))
        held = [at for at, name in enumerate(names) if name in present_mw and not (is_own and name in curves.position)]
        values[:, held] = [present_mw[names[at]] for at in held]
        return values

    def load_at(seconds: np.ndarray) -> np.ndarray:
        values = unsent(own.load_mw, own.load_mw.names, load_mw, seconds)
        for zone, forecast in sent["zones"].items():
            place = np.ix_(seconds >= forecast.begins, zones == zone)
            weights = np.abs(values[place]) + 1e-9
            change_mw = forecast.at(seconds[seconds >= forecast.begins]) - values[place].sum(axis=1)
            values[place] += change_mw[:, None] * weights / weights.sum(axis=1, keepdims=True)
        return values

    def available_at(seconds: np.ndarray) -> np.ndarray:
        values = unsent(own.max_mw, units, available_mw, seconds)
        for column, code in enumerate(units):
            if forecast := sent["units"].get(code):
                values[:, column] = np.where(seconds >= forecast.begins, forecast.at(seconds), values[:, column])
        return values

    return with_curves(series, Computed(own.load_mw.names, load_at), Computed(units, available_at))


def with_curves(series: Series, load_mw: Curves, max_mw: Curves) -> Series:
    """They stand both for what is expected and for what comes. What must be taken whole, still must."""
    own = series.forecast
    columns = [own.min_mw.position[name] for name in series.must_take]

    def least_at(seconds: np.ndarray) -> np.ndarray:
        values = own.min_mw.at(seconds)
        values[:, columns] = max_mw.at(seconds)[:, [max_mw.position[name] for name in series.must_take]]
        return values

    outlook: Outlook = replace(own, load_mw=load_mw, max_mw=max_mw, min_mw=Computed(own.min_mw.names, least_at))
    other = copy(series)
    other.forecast = other.actual = outlook
    other.has_forecast = False
    return other


@prepared
def _stored(workspace: Workspace) -> QuerySet[SentForecast, tuple[Any]]:
    return SentForecast.objects.filter(workspace=workspace).values_list("values")


@lru_cache(maxsize=2)
def _unpacked(values: bytes) -> Forecasts:
    return {kind: {code: Sent(**each) for code, each in items.items()} for kind, items in store.unpack(values).items()}
