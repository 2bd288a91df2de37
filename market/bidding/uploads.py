"""Bids from a workbook or a CSV file, all or none, and the template for them."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction

from market import daily
from market.access import Right, require, visible_units
from market.bidding.submissions import note_refusal
from market.models import Account, Bid, Participant, Proxy, Submission, Term, Workspace
from market.operations.bids import TERMS, first_open_moment, submit_bid
from market.operations.day_ahead.days import first_open_day
from market.operations.day_ahead.terms import enter_term
from market.operations.transactions import REAL_TIME_CATEGORIES, submit_transaction
from solver import CaseError
from solver.case import PRODUCTS
from solver.case.refusals import suggestion
from solver.formats import zone_named
from solver.formats.books import Book, read_book
from solver.formats.headers import MissingColumnsError
from solver.formats.names import name_key, without_zero_decimals
from solver.formats.problems import CaseErrors, Problems
from solver.formats.tables import Row, Table

LARGEST_BYTES = 1_000_000
# The market waits while a file is checked, and each load bid or contract is tried in a case of its own.
MOST_ROWS = {"Units": 500, "Load bids": 50, "Transactions": 100, "Contracts": 50}
_LEAST_PAIRS_OFFERED, _MOST_PAIRS_READ = 12, 100
_DAILY = tuple(Bid.DAILY_FIELDS)
_NUMBERS = ("max_mw", "regulation_mw", "movement_price")
_PRICES = {f"{product}_price": product for product in PRODUCTS}
_TIMES = ("from", "until")
# The columns that tell a table from the others, and the rest.
_COLUMNS = {
    "Units": (("unit",), (*_TIMES, "bid_mode", "sloped", *_DAILY, *_NUMBERS, *_PRICES)),
    "Load bids": (("bid", "kind", "at", "mw", "price"), _TIMES),
    "Transactions": (("source", "sink", "class", "mw"), ("price", *_TIMES, "counterparty")),
    "Contracts": (("contract", "source", "sink", "mw"), ("firm", "nerc_level", *_TIMES, "counterparty")),
}
_MODES = ("dispatchable", "self_flexible", "self_fixed")
_BID_KINDS = ("price_capped", "virtual_load", "virtual_supply")


def template(account: Account, workspace: Workspace) -> dict[str, list[list[Any]]]:
    """Rows by table, with the account's units as they are bid now."""
    tables: dict[str, list[list[Any]]] = {name: [[*keys, *rest]] for name, (keys, rest) in _COLUMNS.items()}
    standing = Bid.objects.standing(workspace, first_open_moment(workspace)).filter(
        unit__in=visible_units(account, workspace)
    )
    bids = [b for b in standing.select_related("unit").order_by("unit_id") if not b.is_called(b.unit)]
    curves = {b: b.offer or b.offer_points or [[b.unit.max_mw, 0]] for b in bids if b.unit.kind != "retail"}
    pairs = max([_LEAST_PAIRS_OFFERED, *map(len, curves.values())])
    tables["Units"][0] += [f"{name}_{number + 1}" for number in range(pairs) for name in ("mw", "price")]
    for bid, curve in curves.items():
        by_clock = (getattr(bid, name) for name in _DAILY)
        tables["Units"].append(
            [
                *(bid.unit.code, None, None, bid.bid_mode, "yes" if bid.offer_points else "no"),
                *(daily.as_text(value) if isinstance(value, dict) else value for value in by_clock),
                *(getattr(bid, name) for name in _NUMBERS),
                *(bid.reserve_offers.get(product) for product in PRODUCTS),
                *(number for pair in curve for number in pair),
            ]
        )
    return tables


def upload_bids(account: Account, workspace: Workspace, file_name: str, content: bytes) -> int:
    """Returns how many there were. If any is refused, none is taken, and the refusal lists every error."""
    require(account, Right.BID)
    try:
        if len(content) > LARGEST_BYTES:
            raise CaseError(f"{file_name}: a file of bids may have at most {LARGEST_BYTES // 10**6} MB")
        tables = _tables(read_book(content, file_name))
        with transaction.atomic():
            return _Upload(account, workspace).submit(tables)
    except CaseError as error:
        errors = error.messages if isinstance(error, CaseErrors) else [str(error)]
    note_refusal(account, workspace, Submission.Kind.FILE, file_name, errors)
    raise ValidationError(errors)


