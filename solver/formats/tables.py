"""The one reader of delimited tables, tolerant of how spreadsheets and people save them."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from solver.case.refusals import suggestion
from solver.errors import CaseError
from solver.formats.numerals import decimal_marks, parse_number
from solver.formats.text import Text, read_text

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 50
_LINE = re.compile(r".*\n?")
_SPACING = re.compile(r"[\s_-]+")
_WHOLE_NUMBER = re.compile(r"(\d+)[.,]0+")
_TOTALS = frozenset({"total", "totals", "total:", "grand total", "subtotal", "sum"})
_PADDING = " \t\n\xa0\u202f\u200b\ufeff"
_CERTAIN_DECIMAL_COMMA = re.compile(r"\d,(?:\d{1,2}|\d{4,})\b")
_NO_VALUE = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-"})


def without_zero_decimals(name: str) -> str:
    """Undo the `.0` that a spreadsheet or a data frame adds to an id or a heading that is a whole number."""
    return whole[1] if (whole := _WHOLE_NUMBER.fullmatch(name)) else name


def name_key(name: str) -> str:
    """A name without its case and spacing, so that `Bus ID`, `bus_id` and `BUSID` are the same."""
    return _SPACING.sub("", unicodedata.normalize("NFKC", without_zero_decimals(name))).casefold()


@dataclass(frozen=True)
class Row:
    table: "Table"
    line: int
    cells: list[str]

    @property
    def place(self) -> str:
        """The file, the line and, where the table has a column of ids, the item."""
        item = self.optional_text(self.table.id_column) if self.table.id_column else ""
        return f"{self.table.source}: line {self.line}" + (f": {self.table.id_column} {item!r:.100}" if item else "")

    def refusal(self, column: str, cause: str) -> CaseError:
        place = f"{self.table.source}: line {self.line}" if column == self.table.id_column else self.place
        return CaseError(f"{place}: {column}: {cause}")

    def optional_text(self, column: str) -> str:
        """The cell, trimmed; empty if the table has no such column."""
        position = self.table.position(column)
        return "" if position is None else self.cells[position]

    def text(self, column: str) -> str:
        self.table.require(column)
        if not (cell := self.optional_text(column)):
            raise self.refusal(column, "is empty")
        return cell

    def optional_number(self, column: str) -> float | None:
        """None if the cell is empty, says NA or the like, or the table has no such column."""
        return None if self.optional_text(column).casefold() in _NO_VALUE else self.number(column)

    def number(self, column: str) -> float:
        cell = self.text(column)
        try:
            return parse_number(cell, lambda: self.table.decimal_marks)
        except ValueError as error:
            raise self.refusal(column, str(error)) from None


class Table:
    """A header and its rows. Columns are found by `name_key`, and the rows are split only when asked for."""

    def __init__(self, text: Text, required: Sequence[str], id_column: str | None = None) -> None:
        """The header is the first line that has the `required` columns. `id_column` names the item in refusals."""
        self.source = text.source
        self.assumptions = text.assumptions
        self.id_column = id_column
        self._header_line, self._delimiter, self.columns, body_start = _find_header(text, required)
        self._body = text.content[body_start:]
        self._positions: dict[str, int | None] = {}
        for column in required:
            self.require(column)

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    def position(self, column: str) -> int | None:
        if column not in self._positions:
            found = [index for index, name in enumerate(self.columns) if name == column] or [
                index for index, key in enumerate(self._keys) if key == name_key(column)
            ]
            if len(found) > 1:
                raise CaseError(f"{self.source}: line {self._header_line}: column {column!r} appears more than once")
            self._positions[column] = found[0] if found else None
        return self._positions[column]

    def require(self, column: str) -> int:
        if (position := self.position(column)) is None:
            hint = suggestion(column, self.columns, cutoff=0.8)
            raise CaseError(f"{self.source}: line {self._header_line}: no column {column!r}{hint}")
        return position

    @cached_property
    def rows(self) -> list[Row]:
        """Every row but the blank ones, comments and repeats of the header."""
        reader = csv.reader(io.StringIO(self._body), delimiter=self._delimiter, skipinitialspace=True)
        rows, width, line = [], len(self.columns), self._header_line + 1
        try:
            for record in reader:
                cells = _trimmed(record)
                if cells and cells != self.columns and not cells[0].startswith("# "):
                    self._check_row(record, cells, line)
                    rows.append(Row(self, line, cells + [""] * (width - len(cells))))
                line = self._header_line + reader.line_num + 1
        except csv.Error as error:
            raise CaseError(f"{self.source}: line {line}: {error}; is a quote left open?") from None
        return rows

    @cached_property
    def decimal_marks(self) -> set[str]:
        return decimal_marks({cell for row in self.rows for cell in row.cells})

    def numbers(self, columns: Sequence[str]) -> np.ndarray:
        """Finite numbers, with a row for each of `rows` and a column for each of `columns`."""
        positions = [self.require(column) for column in columns]
        if (values := self._all_numbers()) is not None:
            return values[:, positions]
        return np.array([[row.number(column) for column in columns] for row in self.rows]).reshape(-1, len(columns))

    @cached_property
    def _keys(self) -> list[str]:
        return [name_key(name) for name in self.columns]

    def _check_row(self, record: list[str], cells: list[str], line: int) -> None:
        where = f"{self.source}: line {line}"
        if len(cells) > len(self.columns):
            raise CaseError(f"{where}: has {len(cells)} values, but the header has {len(self.columns)}")
        if cells[0].casefold() in _TOTALS:
            raise CaseError(f"{where}: {cells[0]!r} begins a row of totals, which would be read as data; remove it")
        if any(cell.count(self._delimiter) >= len(self.columns) - 1 and "\n" in cell for cell in record):
            raise CaseError(f"{where}: a quote is left open, and takes in the rows after it")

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


def _trimmed(record: list[str]) -> list[str]:
    cells = [cell.strip(_PADDING) for cell in record]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _find_header(text: Text, required: Sequence[str]) -> tuple[int, str, list[str], int]:
    """The line and delimiter that give most of the required columns, those columns, and where the rows begin."""
    wanted = {name_key(column) for column in required}
    best, most_found = None, 0
    for number, line in enumerate(islice(_LINE.finditer(text.content), _MOST_TITLE_LINES), start=1):
        for delimiter in _DELIMITERS:
            try:
                columns = _trimmed(next(csv.reader([line[0]], delimiter=delimiter, skipinitialspace=True), []))
            except csv.Error:
                continue
            found = len(wanted.intersection(map(name_key, columns)))
            if found > most_found:
                best, most_found = (number, delimiter, columns, line.end()), found
        if most_found == len(wanted):
            break
    if best is None:
        raise CaseError(f"{text.source}: no header line with the columns {', '.join(required)}")
    return best
