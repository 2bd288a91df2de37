"""What a cell's text alone cannot say, and keeping text as text in a file that a spreadsheet may open."""

import re
from dataclasses import dataclass
from typing import Any

# A spreadsheet runs a cell that begins with one of these signs, and the reader skips a line that begins with "# ".
_NEEDS_GUARD = re.compile(r"'*(?:[=+\-@\t\r]|# )")


class StoredNumber(str):
    """A workbook's own number, whose point is a decimal point whatever the cells around it use."""


class UncomputedFormula(str):
    """A formula that was saved without its value."""


@dataclass(frozen=True)
class Sheet:
    """A worksheet's rows that are not blank, each under the number that a spreadsheet shows beside it."""

    source: str
    records: dict[int, list[str]]
    assumptions: tuple[str, ...] = ()


def as_cell(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _NEEDS_GUARD.match(value) else value


def from_cell(text: str) -> str:
    """Undo `as_cell`."""
    return text[1:] if text.startswith("'") and _NEEDS_GUARD.match(text) else text
