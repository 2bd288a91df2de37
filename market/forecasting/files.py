"""What the load, weather and weight files share: a column of times, and names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, tzinfo

import numpy as np

from solver.errors import CaseError
from solver.formats.books import Book
from solver.formats.headers import MissingColumnsError
from solver.formats.names import name_key, without_zero_decimals
from solver.formats.tables import Table

_TIME_COLUMNS = (
    *("hour_beginning_utc", "interval_beginning_utc", "time_utc", "timestamp_utc", "datetime_utc"),
    *("hour_beginning", "interval_beginning", "timestamp", "datetime", "time"),
)
_AMERICAN_ZONE = re.compile(r"[ECMP][SD]T")


def timed_table(book: Book, item_columns: Sequence[str]) -> tuple[Table, str]:
    """The table, and the heading of its column of times. Its ids are in the first of `item_columns` that it has."""
    for name in _TIME_COLUMNS:
        with suppress(MissingColumnsError):
            table = book.table(None, [name])
            if not table.rows:
                raise CaseError(f"{table.source}: has a header but no rows")
            table.id_column = first_column(table, item_columns)
            return table, table.columns[table.require(name)]
    raise CaseError(f"{book.source}: no header line with a column of times, such as hour_beginning_utc or time_utc")


def times_of(table: Table, column: str, zone: tzinfo) -> np.ndarray:
    """Seconds since 1970."""
    month_first = _month_first(table, column, zone)
    return np.array([round(row.time(column, zone, month_first).timestamp()) for row in table], dtype=np.int64)


def _month_first(table: Table, column: str, zone: tzinfo) -> bool | None:
    """Where the dates leave it open: the order that keeps the rows together, or that of their American time zones."""
    if not any(isinstance(moment, str) for moment in table.times(column, zone).values()):
        return None
    spans = {}
    for order in (True, False):
        moments = [moment for moment in table.times(column, zone, order).values() if isinstance(moment, datetime)]
        if len(moments) == len(table.rows):
            spans[order] = (max(moments) - min(moments)).days
    # A day more or less may be no more than a change of the clocks.
    if len(spans) == 2 and abs(spans[True] - spans[False]) > 1:
        return spans[True] < spans[False]
    return all(_AMERICAN_ZONE.fullmatch(row.optional_text("time_zone")) for row in table) or None


def first_column(table: Table, names: Sequence[str]) -> str | None:
    return next((table.columns[at] for name in names if (at := table.position(name)) is not None), None)


def names_of(table: Table, column: str) -> list[str]:
    """Each row's zone or station. One that is typed in several ways keeps its first spelling."""
    texts, first = [row.text(column) for row in table], dict[str, str]()
    names = {text: first.setdefault(name_key(text), without_zero_decimals(text)) for text in dict.fromkeys(texts)}
    return [names[text] for text in texts]
