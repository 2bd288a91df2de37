"""The tables of a grid and its fleet, as a case's lists."""

from collections import defaultdict
from contextlib import suppress

import numpy as np

from solver.case import WEATHER_KINDS
from solver.errors import CaseError
from solver.formats.books import Book
from solver.formats.grid_tables.entries import Entry, Reading, check
from solver.formats.grid_tables.layout import BRANCHES, BUSES, CASE_LAYOUTS, OFFERS, RESOURCES
from solver.formats.names import name_key

DEFAULT_X = 0.1
_OFFER_FIELDS = ("offer", "offer_points", "demand_curve")


def read_lists(book: Book, reading: Reading) -> dict[str, list[Entry]]:
    """By the name of the case's list, for each table that the book has."""
    grid, lists = _Grid(reading), {}
    completers = {BUSES.name: grid.bus, BRANCHES.name: grid.branch, RESOURCES.name: grid.resource}
    for layout in CASE_LAYOUTS:
        if (entries := reading.entries(book, layout, completers.get(layout.name), layout is RESOURCES)) is not None:
            lists[layout.name] = entries
        elif layout in (BUSES, RESOURCES):
            names = f"{', '.join(book.names):.200}"
            reading.problems.add(CaseError(f"{book.source}: has no table called {layout.name}, only {names}"))
            reading.ids["bus" if layout is BUSES else "resource"] = None
        if layout is BUSES:
            reading.ids["zone"] = None if reading.ids["bus"] is None else dict.fromkeys(grid.zones.values())
    _add_offers(reading.entries(book, OFFERS) or [], lists.get(RESOURCES.name, []), reading)
    if BRANCHES.name not in lists and len(lists.get(BUSES.name, ())) > 1:
        reading.assumptions.add("There is no table of branches, so all buses are joined without limit.")
    elif lists.get(BRANCHES.name) == [] and len(lists.get(BUSES.name, ())) > 1:
        reading.assumptions.add("The table of branches has no rows, so each bus is an island.")
    return lists


class _Grid:
    """Fills in what a table written by hand leaves out."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self.zones: dict[str, str] = {}

    def bus(self, entry: Entry, number: int) -> None:
        zone = entry.fields.get("zone", BUSES.model.model_fields["zone"].default)
        if (first := self.zones.setdefault(name_key(zone), zone)) != zone:
            self._reading.assumptions.add("Zones that are spelt in several ways are taken as one", first)
            entry.fields["zone"] = first

    def branch(self, entry: Entry, number: int) -> None:
        entry.fields.setdefault("id", f"L{number}")
        if entry.row.table.position("x") is None:
            self._reading.assumptions.add(f"The branches have no column x, so each has a reactance of {DEFAULT_X}.")
            entry.fields["x"] = DEFAULT_X
        if entry.fields.get("limit_mw") == 0:
            self._reading.assumptions.add("A limit_mw of 0 lets nothing flow; empty is no limit", entry.fields["id"])

    def resource(self, entry: Entry, number: int) -> None:
        row, fields, buses = entry.row, entry.fields, self._reading.ids["bus"]
        if buses and len(buses) == 1:
            fields.setdefault("bus", next(iter(buses)))
        if (price := row.optional_number("price")) is None:
            return
        if any(name in fields for name in _OFFER_FIELDS):
            raise row.refusal("price", "give a price or an offer curve, not both")
        # A bad limit has a refusal of its own.
        with suppress(KeyError, TypeError, ValueError):
            fields["offer"] = [[float(np.max(fields.get("emergency_max_mw") or fields["max_mw"])), price]]


def _add_offers(steps: list[Entry], resources: list[Entry], reading: Reading) -> None:
    by_resource = defaultdict(list)
    for step in sorted(steps, key=lambda step: step.fields["mw"]):
        by_resource[step.fields["resource"]].append(step)
    for resource in resources:
        fields = resource.fields
        with reading.problems.noting():
            if own := by_resource.get(fields["id"]):
                _add_offer(resource, own)
            elif fields.get("kind", "generator") not in {"storage", *WEATHER_KINDS} and not any(
                name in fields for name in _OFFER_FIELDS
            ):
                reading.assumptions.add("With no price or offer, these resources cost nothing", fields["id"])
        with reading.problems.noting():
            check(resource, RESOURCES)


def _add_offer(resource: Entry, steps: list[Entry]) -> None:
    if any(name in resource.fields for name in _OFFER_FIELDS):
        where = resource.row.table.row_name(resource.row.line)
        raise steps[0].row.refusal("resource", f"{resource.fields['id']!r} has a price or an offer in its own {where}")
    offer: list[list[float]] = []
    for step in steps:
        mw, price = step.fields["mw"], step.fields["price"]
        if offer and mw == offer[-1][0]:
            raise step.row.refusal("mw", f"{mw:g} is given twice; each step runs up to its MW, from the one before")
        if offer and price < offer[-1][1]:
            raise step.row.refusal("price", f"falls from {offer[-1][1]:g} to {price:g} as the MW rise")
        offer.append([mw, price])
    resource.fields["offer"] = offer
