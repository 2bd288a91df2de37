"""Numbers as people and spreadsheets write them in a table's cells."""

import math
import re
from collections.abc import Callable, Iterable

_PLAIN = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?")
# With one separator and three digits after it, 1,234 and 1.234 can each be read in two ways.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SPACERS = " \xa0\u202f\u2009'’"
_WITH_MARK = {
    mark: re.compile(
        rf"[+-]?(?:\d*|[1-9]\d{{0,2}}([{grouping}{_SPACERS}])\d{{3}}(?:\1\d{{3}})*)"
        rf"(?:[{mark}]\d+)?(?:(?<=\d)[eE][+-]?\d+)?"
    )
    for mark, grouping in ((".", ","), (",", "."))
}
_NOT_OF_THE_VALUE = {mark: str.maketrans(mark, ".", other + _SPACERS) for mark, other in ((".", ","), (",", "."))}
_DOLLARS = re.compile(r"(-?)\$ ?(-?[\d.][\d.,]*)|\$? ?\(\$?([\d.][\d.,]*)\)")


def _without_currency(cell: str) -> str:
    """As a spreadsheet formats money: `$1,200.50`, `-$5.00` and, for less than nothing, `($5.00)`."""
    if found := _DOLLARS.fullmatch(cell):
        return f"-{found[3]}" if found[3] else found[1] + found[2]
    return cell


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells use beyond doubt."""
    return {
        mark
        for cell in map(_without_currency, cells)
        for mark, pattern in _WITH_MARK.items()
        if mark in cell and pattern.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell)
    }


def parse_number(cell: str, table_marks: Callable[[], set[str]]) -> float:
    """Read a finite number. `table_marks` gives the marks in use around it, and is asked only in case of doubt."""
    text = _without_currency(cell.replace("−", "-"))
    if doubt := _AMBIGUOUS.fullmatch(text):
        marks = table_marks()
        if len(marks) == 1:
            (mark,) = marks
        elif doubt[1] == ".":
            mark = "."
        else:
            raise ValueError(
                f"{cell!r} could be {text.replace(',', '.')} or {text.replace(',', '')}; write one of those"
            )
        return float(text.translate(_NOT_OF_THE_VALUE[mark]))
    if not _PLAIN.fullmatch(text):
        fitting = [mark for mark, pattern in _WITH_MARK.items() if text.strip("+-") and pattern.fullmatch(text)]
        if not fitting:
            raise ValueError(f"must be a number, not {cell!r:.40}")
        text = text.translate(_NOT_OF_THE_VALUE[fitting[0]])
    if not math.isfinite(number := float(text)):
        raise ValueError(f"must be a finite number, not {cell!r:.40}")
    return number