def _tables(book: Book) -> list[tuple[str, Table]]:
    """A sheet is known by its columns, whatever its name. One with neither columns nor a name of ours is a note."""
    found, problems = [], Problems()
    for sheet in book.names:
        misses = []
        for name, (keys, rest) in _COLUMNS.items():
            try:
                table = book.table(sheet, keys, keys[0] if name != "Transactions" else None)
            except MissingColumnsError as miss:
                misses.append(miss)
                continue
            found.append((name, table))
            pairs = [f"{what}_{n + 1}" for n in range(_MOST_PAIRS_READ * (name == "Units")) for what in ("mw", "price")]
            known = {name_key(column) for column in (*keys, *rest, *pairs, "", "note", "notes", "time zone")}
            for column in (column for column in table.columns if name_key(column) not in known):
                problems.add(CaseError(f"{table.place()}: unknown column {column!r:.40}{suggestion(column, rest)}"))
            if len(table.rows) > MOST_ROWS[name]:
                problems.add(CaseError(f"{table.source}: has more than {MOST_ROWS[name]} rows; send it in parts"))
            break
        else:
            nearest = max(misses, key=lambda miss: miss.found_count)
            if nearest.found_count or len(book.names) == 1 or name_key(sheet) in map(name_key, _COLUMNS):
                problems.add(nearest)
    problems.raise_any()
    if not any(table.rows for _, table in found):
        raise CaseError(f"{book.source}: holds no bids")
    return found


