"""The forecast for one run: the day-ahead curves, corrected by the error that telemetry shows now."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

import numpy as np

from market.forecasting.series import Series
from market.models import Telemetry

# The present error fades to 1/e over these. Load's is mostly a steady bias; the wind's passes with the weather.
LOAD_ERROR_HOURS = 24.0
WEATHER_ERROR_HOURS = 6.0
# Sunlight that outlasts its forecast goes quickly, but not at once.
DUSK_ERROR_HOURS = 0.5
# Wind that is blowing now can be counted on for a while.
WIND_DOUBT_HOURS = 2.0
_DECIMALS = 3


@dataclass(frozen=True)
class Forecast:
    """MW for each interval, by item code."""

    load_mw: dict[str, list[float]]
    max_mw: dict[str, list[float]]
    min_mw: dict[str, list[float]]
    reserve_mw: dict[str, list[float]]

    def with_more_load(self, mw: float) -> Self:
        """Spread like the load itself, or evenly where there is none."""
        load_mw = np.array(list(self.load_mw.values()))
        weights = np.maximum(load_mw, 0.0) + (load_mw.max(axis=0) <= 0)
        raised_mw = (load_mw + mw * weights / weights.sum(axis=0)).round(_DECIMALS)
        return replace(self, load_mw=dict(zip(self.load_mw, raised_mw.tolist(), strict=True)))


def forecast(
    series: Series, telemetry: Telemetry, now: datetime, ahead_minutes: np.ndarray, kinds: Mapping[str, str]
) -> Forecast:
    """The values expected `ahead_minutes` from now. `kinds` gives each unit's kind."""
    return _by_item(series, *_expected(series, telemetry, now, ahead_minutes, kinds))


def cautious_forecast(
    series: Series,
    telemetry: Telemetry,
    now: datetime,
    edges_minutes: np.ndarray,
    kinds: Mapping[str, str],
    firm_wind_share: float,
) -> Forecast:
    """What units are committed against: each interval at the worse of its two ends, and in time only the firm wind."""
    load_mw, max_mw, min_mw, reserve_mw = _expected(series, telemetry, now, edges_minutes, kinds)
    doubt = (1 - firm_wind_share) * (1 - np.exp(-edges_minutes[:, None] / 60 / WIND_DOUBT_HOURS))
    max_mw = max_mw * (1 - doubt * [kinds[name] == "wind" for name in series.forecast.max_mw.names])
    return _by_item(
        series,
        np.maximum(load_mw[:-1], load_mw[1:]),
        np.minimum(max_mw[:-1], max_mw[1:]),
        min_mw[1:],
        np.maximum(reserve_mw[:-1], reserve_mw[1:]),
    )


def _expected(
    series: Series, telemetry: Telemetry, now: datetime, ahead_minutes: np.ndarray, kinds: Mapping[str, str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Load, high and low limits, and requirements, each as [time, series]."""
    outlook, ahead_hours = series.forecast, ahead_minutes[:, None] / 60
    moments = now.timestamp() + 60 * np.append(0.0, ahead_minutes)

    load_mw = outlook.load_mw.at(moments)
    measured_mw = np.array([telemetry.load_mw.get(name, np.nan) for name in outlook.load_mw.names])
    load_mw = load_mw[1:] + np.nan_to_num(measured_mw - load_mw[0]) * np.exp(-ahead_hours / LOAD_ERROR_HOURS)

    names, max_mw = outlook.max_mw.names, outlook.max_mw.at(moments)
    measured_mw = np.array([telemetry.units[name].get("available_mw", np.nan) for name in names])
    error_mw = np.nan_to_num(measured_mw - max_mw[0]) * np.exp(-ahead_hours / WEATHER_ERROR_HOURS)
    is_dark = (max_mw[1:] <= 0) & np.array([kinds[name] == "solar" for name in names], dtype=bool)
    error_mw *= np.exp(-np.cumsum(np.diff(ahead_hours, prepend=0.0, axis=0) * is_dark, axis=0) / DUSK_ERROR_HOURS)
    max_mw = np.maximum(max_mw[1:] + error_mw, np.minimum(max_mw[1:], 0.0))

    # What must be taken, such as rooftop solar, moves with what is available.
    min_mw = outlook.min_mw.at(moments[1:])
    for column, name in enumerate(outlook.min_mw.names):
        if name in outlook.max_mw.position:
            moved_mw = min_mw[:, column] + error_mw[:, outlook.max_mw.position[name]]
            min_mw[:, column] = np.maximum(moved_mw, np.minimum(min_mw[:, column], 0.0))
    return load_mw, max_mw, min_mw, outlook.reserve_mw.at(moments[1:])


def _by_item(
    series: Series, load_mw: np.ndarray, max_mw: np.ndarray, min_mw: np.ndarray, reserve_mw: np.ndarray
) -> Forecast:
    def by_name(names: list[str], values: np.ndarray) -> dict[str, list[float]]:
        return dict(zip(names, values.T.round(_DECIMALS).tolist(), strict=True))

    return Forecast(
        load_mw=by_name(series.bus_ids, (series.to_buses @ load_mw.T).T),
        max_mw=by_name(series.forecast.max_mw.names, max_mw),
        min_mw=by_name(series.forecast.min_mw.names, min_mw),
        reserve_mw=by_name(series.forecast.reserve_mw.names, reserve_mw),
    )
