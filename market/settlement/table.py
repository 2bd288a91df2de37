"""The settlement table: reading it from a file, and writing a statement's determinants in the same columns."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import Any

from market.settlement.charges import SLACK
from market.settlement.determinants import FLAGS, NUMBERS, WORDS, Determinant, Kind, service_columns
from solver import CaseError
from solver.case import PRODUCTS
from solver.case.refusals import suggestion
from solver.formats.books import Book
from solver.formats.headers import MissingColumnsError
from solver.formats.names import name_key
from solver.formats.problems import Problems
from solver.formats.stamps import parse_stamp
from solver.formats.tables import Row, Table

_ENERGY = ("da_energy_mw", "da_lmp", "basepoint_mw", "actual_mw", "rt_lmp")
_REQUIRED = ("resource", "start", "minutes", *_ENERGY)
_KNOWN = (*_REQUIRED, *WORDS, *NUMBERS, *FLAGS, "run", "time zone")
_SERVICE_KEY = re.compile(r"(?:da|rt)(\w+?)(?:mw|price)")
_NOT_PRODUCTS = {"energy": "energy has da_energy_mw, da_lmp, actual_mw and rt_lmp", "reg": "write regulation in full"}
_LARGEST, _LONGEST_MINUTES = 1e9, 25 * 60


def read_determinants(book: Book, zone: tzinfo | None) -> tuple[list[Determinant], list[str]]:
    """With what was assumed. Without a `zone`, each time is on the day that is written."""
    problems, rows, notices = Problems(), list[tuple[Determinant, Row]](), list[str]()
    for table in _tables(book):
        products, unused = _products(table)
        notices += [*table.assumptions, *(f"column {name!r} is not used" for name in unused)]
        # Which of the two comes first changes only what a day is called, so doubt is no reason to refuse.
        in_doubt, month_ways = (table.times("start", zone or UTC, way).values() for way in (None, True))
        if month_first := _refused(month_ways) < _refused(in_doubt) or None:
            notices.append("dates are read with the month first")
        rows += [(found, row) for row in table if (found := _read(row, products, zone, month_first, problems))]
    _check_overlaps(rows, problems, "" if zone else "; if the clocks went back, give --timezone")
    problems.raise_any()
    if not rows:
        raise CaseError(f"{book.source}: has no rows")
    paid = (found.resource for found, _ in rows if found.kind == Kind.LOAD and found.actual_mw > 0)
    notices += [f"load {name!r} has positive MW, which are put into the grid and paid for" for name in paid]
    return [found for found, _ in rows], list(dict.fromkeys(notices))


def as_table(rows: Sequence[tuple[Determinant, int]], zone: tzinfo) -> Iterator[list[Any]]:
    """Each comes with the number of its run. The first row is the heading."""
    for number, (row, run) in enumerate(rows):
        cells = {"resource": row.resource, "start": row.start.astimezone(zone).isoformat(), "run": run}
        cells |= row.cells(PRODUCTS)
        yield from [list(cells)] * (number == 0)
        yield [int(value) if isinstance(value, bool) else value for value in cells.values()]


def _tables(book: Book) -> list[Table]:
    """Every sheet that has most of the columns. The rest are notes."""
    found = []
    for name in book.names:
        try:
            found.append(book.table(name, _REQUIRED, "resource"))
        except MissingColumnsError as miss:
            if 2 * miss.found_count > len(_REQUIRED):
                raise
    return found or [book.table(None, _REQUIRED, "resource")]


def _refused(times: Iterable[datetime | str]) -> int:
    return sum(isinstance(each, str) for each in times)


def _products(table: Table) -> tuple[list[str], list[str]]:
    """And the columns that are not ours. One that is nearly ours is refused, as it would be settled as nothing."""
    known, products, unused = {name_key(name) for name in _KNOWN}, dict[str, None](), []
    for column in (column for column in table.columns if column and name_key(column) not in known):
        if service := _SERVICE_KEY.fullmatch(name_key(column)):
            if service[1] in _NOT_PRODUCTS:
                raise CaseError(f"{table.place()}: column {column!r:.40}: {_NOT_PRODUCTS[service[1]]}")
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
    for name in (*FLAGS, *WORDS):
        read(name, row.flag if name in FLAGS else row.optional_text)
    for name in ("minutes", *NUMBERS, *(column for product in products for column in service_columns(product))):
        # Without a day-ahead schedule those two may be left empty, but a missing meter reading is not zero.
        is_needed = name in ("minutes", "actual_mw", "rt_lmp") or (
            name == "basepoint_mw" and cells.get("kind", Kind.RESOURCE).lower() == Kind.RESOURCE
        )
        read(name, row.number if is_needed else row.optional_number)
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
        yield from ((name, "must not be negative") for name in (da_mw, rt_mw) if cells.get(name, 0) < 0)
        needs += [(da_mw, da_price), (da_mw, rt_mw), (da_mw, rt_price), (rt_mw, rt_price)]
    for amount, needed in needs:
        if cells.get(amount) and needed not in cells:
            yield needed, f"is needed, as {amount} is not 0"


def _day(row: Row, start: datetime, zone: tzinfo | None) -> date:
    for day_first in () if zone else (False, True):
        written = parse_stamp(row.text("start"), day_first)
        if written and abs(written[0].replace(tzinfo=UTC) - start) < timedelta(hours=15):
            return written[0].date()
    return start.astimezone(zone or UTC).date()


def _check_overlaps(rows: list[tuple[Determinant, Row]], problems: Problems, hint: str) -> None:
    by_resource = defaultdict(list)
    for found, row in rows:
        by_resource[found.participant, found.resource, found.kind].append((found, row))
    for own in by_resource.values():
        for (first, earlier), (second, row) in pairwise(sorted(own, key=lambda pair: pair[0].start)):
            if first.start + timedelta(minutes=float(first.minutes)) - SLACK > second.start:
                problems.add(row.refusal("start", f"overlaps the interval of line {earlier.line}{hint}"))
