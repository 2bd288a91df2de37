"""Puts tables together as a System, or refuses them with every error that they have."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

from solver.case import Case
from solver.case.case import PER_INTERVAL_FIELDS
from solver.case.refusals import ITEM_NAMES, suggestion
from solver.errors import CaseError
from solver.formats.books import Book
from solver.formats.grid_tables.entries import Entry, Reading, file_name
from solver.formats.grid_tables.grid import read_lists
from solver.formats.grid_tables.layout import ASSUMPTIONS, LAYOUTS, PROFILE_NAMES, SETTINGS
from solver.formats.grid_tables.market_tables import MarketTables
from solver.formats.grid_tables.profile_tables import NYISO_ZONE, is_nyiso, timed_table
from solver.formats.grid_tables.profiles import nominal_load_mw, read_profiles
from solver.formats.grid_tables.settings import Stated, read_settings
from solver.formats.names import name_key
from solver.formats.standing import Document
from solver.formats.system import Profiles, System, zone_named
from solver.formats.tables import Table

_DEFAULT_START = "2000-01-01T00:00"
_DEFAULT_INTERVALS = [60]
_GRID_NAMES = [SETTINGS, *(name for layout in LAYOUTS for name in (layout.name, *layout.other_names))]
_PROFILE_NAMES = [name + end for name in (*PROFILE_NAMES.values(), "wind", "solar") for end in ("", "_forecast")]
_JUDGED_ALONE: tuple[str, ...] = ("rules", "intervals", "contingencies")
Timed = list[tuple[str, Table]]


def read_grid_tables(book: Book, profiles: Sequence[Book] = (), zone_name: str | None = None) -> System:
    """`profiles` are further books of profile tables. `zone_name` replaces the settings' time zone."""
    reading = Reading()
    stated, lists = read_settings(book, reading), read_lists(book, reading)
    market = MarketTables(book, lists, reading)
    given = [entry.fields["assumption"] for entry in reading.entries(book, ASSUMPTIONS) or ()]
    timed = _timed_tables(book, profiles, _GRID_NAMES, reading)
    zone_name = _zone(zone_name or stated.zone_name, stated.zone_of_start, timed, reading)
    document = {"name": PurePath(book.source).stem, "start": _DEFAULT_START + "Z", "intervals": _DEFAULT_INTERVALS}
    document |= {name: [entry.fields for entry in entries] for name, entries in lists.items()}
    if stated.document.get("contingencies") and document.get("contingencies"):
        reading.problems.add(stated.rows["contingencies"].refusal("value", "there is a table of contingencies too"))
    case = None
    with reading.problems.noting():
        case = _case(document | {"assumptions": given}, stated, zone_name, lists, reading, book.source)
        if case:
            market.check_terms(case)
    system = _completed(case, stated, zone_name, timed, reading)
    return replace(system, standing=replace(market.standing, demo_start=system.standing.demo_start))


def with_profiles(system: System, book: Book | None, profiles: Sequence[Book], zone_name: str | None) -> System:
    """A case file's system with tables of profiles. `book` is the folder around it, which may have settings too."""
    reading, own, case = Reading(), system.case, None
    stated = read_settings(book, reading) if book else Stated()
    reading.ids["zone"] = dict.fromkeys(own.zones)
    reading.ids["resource"] = dict.fromkeys(resource.id for resource in own.resources)
    reading.ids["reserve"] = dict.fromkeys(reserve.id for reserve in own.reserves)
    timed = _timed_tables(book, profiles, [SETTINGS], reading)
    own_zone = stated.zone_of_start or (None if system.timezone == "UTC" else system.timezone)
    zone_name = _zone(zone_name or stated.zone_name, own_zone, timed, reading)
    with reading.problems.noting():
        case = _case(own.to_dict(), stated, zone_name, {}, reading, book.source if book else "")
    return _completed(case, stated, zone_name, timed, reading)


def _timed_tables(book: Book | None, profiles: Sequence[Book], read: Sequence[str], reading: Reading) -> Timed:
    """Any other table with a column of times is a profile. One that is named nearly right must not be passed over."""
    timed: Timed = []
    taken = set(map(name_key, read))
    for each in filter(None, (book, *profiles)):
        count = len(timed)
        for name in (name for name in each.names if each is not book or name_key(name) not in taken):
            with reading.problems.noting():
                content = each.content(name)
                if table := timed_table(content):
                    # A workbook of one sheet is named by its file.
                    is_alone = each is not book and len(each.names) == 1
                    timed.append((f"{name} {file_name(each.source)}" if is_alone else name, table))
                elif name_key(name) in map(name_key, _PROFILE_NAMES) or (each is not book and len(each.names) == 1):
                    raise CaseError(f"{content.source}: has no column of times; head it time")
                elif hint := suggestion(name, [known for known in read if known not in each], cutoff=0.8):
                    raise CaseError(f"{content.source}: unknown table {name!r}{hint}")
                else:
                    reading.assumptions.add("Tables that are not read", name)
        if each is not book and len(timed) == count and len(each.names) > 1:
            reading.problems.add(CaseError(f"{each.source}: has no table with a column of times; head it time"))
    return timed


def _zone(stated: str | None, implied: str | None, timed: Timed, reading: Reading) -> str:
    if stated:
        return stated
    if any(is_nyiso(table) for _, table in timed):
        reading.assumptions.add(f"No timezone is set, and the load is in NYISO's layout, so it is {NYISO_ZONE}.")
        return NYISO_ZONE
    if timed:
        reading.assumptions.add(f"No timezone is set, so it is {implied or 'UTC'}.")
    return implied or "UTC"


