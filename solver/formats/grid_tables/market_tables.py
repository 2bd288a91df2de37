"""Owners, and the terms that follow the clock."""

from collections.abc import Mapping
from typing import Any

from solver.case import Case
from solver.errors import CaseError
from solver.formats.books import Book
from solver.formats.grid_tables.entries import Entry, Reading, check
from solver.formats.grid_tables.layout import PARTICIPANTS, RESOURCES, STANDING_LAYOUTS, TERMS, TRANSACTIONS, Layout
from solver.formats.names import name_key, without_zero_decimals
from solver.formats.standing import DayAheadTerm, Owner, Standing, daily_values
from solver.formats.tables import Row

LONGEST_OWNER = 50


class MarketTables:
    def __init__(self, book: Book, lists: Mapping[str, list[Entry]], reading: Reading) -> None:
        self._problems, self.standing = reading.problems, Standing()
        listed = [entry.fields for entry in reading.entries(book, PARTICIPANTS) or ()]
        self._owners = {name_key(one["id"]): (one["id"], one.get("name") or one["id"]) for one in listed}
        for layout, owners in ((RESOURCES, self.standing.owners), (TRANSACTIONS, self.standing.traders)):
            for entry in lists.get(layout.name, ()):
                if owner := self._owner(entry.row):
                    owners[entry.fields["id"]] = owner
        for name, layout in STANDING_LAYOUTS.items():
            for entry in reading.entries(book, layout) or ():
                terms = dict(entry.fields)
                item = terms.pop(layout.id_column)
                getattr(self.standing, name)[item] = terms
                if whole := {"bids": RESOURCES, "transactions": TRANSACTIONS}.get(name):
                    self._check_daily(entry.row, terms, whole, item, lists)
        self._terms = reading.entries(book, TERMS) or []
        owning = {*self.standing.owners.values(), *self.standing.traders.values()}
        for entry in self._terms:
            if (owner := self._owner(entry.row)) and owner not in owning:
                self._problems.add(entry.row.refusal("owner", f"{owner[0]!r} has no resource or transaction"))
            self.standing.terms.append({"values": {}} | entry.fields | ({"owner": owner[0]} if owner else {}))

    def check_terms(self, case: Case) -> None:
        seen = set()
        for entry in self._terms:
            term = DayAheadTerm(**entry.fields)
            if (term.kind, term.code) in seen:
                self._problems.add(entry.row.refusal("code", f"there is another {term.kind} {term.code!r}"))
            seen.add((term.kind, term.code))
            try:
                case.replace(day_ahead=term.as_input())
            except (ValueError, TypeError) as error:
                self._problems.add(entry.row.refusal("values", str(error).removeprefix("day_ahead: ")))

    def _owner(self, row: Row) -> Owner | None:
        """One that is typed in several ways keeps its first spelling."""
        with self._problems.noting():
            if not row.has_value("owner"):
                return None
            name = without_zero_decimals(row.text("owner"))
            if len(name) > LONGEST_OWNER or not name.isprintable():
                raise row.refusal("owner", f"must be at most {LONGEST_OWNER} printable characters")
            return self._owners.setdefault(name_key(name), (name, name))
        return None

    def _check_daily(
        self, row: Row, terms: dict[str, Any], layout: Layout, item: str, lists: Mapping[str, list[Entry]]
    ) -> None:
        """The item must be valid with its terms at their least and at their most."""
        for entry in (entry for entry in lists.get(layout.name, ()) if entry.fields["id"] == item):
            for extreme in (min, max):
                laid = {
                    name: extreme(daily_values(v)) for name, v in terms.items() if name in layout.model.model_fields
                }
                try:
                    check(Entry(row, entry.fields | laid), layout)
                except CaseError as error:
                    self._problems.add(error)