class _Upload:
    def __init__(self, account: Account, workspace: Workspace) -> None:
        self._account, self._workspace, self._problems = account, workspace, Problems()
        self._units = {unit.code: unit for unit in visible_units(account, workspace).select_related("bus")}
        self._proxies = {proxy.code: proxy for proxy in Proxy.objects.filter(workspace=workspace)}
        self._participants = {name: each for each in Participant.objects.all() for name in (each.name, each.code)}
        self._zone = zone_named(workspace.timezone)
        self._is_row_read, self._seen = True, set[tuple[Any, ...]]()

    def submit(self, tables: list[tuple[str, Table]]) -> int:
        readers = dict(zip(_COLUMNS, (self._unit, self._load_bid, self._transaction, self._contract), strict=True))
        for name, table in tables:
            # A bid supersedes the earlier ones from its start on, so they are made in the order of their starts.
            starts = table.times("from", self._zone) if table.position("from") is not None else {}
            in_order = {line: at.timestamp() for line, at in starts.items() if isinstance(at, datetime)}
            for row in sorted(table, key=lambda row: in_order.get(row.line, 0.0)):
                self._is_row_read = True
                with self._refusing(row):
                    readers[name](row)
        self._problems.raise_any()
        return sum(len(table.rows) for _, table in tables)

    @contextmanager
    def _refusing(self, row: Row) -> Iterator[None]:
        with self._problems.noting():
            try:
                yield
            except ValidationError as error:
                item = f"{row.optional_text(row.table.id_column or '')}: "
                raise CaseErrors([f"{row.place}: {words.removeprefix(item)}" for words in error.messages]) from None

    def _cell(self, read: Callable[..., Any], *arguments: Any) -> Any:
        """A bad cell is noted, so that the rest of its row is still read."""
        with self._problems.noting():
            return read(*arguments)
        self._is_row_read = False
        return None

    def _span(self, row: Row) -> dict[str, datetime | None]:
        start, end = (self._cell(row.optional_time, column, self._zone) for column in _TIMES)
        if row.table.id_column and self._is_row_read:
            # Only a unit's bid can change within a day.
            is_unit, first_day = row.table.id_column == "unit", first_open_day(self._workspace)
            when = start if is_unit else self._workspace.local(start or first_day).date()
            if (key := (row.table.id_column, row.text(row.table.id_column), when)) in self._seen:
                raise CaseError(f"{row.place}: is given twice {'from the same time' if is_unit else 'for one day'}")
            self._seen.add(key)
        return {"start": start, "end": end}

    def _unit(self, row: Row) -> None:
        """A column that the file lacks keeps what the bid that it replaces had."""
        unit = self._cell(_one_of, row, "unit", self._units)
        stated = {name: self._cell(_by_clock, row, name) for name in _DAILY if _has(row, name)}
        stated |= {name: self._cell(row.optional_number, name) for name in _NUMBERS if _has(row, name)}
        if _has(row, "bid_mode"):
            stated["bid_mode"] = self._cell(_word, row, "bid_mode", _MODES) if row.has_value("bid_mode") else None
        prices = {
            product: self._cell(row.optional_number, name) for name, product in _PRICES.items() if _has(row, name)
        }
        pairs = [(f"mw_{n + 1}", f"price_{n + 1}") for n in range(_MOST_PAIRS_READ)]
        curve = [[self._cell(row.number, name) for name in pair] for pair in pairs if any(map(row.has_value, pair))]
        if _has(row, "mw_1") or curve or _has(row, "sloped"):
            row.table.require("mw_1")
            shape = "offer_points" if self._cell(row.flag, "sloped") else "offer"
            stated |= {"offer": None, "offer_points": None, shape: curve or None}
        span = self._span(row)
        if self._is_row_read:
            last = (
                Bid.objects.standing(self._workspace, span["start"] or first_open_moment(self._workspace))
                .filter(unit=unit)
                .first()
            )
            last = last or unit.bids.earliest("pk")
            offers = {product: price for product, price in (last.reserve_offers | prices).items() if price is not None}
            terms: dict[str, Any] = {name: getattr(last, name) for name in TERMS} | stated | {"reserve_offers": offers}
            submit_bid(self._account, unit, **span, **terms)

    def _load_bid(self, row: Row) -> None:
        terms = {name: self._cell(_name, row, column) for name, column in (("code", "bid"), ("at", "at"))}
        terms |= {"kind": self._cell(_word, row, "kind", _BID_KINDS), "price": self._cell(row.number, "price")}
        terms |= {"mw": self._cell(_mw, row)} | self._span(row)
        if self._is_row_read:
            enter_term(self._account, self._workspace, Term.Kind.BID, **terms)

    def _transaction(self, row: Row) -> None:
        terms = {end: self._optional(row, end, self._proxies) for end in ("source", "sink")}
        terms |= {"category": self._cell(_word, row, "class", REAL_TIME_CATEGORIES), "mw": self._cell(_mw, row)}
        terms |= {"price": self._cell(row.optional_number, "price")} | self._span(row)
        terms["counterparty"] = self._optional(row, "counterparty", self._participants)
        if self._is_row_read:
            submit_transaction(self._account, self._workspace, **terms)

    def _contract(self, row: Row) -> None:
        terms: dict[str, Any] = {end: self._cell(_name, row, end) for end in ("source", "sink")} | self._span(row)
        terms |= {"code": self._cell(_name, row, "contract"), "mw": self._cell(_mw, row)}
        level = self._cell(row.optional_number, "nerc_level")
        terms |= {"firm": self._cell(row.flag, "firm", True), "nerc_level": int(level) if level in range(7) else level}
        terms["counterparty"] = self._optional(row, "counterparty", self._participants)
        if self._is_row_read:
            enter_term(self._account, self._workspace, Term.Kind.BILATERAL, **terms)

    def _optional(self, row: Row, column: str, known: dict[str, Any]) -> Any:
        return self._cell(_one_of, row, column, known) if self._cell(row.has_value, column) else None


def _has(row: Row, column: str) -> bool:
    return row.table.position(column) is not None


def _name(row: Row, column: str) -> str:
    return without_zero_decimals(row.text(column))


def _one_of(row: Row, column: str, known: dict[str, Any]) -> Any:
    """Another's unit is refused in the same words as one that does not exist."""
    if (name := row.text(column)) not in known and (name := _name(row, column)) not in known:
        cause = f"you have no unit {name!r:.100}" if column == "unit" else f"there is no {name!r:.100}"
        hint = "; leave it empty for this market" if column in ("source", "sink") else ""
        raise row.refusal(column, cause + suggestion(name, known) + hint)
    return known[name]


def _word(row: Row, column: str, known: Iterable[str]) -> str:
    words = {name_key(word): str(word) for word in known}
    if (key := name_key(row.text(column))) not in words:
        raise row.refusal(column, f"must be one of {', '.join(words.values())}")
    return words[key]


def _by_clock(row: Row, column: str) -> daily.Daily | None:
    try:
        return daily.from_text(text) if ":" in (text := row.optional_text(column)) else row.optional_number(column)
    except ValidationError as error:
        raise row.refusal(column, error.messages[0]) from None


def _mw(row: Row) -> daily.Daily:
    return row.number("mw") if (mw := _by_clock(row, "mw")) is None else mw
