"""The forecast for one run: the day-ahead curves, corrected by the error that telemetry shows now."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from market.forecasting.series import Series
from market.models import Telemetry

# The present error fades to 1/e over these. Load's is mostly a steady bias; the wind's passes with the weather.
LOAD_ERROR_HOURS = 24.0
WEATHER_ERROR_HOURS = 6.0
_DECIMALS = 3


@dataclass(frozen=True)
class Forecast:
    """MW for each interval, by item code."""

    load_mw: dict[str, list[float]]
    max_mw: dict[str, list[float]]
    min_mw: dict[str, list[float]]
    reserve_mw: dict[str, list[float]]


def forecast(
    series: Series, telemetry: Telemetry, now: datetime, ahead_minutes: np.ndarray, solar: set[str]
) -> Forecast:
    """The values `ahead_minutes` from now. The error of `solar` units also sets with the sun."""
    outlook, ahead_hours = series.forecast, ahead_minutes[:, None] / 60
    moments = now.timestamp() + 60 * np.append(0.0, ahead_minutes)

    load_mw = outlook.load_mw.at(moments)
    measured_mw = np.array([telemetry.load_mw.get(name, np.nan) for name in outlook.load_mw.names])
    load_mw = load_mw[1:] + np.nan_to_num(measured_mw - load_mw[0]) * np.exp(-ahead_hours / LOAD_ERROR_HOURS)

    names, max_mw = outlook.max_mw.names, outlook.max_mw.at(moments)
    measured_mw = np.array([telemetry.units[name].get("available_mw", np.nan) for name in names])
    error_mw = np.nan_to_num(measured_mw - max_mw[0]) * np.exp(-ahead_hours / WEATHER_ERROR_HOURS)
    daylight = np.minimum(max_mw[1:] / np.maximum(max_mw[0], 1e-3), 1.0)
    error_mw *= np.where([name in solar for name in names], daylight, 1.0)
    max_mw = np.maximum(max_mw[1:] + error_mw, np.minimum(max_mw[1:], 0.0))

    # What must be taken, such as rooftop solar, moves with what is available.
    min_mw = outlook.min_mw.at(moments[1:])
    for column, name in enumerate(outlook.min_mw.names):
        if name in outlook.max_mw.position:
            moved_mw = min_mw[:, column] + error_mw[:, outlook.max_mw.position[name]]
            min_mw[:, column] = np.maximum(moved_mw, np.minimum(min_mw[:, column], 0.0))

    return Forecast(
        load_mw=_by_name(series.bus_ids, (series.to_buses @ load_mw.T).T),
        max_mw=_by_name(names, max_mw),
        min_mw=_by_name(outlook.min_mw.names, min_mw),
        reserve_mw=_by_name(outlook.reserve_mw.names, outlook.reserve_mw.at(moments[1:])),
    )


def _by_name(names: list[str], values: np.ndarray) -> dict[str, list[float]]:
    return dict(zip(names, values.T.round(_DECIMALS).tolist(), strict=True))
