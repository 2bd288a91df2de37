"""Finds a table's header, and its delimiter, below any titles."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from solver.errors import CaseError
from solver.formats.cells import Sheet, from_cell
from solver.formats.names import name_key
from solver.formats.text import Text

_DELIMITERS = ",;\t|"
_MOST_TITLE_LINES = 50
_LINE = re.compile(r".*\n?")
_PADDING = " \t\n\xa0\u202f\u200b\ufeff"


class MissingColumnsError(CaseError):
    """The table may be another than the one looked for. `found_count` tells how near it came."""

    def __init__(self, message: str, found_count: int = 0) -> None:
        super().__init__(message)
        self.found_count = found_count


class Header(NamedTuple):
    line: int
    delimiter: str
    columns: list[str]
    body_start: int


def trimmed(record: list[str]) -> list[str]:
    cells = [cell.strip(_PADDING) if type(cell) is str else cell for cell in record]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_header(text: Text | Sheet, required: Sequence[str], column_headed: Callable[[str], str]) -> Header:
    """The line and delimiter that give most of the required columns."""
    wanted = {name_key(column) for column in required}
    best, most_found = None, 0
    for header in _possible_headers(text):
        found = len(
            wanted.intersection(
                name_key(name) for heading in header.columns for name in (heading, column_headed(heading))
            )
        )
        if found > most_found:
            best, most_found = header, found
        if most_found == len(wanted):
            break
    if best is None:
        raise MissingColumnsError(f"{text.source}: no header line with the columns {', '.join(required)}")
    return best


def _possible_headers(text: Text | Sheet) -> Iterator[Header]:
    if isinstance(text, Sheet):
        for number, record in islice(text.records.items(), _MOST_TITLE_LINES):
            yield Header(number, "", trimmed(record), 0)
        return
    for number, line in enumerate(islice(_LINE.finditer(text.content), _MOST_TITLE_LINES), start=1):
        for delimiter in _DELIMITERS:
            with suppress(csv.Error):
                record = next(csv.reader([line[0]], delimiter=delimiter, skipinitialspace=True), [])
                yield Header(number, delimiter, [from_cell(name) for name in trimmed(record)], line.end())
