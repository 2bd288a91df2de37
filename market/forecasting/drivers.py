"""What load depends on, as columns of numbers of about the size of one: the calendar and the weather."""

from dataclasses import dataclass
from datetime import date, tzinfo

import numpy as np
import pandas as pd

from market.forecasting.holiday_calendar import holidays_in
from market.forecasting.hours import DAY

_SATURDAY, _SUNDAY = 5, 6
_YEAR_DAYS = 365.25
_HARMONICS = 5
# Load's response to temperature is a line that bends at these, in °C.
_HEATING_BENDS_C = (-5, 3, 10, 15)
_COOLING_BENDS_C = (15, 19, 23, 27, 31)
_DEWPOINT_BENDS_C = (8, 15, 20)
# Buildings warm and cool slowly, and people take days to give in to a heat wave.
_BUILD_UP_HALF_LIVES_HOURS = (2, 10, 40)
# For what a station does not report.
_USUAL_DEWPOINT_SPREAD_C = 7.0
_USUAL = {"wind_m_per_s": 4.0, "cloud_share": 0.6, "precip_mm": 0.0}


@dataclass(frozen=True)
class Calendar:
    """A row for each hour."""

    clock_hour: np.ndarray
    day_number: np.ndarray
    # From 0 on a working day to 1 on a weekend or a holiday.
    off_share: np.ndarray
    # The year's first sine and cosine, and the age in years. No columns where the history is too short to show them.
    slow: np.ndarray
    columns: np.ndarray


def holiday_names(region: str, hours: pd.DatetimeIndex) -> list[str]:
    return sorted({name for year in set(hours.year) for name, _ in holidays_in(region, year).values()})


def calendar_of(
    hours: pd.DatetimeIndex, zone: tzinfo, region: str, names: list[str], seasons_until: pd.Timestamp | None
) -> Calendar:
    """`names` are the holidays with columns of their own. The trend stops at `seasons_until`; None for no seasons."""
    clock = hours.tz_convert(zone).tz_localize(None)
    day_number, days = pd.factorize(clock.normalize())
    by_day = np.array([_day_type(day, region, names) for day in days.date])[day_number]
    off_share, slow, columns = by_day[:, _SATURDAY] + by_day[:, _SUNDAY], np.zeros((len(hours), 0)), [by_day]
    if seasons_until is not None:
        angles = 2 * np.pi * clock.day_of_year.to_numpy()[:, None] / _YEAR_DAYS * np.arange(1, _HARMONICS + 1)
        waves = np.stack([np.sin(angles), np.cos(angles)], axis=2).reshape(len(hours), -1)
        years = np.minimum(((hours - seasons_until) / DAY).to_numpy() / _YEAR_DAYS, 0.0)
        is_summer_time = np.array([bool(day.replace(hour=12, tzinfo=zone).dst()) for day in days.to_pydatetime()])
        slow = np.column_stack([waves[:, :2], years / 2])
        columns += [waves, years, is_summer_time[day_number], waves[:, :4] * off_share[:, None]]
    return Calendar(clock.hour.to_numpy(), day_number, off_share, slow, np.column_stack(columns))


def _day_type(day: date, region: str, names: list[str]) -> np.ndarray:
    def holiday(days_later: int) -> tuple[str, float]:
        other = day + days_later * DAY
        return holidays_in(region, other.year).get(other, ("", 0.0))

    (before, share_before), (name, share), (after, share_after) = map(holiday, (-1, 0, 1))
    # A holiday starts out as a Sunday, so that one that the history never saw is still no working day.
    weekdays = np.zeros(7)
    weekdays[day.weekday()] = 1 - share
    weekdays[_SUNDAY] += share
    works = (day.weekday() < _SATURDAY) * (1 - share)
    is_bridge = (day.weekday() == 0) * share_after + (day.weekday() == 4) * share_before
    is_year_end = (day.month, day.day) >= (12, 24) or (day.month, day.day) <= (1, 2)
    general = [share, works * share_before, works * share_after, works * is_bridge, is_year_end, works * is_year_end]
    own = [(name == known, works * (before == known), works * (after == known)) for known in names]
    return np.concatenate([weekdays, general, np.ravel(own)])


def weather_columns(weather: pd.DataFrame, calendar: Calendar) -> np.ndarray:
    """NaN in the hours without a temperature."""
    weather = weather.fillna(_USUAL | {"dewpoint_c": weather["temp_c"] - _USUAL_DEWPOINT_SPREAD_C})
    by_day = weather.groupby(calendar.day_number)

    def built_up(name: str, half_life_hours: float) -> np.ndarray:
        return weather[name].ewm(halflife=half_life_hours).mean().to_numpy()

    temperatures_c = [
        weather["temp_c"].to_numpy(),
        *(built_up("temp_c", hours) for hours in _BUILD_UP_HALF_LIVES_HOURS),
        by_day["temp_c"].transform("max").to_numpy(),
    ]
    heating, cooling = _below(built_up("temp_c", 4), (14,)), _above(built_up("temp_c", 4), (17,))
    damp = [_above(built_up("dewpoint_c", hours), _DEWPOINT_BENDS_C) for hours in (1, 12)]
    # Cloud darkens rooms and shades rooftop solar, whose share grows with the years.
    gloom = np.column_stack(
        [
            built_up("cloud_share", 1) ** 2 - 0.5,
            by_day["cloud_share"].transform("mean") - 0.5,
            np.sqrt(built_up("precip_mm", 2)) / 2,
            np.minimum(built_up("temp_c", 1) - built_up("dewpoint_c", 1), 12) / 10 - 0.7,
        ]
    )
    wind = built_up("wind_m_per_s", 3)[:, None] / 8 - 0.5
    modifiers = np.column_stack([calendar.off_share, calendar.slow, gloom, wind])
    return np.column_stack(
        [
            *(_below(values, _HEATING_BENDS_C) for values in temperatures_c),
            *(_above(values, _COOLING_BENDS_C) for values in temperatures_c),
            *damp,
            gloom,
            wind,
            *(gloom * column[:, None] / 2 for column in calendar.slow.T),
            heating * modifiers / 2,
            cooling * np.column_stack([modifiers, damp[0][:, 1]]),
        ]
    )


def _above(values_c: np.ndarray, bends_c: tuple[int, ...]) -> np.ndarray:
    return np.maximum(values_c[:, None] - bends_c, 0) / 10


def _below(values_c: np.ndarray, bends_c: tuple[int, ...]) -> np.ndarray:
    return np.maximum(bends_c - values_c[:, None], 0) / 10