def _case(
    document: Document, stated: Stated, zone_name: str, lists: Mapping[str, list[Entry]], reading: Reading, source: str
) -> Case | None:
    settings = document.get("settings", {}) | stated.document.get("settings", {})
    document = document | stated.document | ({"settings": settings} if settings else {})
    if start := stated.start(zone_name):
        document["start"] = start.isoformat()
    _check_settings_alone(stated, reading)
    # With rows missing, the whole would be refused for the wrong reasons.
    if reading.problems:
        return None
    try:
        return Case.from_dict(document)
    except CaseError as error:
        raise _placed(error, stated, lists, source) from None


def _check_settings_alone(stated: Stated, reading: Reading) -> None:
    bare = {"start": _DEFAULT_START + "Z", "intervals": _DEFAULT_INTERVALS, "buses": [{"id": "a"}], "resources": []}
    parts = {name: {name: stated.document[name]} for name in _JUDGED_ALONE if name in stated.document}
    parts |= {name: {"settings": {name: value}} for name, value in stated.document.get("settings", {}).items()}
    for name, part in parts.items():
        try:
            Case.from_dict(bare | part)
        except CaseError as error:
            subject, cause = _cause(error)
            # Any other refusal is of two settings together, which only the whole can judge.
            if subject == name:
                reading.problems.add(stated.rows[name].refusal("value", cause))


def _cause(error: CaseError) -> tuple[str, str]:
    name, _, cause = str(error).removeprefix("settings: ").partition(": ")
    return name, cause


def _placed(error: CaseError, stated: Stated, lists: Mapping[str, list[Entry]], source: str) -> CaseError:
    """A refusal of the case as a whole, at the row that it is about."""
    subject, cause = _cause(error)
    if subject in stated.rows:
        return stated.rows[subject].refusal("value", cause)
    for name, entries in lists.items():
        for entry in entries:
            if subject == f"{ITEM_NAMES[name]} {entry.fields.get('id')!r}":
                return CaseError(f"{entry.row.place}: {cause}")
    return CaseError(f"{source}: {error}")


def _completed(case: Case | None, stated: Stated, zone_name: str, timed: Timed, reading: Reading) -> System:
    forecast, actual = read_profiles(timed, case, zone_name, reading)
    assert case is not None
    system = System(case, zone_name, forecast, actual)
    if span := system.span:
        first, last = (moment.astimezone(zone_named(zone_name)) for moment in span)
        if "start" in stated.rows:
            if not span[0] <= case.start < span[1]:
                words = f"lies outside the profiles, which run from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}"
                raise stated.rows["start"].refusal("value", words)
            system.standing.demo_start = case.start
        _refuse_lists(case, timed[0][1].source)
        profiles = actual or forecast
        assert profiles is not None
        case = case.replace(
            start=first.isoformat(),
            intervals=_DEFAULT_INTERVALS,
            buses=_with_load(case, profiles, reading),
            resources=_with_kinds(case, profiles, timed, reading),
        )
    sentences = dict.fromkeys((*case.assumptions, *reading.assumptions.sentences()))
    return replace(system, case=case.replace(assumptions=tuple(sentences)))


def _refuse_lists(case: Case, source: str) -> None:
    for name, fields in PER_INTERVAL_FIELDS.items():
        for item in getattr(case, name) or ():
            for field in (field for field in fields if isinstance(getattr(item, field), tuple)):
                raise CaseError(
                    f"{source}: profiles need one value for each field, but {ITEM_NAMES[name]} {item.id!r} "
                    f"has a list for {field}"
                )


def _with_load(case: Case, profiles: Profiles, reading: Reading) -> list[Document]:
    """A zone's profile is spread by its buses' load_mw, so they need some."""
    buses, nominal_mw = case.to_dict()["buses"], nominal_load_mw(case)
    counts = Counter(bus.zone for bus in case.buses)
    for bus, entry in zip(case.buses, buses, strict=True):
        if bus.zone in profiles.load_mw and not nominal_mw[bus.zone] and (mw := profiles.load_mw[bus.zone]).any():
            entry["load_mw"] = float(mw.abs().mean()) / counts[bus.zone]
            if counts[bus.zone] > 1:
                reading.assumptions.add("Their buses have no load_mw, so the load is spread equally in zones", bus.zone)
    return buses


def _with_kinds(case: Case, profiles: Profiles, timed: Timed, reading: Reading) -> list[Document]:
    """A MATPOWER file has no wind farms, only generators. A table called wind says which they are."""
    resources = case.to_dict()["resources"]
    for name, table in timed:
        if len(kinds := set(re.findall("wind|solar", name.lower()))) != 1:
            continue
        names = {row.optional_text(table.id_column) for row in table} if table.id_column else table.columns
        (kind,), headings = kinds, set(map(name_key, names))
        for entry in resources:
            is_unstated = not entry.keys() & {"kind", "ramp_curve", "emergency_ramp_curve"}
            if is_unstated and entry["id"] in profiles.max_mw and name_key(entry["id"]) in headings:
                entry["kind"] = kind
                reading.assumptions.add(f"Taken to be of kind {kind}, after the table of their profiles", entry["id"])
    return resources
