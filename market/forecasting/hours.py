"""Local days as runs of UTC hours, and readings as hourly means. A day has 23, 24 or 25 of them."""

from datetime import UTC, date, datetime, time, timedelta, tzinfo

import numpy as np
import pandas as pd

HOUR = timedelta(hours=1)
DAY = timedelta(days=1)
HOUR_SECONDS = 3600
# When the day-ahead market closes, by the local clock of the day before.
CUT_OFF = time(5)
DAYS_AHEAD = 7


def day_start(day: date, zone: tzinfo) -> datetime:
    return datetime.combine(day, time(), zone).astimezone(UTC)


def cut_off(day: date, zone: tzinfo) -> datetime:
    """No load after this moment may go into the forecast for `day`."""
    return datetime.combine(day - DAY, CUT_OFF, zone).astimezone(UTC)


def hour_start(moment: datetime, zone: tzinfo) -> datetime:
    return moment.astimezone(zone).replace(minute=0, second=0, microsecond=0).astimezone(UTC)


def hours_between(start: datetime, end: datetime) -> pd.DatetimeIndex:
    return index_of(np.arange(round(start.timestamp()), round(end.timestamp()), HOUR_SECONDS))


def lead_days(hours: pd.Index, issued_on: date, zone: tzinfo) -> np.ndarray:
    """How many local days after `issued_on` each hour lies."""
    return np.array([(day - issued_on).days for day in pd.DatetimeIndex(hours).tz_convert(zone).date])


def seconds_of(index: pd.Index) -> np.ndarray:
    return pd.DatetimeIndex(index).as_unit("s").asi8


def index_of(seconds: np.ndarray) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(seconds, dtype=np.int64).astype("datetime64[s]"), tz=UTC)


def ended_by(readings: pd.DataFrame, moment: datetime) -> tuple[pd.DataFrame, np.ndarray]:
    """The readings whose periods are over by `moment`, and how many seconds each lasts. Stamps begin their periods."""
    begun = readings[readings.index < moment].dropna(how="all")
    begins = seconds_of(begun.index)
    gaps = np.minimum(np.diff(begins, prepend=begins[:1] - HOUR_SECONDS), HOUR_SECONDS)
    # The spacing nearby, so that neither a gap nor a change of metering stretches a reading.
    lengths = pd.Series(gaps).rolling(5, center=True, min_periods=1).median().to_numpy()
    is_over = begins + lengths <= moment.timestamp()
    return begun[is_over], lengths[is_over]


def hourly(readings: pd.DataFrame, zone: tzinfo, until: datetime) -> pd.DataFrame:
    """Means over each local hour that is over by `until`, from the first reading to the last. NaN marks a gap."""
    known, lengths = ended_by(readings, until)
    if known.empty:
        return known
    hours = hours_between(hour_start(known.index[0].to_pydatetime(), zone), hour_start(until, zone))
    if hours.empty:
        return known.iloc[:0]
    position, into = np.divmod(seconds_of(known.index) - seconds_of(hours)[0], HOUR_SECONDS)
    spilt = np.maximum(into + lengths - HOUR_SECONDS, 0)
    positions, weights = np.append(position, position + 1), np.append(lengths - spilt, spilt)

    def means(values: np.ndarray) -> np.ndarray:
        twice = np.tile(values, 2)
        total, covered = (
            np.bincount(positions, weights * part, len(hours))[: len(hours)]
            for part in (np.nan_to_num(twice), np.isfinite(twice))
        )
        return total / np.where(covered > 0, covered, np.nan)

    table = pd.DataFrame({name: means(known[name].to_numpy(float)) for name in known}, index=hours)
    return table.loc[: table.last_valid_index()]
