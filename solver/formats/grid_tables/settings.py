"""The table of settings: what a case has besides its lists, and the system's time zone."""

from dataclasses import dataclass, field
from datetime import UTC, datetime, timezone
from functools import cache
from zoneinfo import ZoneInfoNotFoundError, available_timezones

from solver.case import Case, Settings
from solver.case.refusals import suggestion
from solver.errors import CaseError
from solver.formats.books import Book
from solver.formats.grid_tables.entries import Reading
from solver.formats.grid_tables.layout import CASE_LAYOUTS, SETTINGS
from solver.formats.grid_tables.values import Shape, read_cell, shape_of
from solver.formats.names import name_key
from solver.formats.stamps import parse_stamp
from solver.formats.standing import Document
from solver.formats.system import zone_named
from solver.formats.tables import Row, Table

_ELSEWHERE = {"format", "start", "settings", "assumptions", *(layout.name for layout in CASE_LAYOUTS)}
SHAPES = {
    **{name: shape_of(Case, name) for name in Case.model_fields if name not in _ELSEWHERE},
    "contingencies": Shape(plain=str, choices=("all",)),
    **{name: shape_of(Settings, name) for name in Settings.model_fields},
}
_NAMES = {name_key(name): name for name in ("timezone", "start", *SHAPES)}


@dataclass
class Stated:
    document: Document = field(default_factory=dict)
    rows: dict[str, Row] = field(default_factory=dict)
    zone_name: str | None = None

    def start(self, zone_name: str) -> datetime | None:
        zone = zone_named(zone_name)
        return self.rows["start"].time("value", zone).astimezone(zone) if "start" in self.rows else None

    @property
    def zone_of_start(self) -> str | None:
        """The offset that the start was written with."""
        stamp = parse_stamp(self.rows["start"].text("value"), day_first=False) if "start" in self.rows else None
        if stamp is None or not (stamp[1] or stamp[0].tzinfo):
            return None
        offset = stamp[0].replace(tzinfo=UTC) - self.rows["start"].time("value", UTC)
        return str(timezone(offset))


def read_settings(book: Book, reading: Reading) -> Stated:
    stated = Stated()
    with reading.problems.noting():
        for row in _table(book) if SETTINGS in book else ():
            with reading.problems.noting():
                _take(row, stated)
    return stated


def checked_zone(name: str) -> str:
    """The zone's proper name, such as America/New_York or UTC-05:00."""
    if not name.startswith(("UTC+", "UTC-")) and name_key(name) in _zones():
        return _zones()[name_key(name)]
    try:
        zone_named(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggestion(name, _zones().values()) or "; give one such as America/New_York or UTC-05:00"
        raise CaseError(f"unknown time zone {name!r:.60}{hint}") from None
    return name


@cache
def _zones() -> dict[str, str]:
    return {name_key(zone): zone for zone in available_timezones()}


def _table(book: Book) -> Table:
    def column_headed(heading: str) -> str:
        return "setting" if name_key(heading) in ("name", "key", "parameter") else heading

    return Table(book.content(SETTINGS), ["setting", "value"], "setting", column_headed)


def _take(row: Row, stated: Stated) -> None:
    given = row.text("setting")
    if (name := _NAMES.get(name_key(given))) is None:
        raise row.refusal("setting", f"unknown setting {given!r:.100}{suggestion(given, _NAMES.values())}")
    if name in stated.rows:
        raise row.refusal("setting", f"{name} is in {row.table.row_name(stated.rows[name].line)} too")
    if not (text := row.optional_text("value")):
        return
    if name == "timezone":
        try:
            stated.zone_name = checked_zone(text)
        except CaseError as error:
            raise row.refusal("value", str(error)) from None
    elif name == "start":
        row.time("value", UTC)
    elif (value := read_cell(row, "value", SHAPES[name])) is not None or SHAPES[name].may_be_none:
        part = stated.document.setdefault("settings", {}) if name in Settings.model_fields else stated.document
        part[name] = value
    stated.rows[name] = row
