"""A case file's matrices and lists of names, with the line that each row came from."""

import math
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from solver.errors import CaseError
from solver.formats.matpower.statements import STRING, Value, code_refusal, find_assignments
from solver.formats.text import Text

_COST_COLUMNS = {"MODEL": 0, "STARTUP": 1, "NCOST": 3}
# The columns that a DC dispatch uses, by MATPOWER's names, counted from zero.
_COLUMNS = {
    "bus": {"BUS_I": 0, "BUS_TYPE": 1, "PD": 2, "GS": 4, "BUS_AREA": 6},
    "gen": {"GEN_BUS": 0, "GEN_STATUS": 7, "PMAX": 8, "PMIN": 9},
    "branch": {
        **{"F_BUS": 0, "T_BUS": 1, "BR_R": 2, "BR_X": 3, "RATE_A": 5, "RATE_B": 6, "RATE_C": 7},
        **{"TAP": 8, "SHIFT": 9, "BR_STATUS": 10},
    },
    "dcline": {"F_BUS": 0, "T_BUS": 1, "BR_STATUS": 2, "PMIN": 9, "PMAX": 10, "LOSS0": 15, "LOSS1": 16},
    "gencost": _COST_COLUMNS,
    "dclinecost": _COST_COLUMNS,
}
_FIELDS = {*_COLUMNS, "version", "baseMVA", "bus_name", "gen_name", "gentype", "genfuel"}
_CELL_TOKEN = re.compile(rf"({STRING})|([;\n])|[^\s,;]+")
_TIGHT_COMMA = re.compile(r"\d,\d")
_SPACE_BETWEEN_NUMBERS = re.compile(r"\d\s+[-+.\d]")


@dataclass(frozen=True, slots=True)
class Row:
    source: str
    matrix: str
    line: int
    index: int
    values: list[float]

    @property
    def place(self) -> str:
        return f"{self.source}: line {self.line}: mpc.{self.matrix} row {self.index}"

    def refusal(self, column: str, cause: str) -> CaseError:
        return CaseError(f"{self.place}: {column}: {cause}")

    def limit(self, column: str) -> float:
        """A number that may be infinite."""
        value = self.values[_COLUMNS[self.matrix][column]]
        if math.isnan(value):
            raise self.refusal(column, "must be a number, not NaN")
        return value

    def number(self, column: str) -> float:
        if math.isinf(value := self.limit(column)):
            raise self.refusal(column, "must be a finite number, not Inf")
        return value

    def whole(self, column: str) -> int:
        if not (value := self.number(column)).is_integer():
            raise self.refusal(column, f"must be a whole number, not {value:g}")
        return int(value)

    def bus(self, column: str, known: Collection[str]) -> str:
        if (bus := str(self.whole(column))) not in known:
            raise self.refusal(column, f"unknown bus {bus}")
        return bus


class CaseFile:
    def __init__(self, text: Text) -> None:
        self.source = text.source
        assignments = find_assignments(text, _FIELDS)
        self.name = assignments.function_name
        self.unused_fields = assignments.unused_fields
        self._values = assignments.values

    def __contains__(self, field: str) -> bool:
        return field in self._values

    def refusal(self, field: str, cause: str) -> CaseError:
        return CaseError(f"{self.source}: line {self._value(field).line}: mpc.{field}: {cause}")

    def scalar(self, field: str) -> float:
        code = self._value(field).code
        try:
            return float(code.strip("[]'\" \t\n;"))
        except ValueError:
            raise self.refusal(field, f"must be a number, not {code!r:.40}") from None

    def rows(self, matrix: str) -> list[Row]:
        rows: list[Row] = []
        for line, code in self._row_codes(matrix):
            row = Row(self.source, matrix, line, len(rows) + 1, [])
            row.values.extend(_numbers(code, row))
            rows.append(row)
        _check_widths(rows, matrix)
        return rows

    def names(self, field: str) -> list[list[str]]:
        """The rows of a cell array of text; none if the field is absent."""
        if field not in self:
            return []
        rows: list[list[str]] = [[]]
        for token in _CELL_TOKEN.finditer(self._inside(field, "{}", "[]")):
            if token[2]:
                rows.append([])
            else:
                quote = token[0][0]
                rows[-1].append(token[0][1:-1].replace(quote * 2, quote).strip() if token[1] else token[0])
        return [row for row in rows if row]

    def _value(self, field: str) -> Value:
        if field not in self._values:
            raise CaseError(f"{self.source}: mpc.{field} is missing")
        return self._values[field]

    def _inside(self, field: str, *brackets: str) -> str:
        value = self._value(field)
        # A list of names may be transposed, since it is read in either direction.
        code = value.code if field in _COLUMNS else value.code.removesuffix("'")
        if code[:1] + code[-1:] not in brackets:
            shown = code if len(code) < 40 else f"{code[:10]} … {code[-20:]}"
            raise code_refusal(self.source, value.line, f"mpc.{field} = {shown}")
        return code[1:-1]

    def _row_codes(self, matrix: str) -> Iterator[tuple[int, str]]:
        for line, codes in enumerate(self._inside(matrix, "[]").split("\n"), start=self._value(matrix).line):
            for code in codes.split(";"):
                if code.strip(", \t"):
                    yield line, code


def _numbers(code: str, row: Row) -> Iterator[float]:
    if "," in code and _TIGHT_COMMA.search(code) and _SPACE_BETWEEN_NUMBERS.search(code):
        raise CaseError(f"{row.place}: a comma between digits separates two values in MATLAB; write decimals as 1.5")
    for column, word in enumerate(code.replace(",", " ").split(), start=1):
        try:
            yield float(word)
        except ValueError:
            raise row.refusal(f"column {column}", f"must be a plain number, not {word!r:.40}") from None


def _check_widths(rows: list[Row], matrix: str) -> None:
    usual = Counter(len(row.values) for row in rows).most_common(1)
    last_column, last_index = max(_COLUMNS[matrix].items(), key=lambda column: column[1])
    for row in rows:
        # A cost row states its own length. In any other, a value too few or too many shifts the rest.
        if len(row.values) != usual[0][0] and _COLUMNS[matrix] is not _COST_COLUMNS:
            raise CaseError(f"{row.place}: has {len(row.values)} values, but other rows have {usual[0][0]}")
        if len(row.values) <= last_index:
            raise row.refusal(last_column, f"is column {last_index + 1}, but the row has {len(row.values)} values")
