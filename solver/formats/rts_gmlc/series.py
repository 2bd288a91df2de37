"""One time-series file, with a row for each period or a row for each day."""

from collections.abc import Mapping, Sequence
from datetime import timedelta, timezone

import numpy as np
import pandas as pd

from solver.errors import CaseError
from solver.formats.tables import Table

# The series have 24 hours in every day, as Arizona does, where the system lies.
TIMEZONE = "America/Phoenix"
_STANDARD_TIME = timezone(timedelta(hours=-7))
DATE_COLUMNS = ("Year", "Month", "Day")
MINUTES_PER_DAY = 24 * 60


def read_series(table: Table, names: Mapping[str, Sequence[str]], period_minutes: int) -> pd.DataFrame:
    """A column for each key of `names`, from the first of its headings that the file has. The index is in UTC."""
    periods_per_day = MINUTES_PER_DAY // period_minutes
    by_period = table.position("Period") is not None
    if by_period:
        headings = [
            next((heading for heading in choices if table.position(heading) is not None), choices[0])
            for choices in names.values()
        ]
        numbers = table.numbers([*DATE_COLUMNS, "Period", *headings])
        _require_within(table, "Period", numbers[:, 3], 1, periods_per_day)
        values = numbers[:, 4:]
        minutes = (numbers[:, 3].astype(np.int64) - 1) * period_minutes
    else:
        if table.position(str(periods_per_day + 1)) is not None or table.position(str(periods_per_day)) is None:
            raise CaseError(
                f"{table.source}: needs a Period column, or columns 1 to {periods_per_day} "
                f"for a day's {period_minutes}-minute periods"
            )
        numbers = table.numbers([*DATE_COLUMNS, *map(str, range(1, periods_per_day + 1))])
        values = numbers[:, 3:]
        minutes = np.zeros(len(numbers), dtype=np.int64)
    if not len(numbers):
        raise CaseError(f"{table.source}: has no rows")
    starts = _dates(table, numbers) + minutes.astype("timedelta64[m]")
    order = np.argsort(starts, kind="stable")
    _require_unbroken(table, starts, order, period_minutes if by_period else MINUTES_PER_DAY)
    if (np.diff(order) != 1).any():
        values = values[order]
    if not by_period:
        values = values.reshape(-1, 1).repeat(len(names), axis=1)
    first = pd.Timestamp(starts.min()).tz_localize(_STANDARD_TIME).tz_convert("UTC")
    index = pd.date_range(first, periods=len(values), freq=f"{period_minutes}min", unit="us")
    return pd.DataFrame(values, index=index, columns=list(names), copy=False)


def _require_within(table: Table, column: str, values: np.ndarray, lowest: int, highest: int) -> None:
    wrong = np.flatnonzero((values < lowest) | (values > highest) | (values != np.floor(values)))
    if wrong.size:
        cause = f"must be a whole number from {lowest} to {highest}, not {values[wrong[0]]:g}"
        raise table.rows[wrong[0]].refusal(column, cause)


def _dates(table: Table, numbers: np.ndarray) -> np.ndarray:
    for position, (lowest, highest) in enumerate(((1900, 9000), (1, 12), (1, 31))):
        _require_within(table, DATE_COLUMNS[position], numbers[:, position], lowest, highest)
    year, month, day = numbers[:, :3].astype(np.int64).T
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    if (wrong := np.flatnonzero(dates.astype("datetime64[M]") != months)).size:
        raise table.rows[wrong[0]].refusal("Day", f"{months[wrong[0]]} has no day {day[wrong[0]]}")
    return dates


def _require_unbroken(table: Table, starts: np.ndarray, order: np.ndarray, step_minutes: int) -> None:
    step = np.timedelta64(step_minutes, "m")
    if (breaks := np.flatnonzero(np.diff(starts[order]) != step)).size:
        before, after = order[breaks[0]], order[breaks[0] + 1]
        place = table.rows[after].place
        if starts[before] == starts[after]:
            raise CaseError(f"{place}: duplicate of {starts[after]}, also on line {table.rows[before].line}")
        raise CaseError(f"{place}: the series has a gap: nothing from {starts[before] + step} until {starts[after]}")
