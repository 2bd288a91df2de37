"""Rows as checked entries of a case document, with every error noted against its row and column."""

from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from pydantic import ValidationError

from solver.case.refusals import ITEM_NAMES, describe, suggestion
from solver.errors import CaseError
from solver.formats.assumptions import Assumptions
from solver.formats.books import Book
from solver.formats.grid_tables.layout import Layout
from solver.formats.grid_tables.values import read_cell, shape_of
from solver.formats.names import name_key, without_zero_decimals
from solver.formats.problems import Problems
from solver.formats.standing import Document
from solver.formats.tables import Row, Table

_MISSPELT = 0.85
# Finding the nearest name is slow, and nobody reads thousands of them.
_MOST_SUGGESTIONS = 50


@dataclass(frozen=True)
class Entry:
    row: Row
    fields: Document


class Reading:
    """What has been learnt, assumed and found wrong so far."""

    def __init__(self) -> None:
        self.problems, self.assumptions = Problems(), Assumptions()
        # By what they are. Those of a table that could not be read are None, and references to them pass.
        self.ids: dict[str, dict[str, None] | None] = defaultdict(dict)
        self._by_key: dict[str, dict[str, list[str]]] = {}
        self._unknown_count = 0

    def entries(
        self, book: Book, layout: Layout, complete: Callable[[Entry, int], None] | None = None, is_partial: bool = False
    ) -> list[Entry] | None:
        """The valid rows, or None without the table. `complete` fills in what a row leaves to be inferred.

        Entries that are partial still lack what another table gives them, and the caller checks them afterwards.
        """
        if (name := layout.name_in(book)) is None:
            return None
        what, entries, lines = ITEM_NAMES.get(layout.name, ""), list[Entry](), dict[str, int]()
        self.ids[what] = None
        with self.problems.noting():
            table = Table(book.content(name), layout.required, layout.id_column or None, layout.column_headed)
            table.refuses_totals = layout.name != "reserves"
            self.assumptions.extend(table.assumptions)
            columns = self._columns(table, layout)
            for number, row in enumerate(table, start=1):
                entry, problems = Entry(row, {}), Problems()
                for column in columns:
                    with problems.noting():
                        self._read(entry, column, layout)
                with problems.noting():
                    if complete:
                        complete(entry, number)
                key = entry.fields.get(layout.id_column)
                if key and layout.is_keyed and lines.setdefault(key, row.line) != row.line:
                    problems.add(row.refusal(layout.id_column, f"{key!r:.100} is in {table.row_name(lines[key])} too"))
                with self.problems.noting():
                    problems.raise_any()
                    if not is_partial:
                        check(entry, layout)
                    entries.append(entry)
            self.ids[what] = dict.fromkeys(lines)
        return entries

    def known(self, name: str, what: str) -> str | None:
        """The id that `name` stands for, whatever its case and spacing, if only one fits."""
        if (ids := self.ids[what]) is None or name in ids:
            return name
        if what not in self._by_key:
            self._by_key[what] = defaultdict(list)
            for known in ids:
                self._by_key[what][name_key(known)].append(known)
        fitting = self._by_key[what].get(name_key(name), [])
        return fitting[0] if len(fitting) == 1 else None

    def _read(self, entry: Entry, column: str, layout: Layout) -> None:
        row = entry.row
        if column in layout.extra:
            return
        if (value := read_cell(row, column, shape_of(layout.model, column))) is None:
            if column in layout.required:
                raise row.refusal(column, "is empty")
            return
        if what := layout.references.get(column):
            if isinstance(value, dict):
                value = {self._resolved(row, column, name, what): weight for name, weight in value.items()}
            elif isinstance(value, list):
                value = [self._resolved(row, column, name, what) for name in value]
            else:
                value = self._resolved(row, column, value, what)
        entry.fields[column] = value

    def _resolved(self, row: Row, column: str, name: Any, what: str) -> str:
        if (found := self.known(without_zero_decimals(str(name)), what)) is None:
            self._unknown_count += 1
            hint = suggestion(str(name), self.ids[what] or ()) if self._unknown_count <= _MOST_SUGGESTIONS else ""
            raise row.refusal(column, f"unknown {what} {name!r:.100}{hint}")
        return found

    def _columns(self, table: Table, layout: Layout) -> list[str]:
        """A misspelt limit must not pass for no limit, but a column of remarks does no harm."""
        positions = {name: at for name in layout.columns if (at := table.position(name)) is not None}
        absent = [name for name in layout.columns if name not in positions]
        for at, heading in enumerate(table.columns):
            if at in positions.values() or not any(row.cells[at] for row in table):
                continue
            if not heading and at:
                self.problems.add(CaseError(f"{table.place()}: column {at + 1} has values, but no heading"))
            elif hint := _nearest(heading, absent, layout):
                self.problems.add(CaseError(f"{table.place()}: unknown column {heading!r:.100}{hint}"))
            elif heading:
                self.assumptions.add(f"Columns of {layout.name} that are not read", heading[:100])
        return list(positions)


def check(entry: Entry, layout: Layout) -> None:
    try:
        layout.model.model_validate(entry.fields)
    except ValidationError as error:
        raise CaseError(f"{entry.row.place}: {describe(error, entry.fields, layout.model)}") from None


def file_name(source: str) -> str:
    """An assumption is shown to everyone, so it names no folder."""
    return PurePath(source).name


def _nearest(heading: str, absent: Collection[str], layout: Layout) -> str:
    if (other_unit := layout.column_headed(heading.partition("(")[0].partition("[")[0].strip())) in absent:
        return f" (units are not converted; give it as {other_unit!r})"
    return suggestion(heading.replace(" ", "_"), absent, cutoff=_MISSPELT)
