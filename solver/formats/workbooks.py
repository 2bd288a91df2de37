"""Excel workbooks, in and out."""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from functools import cached_property
from typing import Any
from zipfile import ZipFile

import numpy as np
from openpyxl import Workbook, load_workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from solver.errors import CaseError
from solver.formats import limits
from solver.formats.cells import Sheet, StoredNumber, UncomputedFormula

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
# Some programs write <x:row> for <row>.
_PREFIX = re.compile(rb"<(\w+:)worksheet\b")
_NOT_IN_TITLE = re.compile(r"[\\/*?:\[\]\x00-\x1f]")
_LONGEST_TITLE, _LONGEST_TEXT = 31, 32_767
_LAST_ROW = 2**20
_COLUMN_WIDTHS = (10, 60)
_ROWS_MEASURED = 50
_BOLD = Font(bold=True)


class WorkbookReader:
    """Parses a sheet only when it is asked for."""

    def __init__(self, data: bytes, source: str) -> None:
        self._data, self._source = data, source
        self._has_formulas = False
        with self._reading():
            archive = ZipFile(io.BytesIO(data))
            for name in (name for name in archive.namelist() if name.startswith("xl/worksheets/")):
                markup = archive.read(name)
                end = b"</" + (found[1] if (found := _PREFIX.search(markup, 0, 1000)) else b"")
                limits.check_count(markup.count(end + b"row>"), limits.MOST_ROWS, "rows in a sheet", source)
                limits.check_count(markup.count(end + b"c>"), limits.MOST_SHEET_CELLS, "cells in a sheet", source)
                self._has_formulas |= (b"<f" in markup or b":f" in markup) and bool(_FORMULA.search(markup))
            self._values = load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            self.names: list[str] = [sheet.title for sheet in self._values.worksheets]

    def sheet(self, name: str) -> Sheet:
        source, records, cell_count = f"{self._source}: sheet {name}", dict[int, list[str]](), 0
        with self._reading():
            formulas = _rows(self._formulas[name]) if self._has_formulas else None
            for number, row in enumerate(_rows(self._values[name]), start=1):
                cell_count += len(row)
                # Empty rows are made up for as far as a row's number says.
                limits.check_count(number, _LAST_ROW, "rows", source)
                # Generous, because a row is padded with empty cells up to its last formatted one.
                limits.check_count(cell_count // 10, limits.MOST_SHEET_CELLS, "cells", source)
                limits.check_count(len(records), limits.MOST_ROWS, "rows", source)
                cells = [_text(cell.value) for cell in row]
                for at, written in enumerate(next(formulas) if formulas else ()):
                    # A formula whose value is empty text is marked "str".
                    if written.data_type == "f" and row[at].value is None and row[at].data_type != "str":
                        cells[at] = UncomputedFormula("=")
                if any(cells):
                    records[number] = cells
        return Sheet(source, records)

    @cached_property
    def _formulas(self) -> Any:
        return load_workbook(io.BytesIO(self._data), read_only=True, keep_links=False)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                yield
        except CaseError:
            raise
        except Exception as error:  # openpyxl has no error of its own for a damaged file
            raise CaseError(f"{self._source}: is a workbook that is damaged or cut short; save it again") from error


def write_workbook(sheets: Mapping[str, Iterable[Iterable[Any]]]) -> bytes:
    """Each sheet's first row is its header. A time with a zone is written as text, as Excel's own times have none."""
    workbook = Workbook(write_only=True)
    for name, given in sheets.items():
        sheet = workbook.create_sheet(_NOT_IN_TITLE.sub(" ", name)[:_LONGEST_TITLE].strip("'"))
        rows = [list(row) for row in given]
        sheet.freeze_panes = "A2"
        for at in range(len(rows[0]) if rows else 0):
            width = max(len(str(row[at])) for row in rows[:_ROWS_MEASURED] if at < len(row)) + 2
            sheet.column_dimensions[get_column_letter(at + 1)].width = int(np.clip(width, *_COLUMN_WIDTHS))
        for number, row in enumerate(rows):
            sheet.append([_cell(sheet, value, is_heading=not number) for value in row])
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    # Some programs state a sheet's size wrongly, and the rows beyond it would be lost.
    sheet.reset_dimensions()
    return iter(sheet.iter_rows())


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return StoredNumber(repr(value).removesuffix(".0"))
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _cell(sheet: Any, value: Any, is_heading: bool) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, datetime) and value.tzinfo:
        value = value.isoformat()
    if isinstance(value, float):
        if not math.isfinite(value):
            return None if math.isnan(value) else str(value)
        # openpyxl would write 16 digits, and a float needs 17 to come back the same.
        cell = WriteOnlyCell(sheet, repr(value))
        cell.data_type = "n"
        return cell
    if value is None or isinstance(value, int | Decimal | date | time):
        return value
    if len(str(value)) > _LONGEST_TEXT:
        raise CaseError(f"{value!s:.40}… is longer than the {_LONGEST_TEXT:,} characters that a cell holds; write CSV")
    cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
    if cell.data_type != "s":
        cell.data_type, cell.quotePrefix = "s", True
    if is_heading:
        cell.font = _BOLD
    return cell
