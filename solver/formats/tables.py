"""The one reader of tables, tolerant of how spreadsheets and people save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from solver.case.refusals import suggestion
from solver.errors import CaseError
from solver.formats.cells import Sheet, StoredNumber, UncomputedFormula, from_cell
from solver.formats.headers import MissingColumnsError, find_header, trimmed
from solver.formats.names import name_key, without_zero_decimals
from solver.formats.numerals import decimal_marks, parse_number
from solver.formats.problems import Problems
from solver.formats.text import Text, read_text
from solver.formats.time_columns import read_times

_TOTALS = frozenset({"total", "totals", "total:", "grand total", "subtotal", "sum"})
_CERTAIN_DECIMAL_COMMA = re.compile(r"\d,(?:\d{1,2}|\d{4,})\b")
_CERTAIN_DECIMAL_POINT = re.compile(r"\.(?:\d{1,2}|\d{4,})\b")
_ONLY_NUMERALS = re.compile(r"[0-9.eE+ -]*")
_NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "on", "x", "wahr", "ja", "vrai", "oui"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "off", "falsch", "nein", "faux", "non"), False),
}
_ZONE_COLUMN = "Time Zone"


def guarded_name(name: str) -> str:
    """A row's first cell as it must be written, lest an item called Total be taken for a row of totals."""
    return f"'{name}" if name.casefold() in _TOTALS else name


def parse_flag(text: str) -> bool:
    if (flag := _FLAGS.get(without_zero_decimals(text).casefold())) is None:
        raise ValueError(f"must be yes or no, not {text!r:.40}")
    return flag


@dataclass(frozen=True)
class Row:
    table: "Table"
    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        """The file, the line and, where the table has a column of ids, the item."""
        position = self.table.position(self.table.id_column) if self.table.id_column else None
        item = "" if position is None else self.cells[position]
        return self.table.place(self.line) + (f": {self.table.id_column} {item!r:.100}" if item else "")

    def refusal(self, column: str, cause: str) -> CaseError:
        place = self.table.place(self.line) if column == self.table.id_column else self.place
        return CaseError(f"{place}: {column}: {cause}")

    def optional_text(self, column: str) -> str:
        """The cell, trimmed; empty if the table has no such column."""
        position = self.table.position(column)
        cell = "" if position is None else self.cells[position]
        if isinstance(cell, UncomputedFormula):
            raise self.refusal(column, "is a formula saved without its value; open the workbook and save it again")
        return cell

    def has_value(self, column: str) -> bool:
        """False if the cell is empty, says NA or the like, or the table has no such column."""
        return self.optional_text(column).casefold() not in _NO_VALUE

    def text(self, column: str) -> str:
        self.table.require(column)
        if not (cell := self.optional_text(column)):
            raise self.refusal(column, "is empty")
        return cell

    def optional_number(self, column: str) -> float | None:
        return self.number(column) if self.has_value(column) else None

    def number(self, column: str) -> float:
        cell = self.text(column)
        try:
            return parse_number(cell, lambda: {"."} if isinstance(cell, StoredNumber) else self.table.decimal_marks)
        except ValueError as error:
            raise self.refusal(column, str(error)) from None

    def flag(self, column: str, default: bool = False) -> bool:
        """Yes or no, true or false, 1 or 0. An empty cell, or no such column, gives `default`."""
        if not self.has_value(column):
            return default
        try:
            return parse_flag(self.optional_text(column))
        except ValueError as error:
            raise self.refusal(column, str(error)) from None

    def optional_time(self, column: str, zone: tzinfo, month_first: bool | None = None) -> datetime | None:
        return self.time(column, zone, month_first) if self.has_value(column) else None

    def time(self, column: str, zone: tzinfo, month_first: bool | None = None) -> datetime:
        """In UTC. `zone` is that of a time whose cell, `Time Zone` column and heading (`time_utc`) name none."""
        self.text(column)
        moment = self.table.times(column, zone, month_first)[self.line]
        if isinstance(moment, str):
            raise self.refusal(column, moment)
        return moment


