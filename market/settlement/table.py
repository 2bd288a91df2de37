"""The settlement table: reading it from a file, and writing a statement's determinants in the same columns."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Any

from market.settlement.determinants import FLAGS, NUMBERS, WORDS, Determinant, Kind, service_columns
from solver import CaseError
from solver.case import PRODUCTS
from solver.case.refusals import suggestion
from solver.formats.books import Book
from solver.formats.problems import Problems
from solver.formats.tables import Row, Table, name_key

_ENERGY = ("da_energy_mw", "da_lmp", "basepoint_mw", "actual_mw", "rt_lmp")
_REQUIRED = ("resource", "start", "minutes", *_ENERGY)
_KNOWN = (*_REQUIRED, *WORDS, *NUMBERS, *FLAGS, "run", "time zone")
_SERVICE_KEY = re.compile(r"(?:da|rt)(\w+?)(?:mw|price)")
_LARGEST, _LONGEST_MINUTES = 1e9, 25 * 60


def read_determinants(book: Book, zone: tzinfo | None) -> tuple[list[Determinant], list[str]]:
    """With what was assumed. Without a `zone`, each time is on the day that is written."""
    table, problems, rows = book.table(None, _REQUIRED, "resource"), Problems(), []
    products, unused = _products(table)
    notices = [*table.assumptions, *(f"column {name!r} is not used" for name in unused)]
    # Which of the two comes first changes only what a day is called, so doubt is no reason to refuse.
    refused = [
        sum(isinstance(at, str) for at in table.times("start", zone or UTC, way).values()) for way in (None, True)
    ]
    if month_first := refused[1] < refused[0] or None:
        notices.append("dates are read with the month first")
    for row in table:
        if found := _read(row, products, zone, month_first, problems):
            rows.append((found, row))
    _check_overlaps(rows, problems, "" if zone else "; if the clocks went back, give --timezone")
    problems.raise_any()
    if not rows:
        raise CaseError(f"{table.source}: has no rows")
    return [found for found, _ in rows], notices


def as_table(rows: Sequence[tuple[Determinant, int]], zone: tzinfo) -> Iterator[list[Any]]:
    """Each comes with the number of its run. The first row is the heading."""
    for number, (row, run) in enumerate(rows):
        cells = {"resource": row.resource, "start": row.start.astimezone(zone).isoformat(), "run": run}
        cells |= row.cells(PRODUCTS)
        yield from [list(cells)] * (number == 0)
        yield [int(value) if isinstance(value, bool) else value for value in cells.values()]


def _products(table: Table) -> tuple[list[str], list[str]]:
    """And the columns that are not ours. One that is nearly ours is refused, as it would be settled as nothing."""
    known, products, unused = {name_key(name) for name in _KNOWN}, dict[str, None](), []
    for column in (column for column in table.columns if column and name_key(column) not in known):
        if service := _SERVICE_KEY.fullmatch(name_key(column)):
            products[service[1]] = None
        elif near := suggestion(column.lower(), _KNOWN, cutoff=0.85):
            raise CaseError(f"{table.place()}: unknown column {column!r:.40}{near}")
        else:
            unused.append(column)
    return list(products), unused


def _read(
    row: Row, products: list[str], zone: tzinfo | None, month_first: bool | None, problems: Problems
) -> Determinant | None:
    cells: dict[str, Any] = {}
    errors = []

    def read(column: str, how: Any, *arguments: Any) -> None:
        try:
            if (value := how(column, *arguments)) is not None and value != "":
                cells[column] = value
            if isinstance(value, float) and abs(value) > _LARGEST:
                raise row.refusal(column, f"must lie within ±{_LARGEST:,.0f}")
        except CaseError as error:
            errors.append(error)

    read("resource", row.text)
    read("start", row.time, zone or UTC, month_first)
    for name in ("minutes", *NUMBERS, *(column for product in products for column in service_columns(product))):
        # Without a day-ahead schedule those two may be left empty, but a missing meter reading is not zero.
        read(name, row.number if name in ("minutes", *_ENERGY[2:]) else row.optional_number)
    for name in (*FLAGS, *WORDS):
        read(name, row.flag if name in FLAGS else row.optional_text)
    if not errors:
        errors = [row.refusal(*fault) for fault in _faults(cells, products)]
    for error in errors:
        problems.add(error)
    return None if errors else Determinant.of(cells, cells["start"], _day(row, cells["start"], zone))


def _faults(cells: dict[str, Any], products: list[str]) -> Iterator[tuple[str, str]]:
    if not 0 < cells["minutes"] <= _LONGEST_MINUTES:
        yield "minutes", "must be above 0, and at most a day"
    cells["kind"] = cells.get("kind", Kind.RESOURCE).lower()
    if cells["kind"] not in list(Kind):
        yield "kind", f"must be one of {', '.join(Kind)}"
    needs = [("da_energy_mw", "da_lmp"), ("movement_mw", "movement_price")]
    for da_mw, da_price, rt_mw, rt_price in map(service_columns, products):
        needs += [(da_mw, da_price), (da_mw, rt_mw), (da_mw, rt_price), (rt_mw, rt_price)]
    for amount, needed in needs:
        if cells.get(amount) and needed not in cells:
            yield needed, f"is needed, as {amount} is not 0"


def _day(row: Row, start: datetime, zone: tzinfo | None) -> date:
    if zone is None:
        with suppress(ValueError):
            return datetime.fromisoformat(row.text("start")).date()
    return start.astimezone(zone or UTC).date()


def _check_overlaps(rows: list[tuple[Determinant, Row]], problems: Problems, hint: str) -> None:
    by_resource = defaultdict(list)
    for found, row in rows:
        by_resource[found.participant, found.resource, found.kind].append((found, row))
    for own in by_resource.values():
        for (first, earlier), (second, row) in pairwise(sorted(own, key=lambda pair: pair[0].start)):
            # Minutes such as 3.33 may run a little past the next start.
            if first.start + timedelta(minutes=float(first.minutes), seconds=-1) > second.start:
                problems.add(row.refusal("start", f"overlaps the interval of line {earlier.line}{hint}"))
