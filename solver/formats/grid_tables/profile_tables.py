"""One table of values over time: a column for each zone or resource, or a row for each with its name."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from solver.case.fields import LARGEST_NUMBER
from solver.errors import CaseError
from solver.formats.cells import Sheet
from solver.formats.grid_tables.entries import Reading, file_name
from solver.formats.grid_tables.layout import heading_key
from solver.formats.headers import MissingColumnsError
from solver.formats.names import name_key, without_zero_decimals
from solver.formats.problems import Problems
from solver.formats.tables import Row, Table
from solver.formats.text import Text

NYISO_ZONE = "America/New_York"
_TIME = "time"
_TIME_HEADING = re.compile(
    r"(?:time(?:stamp)?|date(?:time)?|start(?:time)?|(?:hour|interval|period)(?:beginning|start|ending|end))"
    r"(?:utc|gmt|local)?"
)
_ENDING = re.compile(r"end(?:ing)?(?:utc|gmt|local)?$")
_NAME_HEADINGS = ("name", "zone", "resource", "unit", "id")
_VALUE_HEADINGS = ("load", "loadmw", "integratedload", "mw", "value", "availablemw")


@dataclass(frozen=True)
class Column:
    """One heading's or name's values by the starts of their periods, in order of time."""

    name: str
    values: pd.Series
    table: Table
    # For each of `values`.
    rows: np.ndarray
    heading: str

    def refusal(self, at: int, cause: str) -> CaseError:
        return self.table.rows[self.rows[at]].refusal(self.heading, cause)


def timed_table(content: Text | Sheet) -> Table | None:
    """None unless it has a column of times."""
    try:
        return Table(content, [_TIME], None, lambda name: _TIME if _TIME_HEADING.fullmatch(heading_key(name)) else name)
    except MissingColumnsError:
        return None


def is_nyiso(table: Table) -> bool:
    """Its postings write the month first, in Eastern time."""
    return table.position("Time Stamp") is not None and any(table.position(name) for name in ("PTID", "NYISO"))


def read_columns(table: Table, zone: tzinfo, reading: Reading) -> Iterator[Column]:
    if not table.rows:
        reading.assumptions.add("Tables of profiles without rows", file_name(table.source))
        return
    time_column = table.columns[table.require(_TIME)]
    name_column, value_column = (_first(table, headings) for headings in (_NAME_HEADINGS, _VALUE_HEADINGS))
    if name_column and value_column:
        table.id_column, headings = name_column, [value_column]
    else:
        headings = _value_headings(table, time_column, reading)
    problems, values = Problems(), np.empty(0)
    with problems.noting():
        times = _times(table, time_column, ZoneInfo(NYISO_ZONE) if is_nyiso(table) else zone)
    with problems.noting():
        values = table.optional_numbers(headings)
        for row, at in np.argwhere(np.abs(values) > LARGEST_NUMBER):
            problems.add(table.rows[row].refusal(headings[at], f"must lie within ±{LARGEST_NUMBER:g}"))
    problems.raise_any()
    if _ENDING.search(heading_key(time_column)):
        times = _beginnings(times)
        reading.assumptions.add("The times end their periods in", file_name(table.source))
    for name, rows in _rows_by_name(table).items():
        rows = rows[np.argsort(times.asi8[rows], kind="stable")]
        for at, heading in enumerate(headings):
            given = rows[~np.isnan(values[rows, at])]
            if given.size:
                yield Column(name or heading, pd.Series(values[given, at], times[given]), table, given, heading)
            else:
                reading.assumptions.add(f"Left out of {file_name(table.source)}, having no values", name or heading)


def _first(table: Table, keys: tuple[str, ...]) -> str | None:
    return next((heading for key in keys for heading in table.columns if heading_key(heading) == key), None)


def _value_headings(table: Table, time_column: str, reading: Reading) -> list[str]:
    headings = []
    for at, heading in enumerate(table.columns):
        cells = (row.cells[at] for row in table)
        if heading == time_column or name_key(heading) == "timezone":
            continue
        if not heading:
            # A first column without a heading holds a data frame's row numbers.
            if at and any(cells):
                raise CaseError(f"{table.place()}: column {at + 1} has values, but no heading")
        elif any(reading.known(heading, what) for what in ("zone", "resource")) or any(map(_has_digit, cells)):
            headings.append(heading)
        else:
            reading.assumptions.add(f"Columns of {file_name(table.source)} that are not read", heading[:100])
    if not headings:
        raise CaseError(f"{table.place()}: has no column of MW beside {time_column}")
    return headings


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _times(table: Table, column: str, zone: tzinfo) -> pd.DatetimeIndex:
    problems, moments = Problems(), table.times(column, zone, is_nyiso(table) or None)
    for row in table:
        if isinstance(cause := moments[row.line], str):
            problems.add(row.refusal(column, cause if row.optional_text(column) else "is empty"))
    problems.raise_any()
    return pd.DatetimeIndex(list(moments.values())).as_unit("us")


def _beginnings(ends: pd.DatetimeIndex) -> pd.DatetimeIndex:
    distinct = ends.unique().sort_values()
    first_length = distinct[1] - distinct[0] if len(distinct) > 1 else pd.Timedelta(hours=1)
    return distinct.insert(0, distinct[0] - first_length)[distinct.get_indexer(ends)]


def _rows_by_name(table: Table) -> dict[str, np.ndarray]:
    if not table.id_column:
        return {"": np.arange(len(table.rows))}
    rows, problems = defaultdict(list), Problems()
    for at, row in enumerate(table):
        if name := _name(row, table.id_column):
            rows[name].append(at)
        else:
            problems.add(row.refusal(table.id_column, "is empty"))
    problems.raise_any()
    return {name: np.array(positions) for name, positions in rows.items()}


def _name(row: Row, column: str) -> str:
    return without_zero_decimals(row.optional_text(column))