class Table:
    """A header and its rows. Columns are found by `name_key`, and the rows are split only when asked for."""

    # To be cleared for a table in which Total is a likely name.
    refuses_totals = True

    def __init__(
        self,
        text: Text | Sheet,
        required: Sequence[str],
        id_column: str | None = None,
        column_headed: Callable[[str], str] = str,
    ) -> None:
        """The header is the first line that has the `required` columns. `id_column` names the item in refusals.

        `column_headed` gives the column that a heading stands for, where people use several words for it.
        """
        self._column_headed = cache(column_headed)
        self.source = text.source
        self.assumptions = text.assumptions
        self.id_column = id_column
        self._sheet = text if isinstance(text, Sheet) else None
        self._header_line, self._delimiter, self.columns, body_start = find_header(text, required, self._column_headed)
        self._body = text.content[body_start:] if isinstance(text, Text) else ""
        self._positions: dict[str, int | None] = {}
        self._times: dict[tuple[str, tzinfo, bool | None, str | None], dict[int, datetime | str]] = {}
        if missing := [column for column in required if self.position(column) is None]:
            causes = "; ".join(map(self._no_column, missing))
            raise MissingColumnsError(f"{self.place()}: {causes}", len(required) - len(missing))

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def place(self, line: int | None = None) -> str:
        """A line of a text file or a row of a sheet, as the user's own program numbers it; by default the header."""
        return f"{self.source}: {self.row_name(line or self._header_line)}"

    def row_name(self, line: int) -> str:
        return f"{'row' if self._sheet else 'line'} {line}"

    def position(self, column: str) -> int | None:
        if column not in self._positions:
            wanted = name_key(column)
            found = (
                [index for index, name in enumerate(self.columns) if name == column]
                or [index for index, key in enumerate(self._keys) if key == wanted]
                or self._under_other_headings(column)
            )
            if len(found) > 1:
                headings = dict.fromkeys(self.columns[index] for index in found)
                as_what = f", as {' and '.join(map(repr, headings))}" if len(headings) > 1 else ""
                raise CaseError(f"{self.place()}: column {column!r} appears more than once{as_what}")
            self._positions[column] = found[0] if found else None
        return self._positions[column]

    def require(self, column: str) -> int:
        if (position := self.position(column)) is None:
            raise CaseError(f"{self.place()}: {self._no_column(column)}")
        return position

    @cached_property
    def rows(self) -> list[Row]:
        """Every row but the blank ones, comments and repeats of the header."""
        rows, width, problems = [], len(self.columns), Problems()
        for line, record in self._records():
            cells = trimmed(record)
            if cells and cells != self.columns and not self._is_comment(cells):
                if cause := self._fault(record, cells):
                    problems.add(CaseError(f"{self.place(line)}: {cause}"))
                rows.append(Row(self, line, self._unguarded(cells) + [""] * (width - len(cells))))
        problems.raise_any()
        return rows

    @cached_property
    def decimal_marks(self) -> set[str]:
        return decimal_marks({cell for row in self.rows for cell in row.cells if not isinstance(cell, StoredNumber)})

    def times(self, column: str, zone: tzinfo, month_first: bool | None = None) -> dict[int, datetime | str]:
        """By line: the time, or why it is refused."""
        key = (column, zone, month_first, self.id_column)
        if key not in self._times:
            in_utc = self._keys[self.require(column)].rstrip(")]").endswith(("utc", "gmt"))
            cells, items = self._cells(column), list(map(cache(name_key), self._cells(self.id_column)))
            zone_names = self._cells(None if in_utc else _ZONE_COLUMN)
            moments = read_times(cells, zone_names, items, UTC if in_utc else zone, month_first)
            self._times[key] = {row.line: moment for row, moment in zip(self.rows, moments, strict=True)}
        return self._times[key]

    def numbers(self, columns: Sequence[str]) -> np.ndarray:
        """Finite numbers, with a row for each of `rows` and a column for each of `columns`."""
        positions = [self.require(column) for column in columns]
        if not self._sheet and (values := self._all_numbers()) is not None:
            return values[:, positions]
        return np.array([[row.number(column) for column in columns] for row in self.rows]).reshape(-1, len(columns))

    def optional_numbers(self, columns: Sequence[str]) -> np.ndarray:
        """Like `numbers`, with NaN where a cell has no value, and refusing with every error."""
        values, problems = np.full((len(self.rows), len(columns)), np.nan), Problems()
        for at, column in enumerate(columns):
            self.require(column)
            if (plain := _plain_numbers(self._cells(column))) is not None:
                values[:, at] = plain
                continue
            for index, row in enumerate(self.rows):
                try:
                    values[index, at] = row.optional_number(column)
                except CaseError as error:
                    problems.add(error)
        problems.raise_any()
        return values

    @cached_property
    def _keys(self) -> list[str]:
        return [name_key(name) for name in self.columns]

    def _under_other_headings(self, column: str) -> list[int]:
        found = [index for index, name in enumerate(self.columns) if self._column_headed(name) == column]
        # A name stands in for an id only where there is nothing better.
        return [index for index in found if self._keys[index] != "name"] or found

    def _no_column(self, column: str) -> str:
        return f"no column {column!r}{suggestion(column, self.columns, cutoff=0.8)}"

    def _cells(self, column: str | None) -> list[str]:
        position = self.position(column) if column else None
        return ["" if position is None else row.cells[position] for row in self.rows]

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        if self._sheet:
            yield from ((line, record) for line, record in self._sheet.records.items() if line > self._header_line)
            return
        reader = csv.reader(io.StringIO(self._body), delimiter=self._delimiter, skipinitialspace=True)
        line = self._header_line + 1
        try:
            for record in reader:
                yield line, record
                line = self._header_line + reader.line_num + 1
        except csv.Error as error:
            raise CaseError(f"{self.place(line)}: {error}; is a quote left open?") from None

    def _is_comment(self, cells: list[str]) -> bool:
        if len(cells) == 1 and cells[0].startswith("```"):
            return True
        return cells[0].startswith("# ") and (not self._sheet or len(cells) == 1)

    def _unguarded(self, cells: list[str]) -> list[str]:
        if cells[0].startswith("'") and guarded_name(cells[0][1:]) == cells[0]:
            cells = [cells[0][1:], *cells[1:]]
        return [from_cell(cell) for cell in cells] if self._has_guards else cells

    @cached_property
    def _has_guards(self) -> bool:
        return "'" in self._body

    def _fault(self, record: list[str], cells: list[str]) -> str | None:
        if len(cells) > len(self.columns):
            return f"has {len(cells)} values, but the header has {len(self.columns)}"
        if self.refuses_totals and (label := next(filter(None, cells))).casefold() in _TOTALS:
            return f"{label!r} begins a row of totals, which would be read as data; remove it"
        if not self._sheet and any(
            "\n" in cell and cell.count(self._delimiter) >= len(self.columns) - 1 for cell in record
        ):
            return "a quote is left open, and takes in the rows after it"
        return None

    def _all_numbers(self) -> np.ndarray | None:
        """The fast way, for a table of nothing but numbers. The slow way reads the rest, or says what is wrong."""
        commas = self._delimiter != "," and "." not in self._body and _CERTAIN_DECIMAL_COMMA.search(self._body)
        try:
            values = pd.read_csv(
                io.BytesIO(self._body.encode()),
                sep=self._delimiter,
                decimal="," if commas else ".",
                header=None,
                dtype=float,
                na_filter=False,
            ).to_numpy()
        except ValueError:
            return None
        return values if values.shape[1] == len(self.columns) and np.isfinite(values).all() else None


def read_table(path: Path, required: Sequence[str], id_column: str | None = None) -> Table:
    return Table(read_text(path), required, id_column)


def _plain_numbers(cells: list[str]) -> np.ndarray | None:
    """The fast way, for a column in which some number shows that the point is a decimal point, or none has one."""
    text = " ".join(cells)
    if not _ONLY_NUMERALS.fullmatch(text) or ("." in text and not _CERTAIN_DECIMAL_POINT.search(text)):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in cells])
    except ValueError:
        return None
    return None if np.isinf(values).any() else values
