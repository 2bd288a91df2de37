"""A load model for each zone: a regression on calendar and weather, corrected by its own recent errors."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, tzinfo

import numpy as np
import pandas as pd

from market.forecasting.drivers import Calendar, calendar_of, holiday_names, weather_columns
from market.forecasting.hours import CUT_OFF, DAY, HOUR, hourly, hours_between
from market.forecasting.levels import clean_levels, scales_of, to_mw
from market.forecasting.persistence import MEMORY_HOURS, fit_persistence, persisting
from market.forecasting.regression import fit_regression, regressed
from market.forecasting.weather import Weather
from solver.errors import CaseError
from solver.formats import zone_named

LEAST_DAYS = 7
MOST_DAYS = 4 * 365
_LEAST_HOURS = LEAST_DAYS * 24 // 2
# Seasons and a trend can be told apart only once the history has come round the year.
_SEASONS_NEED_DAYS = 350
# How fast old load loses its say. Without seasons, the recent weeks must stand for the present one.
_HALF_LIFE_DAYS, _HALF_LIFE_WITHOUT_SEASONS_DAYS = 730, 60
# The weather's build-up needs some days to settle before the errors that are remembered.
_LOOK_BACK = MEMORY_HOURS * HOUR + 7 * DAY
_LONGEST_SILENCE = 366 * DAY


@dataclass(frozen=True)
class Inputs:
    # By zone, hourly or finer, under a UTC index of period starts.
    load_mw: pd.DataFrame
    timezone: str
    # Whose holidays are kept.
    region: str
    weather: Weather | None = None
    # What refusals call the load.
    source: str = "load history"

    @property
    def zone(self) -> tzinfo:
        return zone_named(self.timezone)


@dataclass(frozen=True)
class Fit:
    regression: np.ndarray
    persistence: np.ndarray


@dataclass(frozen=True)
class Model:
    """Nothing but numbers and names, so that it can be stored as data."""

    first_hour: pd.Timestamp
    last_hour: pd.Timestamp
    has_seasons: bool
    holidays: list[str]
    scales_mw: dict[str, float]
    # By zone. The first serves the hours that have no weather.
    calendar_fits: dict[str, Fit]
    weather_fits: dict[str, Fit]

    def calendar(self, hours: pd.DatetimeIndex, inputs: Inputs) -> Calendar:
        seasons_until = self.last_hour if self.has_seasons else None
        return calendar_of(hours, inputs.zone, inputs.region, self.holidays, seasons_until)


@dataclass(frozen=True)
class Prediction:
    # Hourly, by zone, from the first hour whose load is not known.
    load_mw: pd.DataFrame
    # By hour: whether every zone had weather.
    has_weather: pd.Series


def checked_history(inputs: Inputs, until: datetime) -> tuple[pd.DataFrame, np.ndarray]:
    """The hourly load to train on, and its clean levels. Too little of it is refused."""
    load_mw = _known(inputs, until).iloc[-MOST_DAYS * 24 :]
    levels = clean_levels(load_mw.to_numpy(), scales_of(load_mw))
    for name, count in zip(load_mw, np.isfinite(levels).sum(axis=0), strict=True):
        if len(load_mw) < LEAST_DAYS * 24 or count < _LEAST_HOURS:
            raise CaseError(
                f"{inputs.source}: zone {name!r:.100}: has {count} hours of load before {_shown(until, inputs)}, "
                f"but a model needs {LEAST_DAYS} days"
            )
    return load_mw, levels


def train(inputs: Inputs, until: datetime) -> Model:
    """From the load before `until`, and none after."""
    load_mw, levels = checked_history(inputs, until)
    hours, zones, scales_mw = load_mw.index, list(load_mw), scales_of(load_mw)
    has_seasons = bool(load_mw.count().min() >= _SEASONS_NEED_DAYS * 24)
    scales = dict(zip(zones, scales_mw.tolist(), strict=True))
    model = Model(hours[0], hours[-1], has_seasons, holiday_names(inputs.region, hours), scales, {}, {})
    calendar = model.calendar(hours, inputs)
    half_life_days = _HALF_LIFE_DAYS if has_seasons else _HALF_LIFE_WITHOUT_SEASONS_DAYS
    weights = 0.5 ** (np.arange(len(hours))[::-1] / 24 / half_life_days)
    origins = np.flatnonzero(calendar.clock_hour == CUT_OFF.hour - 1)

    def fits(drivers: np.ndarray, columns: list[int]) -> dict[str, Fit]:
        has_drivers = np.isfinite(drivers).all(axis=1)
        if not (columns := [at for at in columns if np.isfinite(levels[has_drivers, at]).sum() >= _LEAST_HOURS]):
            return {}
        regression = fit_regression(drivers, calendar.clock_hour, levels[:, columns], weights)
        errors = levels[:, columns] - regressed(regression, drivers, calendar.clock_hour)
        return {zones[at]: Fit(regression[n], fit_persistence(errors[:, n], origins)) for n, at in enumerate(columns)}

    weather_fits: dict[str, Fit] = {}
    for drivers, columns in _with_weather(inputs, zones, hours, calendar):
        weather_fits |= fits(drivers, columns)
    return replace(model, calendar_fits=fits(calendar.columns, list(range(len(zones)))), weather_fits=weather_fits)


def predict(model: Model, inputs: Inputs, until: datetime, end: datetime) -> Prediction:
    """Every hour from the end of the load that is known at `until`, up to `end`."""
    zones, scales_mw = list(model.scales_mw), np.array(list(model.scales_mw.values()))
    recent_mw = _known(inputs, until, _LOOK_BACK)[zones]
    if end - recent_mw.index[-1] > _LONGEST_SILENCE:
        raise CaseError(f"{inputs.source}: ends at {_shown(recent_mw.index[-1] + HOUR, inputs)}, over a year too soon")
    hours, known = hours_between(recent_mw.index[0], end), len(recent_mw)
    calendar, levels = model.calendar(hours, inputs), clean_levels(recent_mw.to_numpy(), scales_mw)

    def expected(fits: dict[str, Fit], drivers: np.ndarray, columns: list[int]) -> np.ndarray:
        chosen = [fits[zones[at]] for at in columns]
        usual = regressed(np.array([fit.regression for fit in chosen]), drivers, calendar.clock_hour)
        errors = levels[:, columns] - usual[:known]
        lasting = [persisting(fit.persistence, errors[:, n], len(hours) - known) for n, fit in enumerate(chosen)]
        return usual[known:] + np.transpose(lasting)

    ahead = np.full((len(hours) - known, len(zones)), np.nan)
    for drivers, columns in _with_weather(inputs, zones, hours, calendar):
        if columns := [at for at in columns if zones[at] in model.weather_fits]:
            ahead[:, columns] = expected(model.weather_fits, drivers, columns)
    if (lacks_weather := np.isnan(ahead)).any():
        ahead = np.where(lacks_weather, expected(model.calendar_fits, calendar.columns, list(range(len(zones)))), ahead)
    load_mw = to_mw(ahead, scales_mw)
    # Only a zone that has been seen to export may be forecast to.
    load_mw = np.where((levels < 0).any(axis=0), load_mw, np.maximum(load_mw, 0.0))
    return Prediction(pd.DataFrame(load_mw, hours[known:], zones), pd.Series(~lacks_weather.any(axis=1), hours[known:]))


def _known(inputs: Inputs, until: datetime, look_back: timedelta = MOST_DAYS * DAY) -> pd.DataFrame:
    """The one place where load enters a model, so that nothing after `until` can."""
    readings = inputs.load_mw[inputs.load_mw.index < until].dropna(how="all")
    if not readings.empty:
        readings = hourly(readings[readings.index > readings.index[-1] - look_back], inputs.zone, until)
    if readings.empty:
        raise CaseError(f"{inputs.source}: has no load before {_shown(until, inputs)}; a model needs {LEAST_DAYS} days")
    return readings


def _with_weather(
    inputs: Inputs, zones: list[str], hours: pd.DatetimeIndex, calendar: Calendar
) -> Iterator[tuple[np.ndarray, list[int]]]:
    """The drivers for each mix of stations, and the positions of the zones that have that mix."""
    if weather := inputs.weather:
        sharing = defaultdict(list)
        for position, name in enumerate(zones):
            sharing[weather.mix(name)].append(position)
        for mix, columns in sharing.items():
            yield np.column_stack([calendar.columns, weather_columns(weather.over(hours, mix), calendar)]), columns


def _shown(moment: datetime, inputs: Inputs) -> str:
    return f"{moment.astimezone(inputs.zone):%Y-%m-%d %H:%M %Z}"
