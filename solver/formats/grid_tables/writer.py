"""A system as the tables that the reader takes."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import pandas as pd

from solver.case import Settings
from solver.formats.grid_tables import layout as layouts
from solver.formats.grid_tables.layout import Layout
from solver.formats.grid_tables.settings import SHAPES
from solver.formats.grid_tables.values import shape_of, written
from solver.formats.standing import Document
from solver.formats.system import Profiles, System, zone_named
from solver.formats.tables import guarded_name

Rows = list[list[Any]]
Window = tuple[datetime, datetime]


def tables_of(system: System, window: Window | None = None) -> dict[str, Rows]:
    """By name, each with its header first. The profiles are cut to the periods that overlap `window`."""
    document, standing = system.case.to_dict(), system.standing
    steps = [
        {"resource": entry["id"], "mw": mw, "price": price}
        for entry in document["resources"]
        for mw, price in entry.pop("offer", None) or ()
    ]
    for name, owners in (("resources", standing.owners), ("transactions", standing.traders)):
        for entry in (entry for entry in document.get(name, ()) if entry["id"] in owners):
            entry["owner"] = owners[entry["id"]][0]
    tables = {layouts.SETTINGS: _settings(system, document, window)}
    for layout in layouts.CASE_LAYOUTS:
        entries = document.get(layout.name)
        # A table of branches without rows is not the same as none.
        if isinstance(entries, list) and (entries or layout in (layouts.BRANCHES, layouts.RESOURCES)):
            tables[layout.name] = _rows(layout, entries)
        if layout is layouts.RESOURCES and steps:
            tables[layouts.OFFERS.name] = _rows(layouts.OFFERS, steps)
    owners_named = dict(sorted({*standing.owners.values(), *standing.traders.values()}))
    others: list[tuple[Layout, list[Document]]] = [
        (layouts.PARTICIPANTS, [{"id": code, "name": name} for code, name in owners_named.items() if name != code]),
        *(
            (layout, [{layout.id_column: item} | terms for item, terms in getattr(standing, name).items()])
            for name, layout in layouts.STANDING_LAYOUTS.items()
        ),
        (layouts.TERMS, standing.terms),
        (layouts.ASSUMPTIONS, [{"assumption": sentence} for sentence in system.case.assumptions]),
    ]
    tables |= {layout.name: _rows(layout, entries) for layout, entries in others if entries}
    return tables | {name: _profile_rows(frame, system, window) for name, frame in profile_frames(system).items()}


def profile_frames(system: System) -> dict[str, pd.DataFrame]:
    frames: dict[str, pd.DataFrame] = {}
    for ending, profiles in (("", system.actual), ("_forecast", system.forecast)):
        if profiles:
            used = _without_unused_reserves(profiles, system)
            frames |= {name + ending: getattr(used, table) for table, name in layouts.PROFILE_NAMES.items()}
    return {name: frame for name, frame in frames.items() if frame.size}


def _without_unused_reserves(profiles: Profiles, system: System) -> Profiles:
    used = profiles.reserve_mw.columns.isin([reserve.id for reserve in system.case.reserves])
    return replace(profiles, reserve_mw=profiles.reserve_mw.loc[:, used])


def _settings(system: System, document: Document, window: Window | None) -> Rows:
    stated = {"name": system.case.name, "rules": system.case.rules, "timezone": system.timezone}
    if span := window or system.span:
        del document["intervals"]
        start = system.standing.demo_start
        stated |= {"start": start.isoformat()} if start and span[0] <= start < span[1] else {}
    else:
        stated["start"] = system.case.start.isoformat()
    if document.get("contingencies") != "all":
        document = {name: value for name, value in document.items() if name != "contingencies"}
    values = {name: value for name, value in document.items() if value not in (None, [])} | document.get("settings", {})
    for name in (name for name in SHAPES if name in values):
        # A setting of null overrules its rulebook's default.
        is_null = values[name] is None and name in Settings.model_fields
        stated[name] = "null" if is_null else written(values[name], SHAPES[name])
    return [["setting", "value"], *map(list, stated.items())]


def _rows(layout: Layout, entries: Iterable[Mapping[str, Any]]) -> Rows:
    given = [{name: value for name, value in entry.items() if value is not None} for entry in entries]
    used = {*layout.required, *(name for entry in given for name in entry)}
    columns = [name for name in layout.columns if name in used]
    shapes = {name: shape_of(layout.model, name) for name in columns if name not in layout.extra}
    cells = (
        [written(entry.get(name), shapes[name]) if name in shapes else entry.get(name) for name in columns]
        for entry in given
    )
    return [columns, *([guarded_name(str(first)), *others] for first, *others in cells)]


def _profile_rows(frame: pd.DataFrame, system: System, window: Window | None) -> Rows:
    if window:
        first = max(frame.index.searchsorted(window[0].astimezone(UTC), side="right") - 1, 0)
        # Two rows at least, since the last period's length is known only from the one before it.
        last = max(frame.index.searchsorted(window[1].astimezone(UTC)), first + 2)
        frame = frame.iloc[min(first, max(len(frame) - 2, 0)) : last]
    times = (moment.isoformat() for moment in frame.index.tz_convert(zone_named(system.timezone)).to_pydatetime())
    return [
        ["time", *frame.columns],
        *([time, *row] for time, row in zip(times, frame.to_numpy().tolist(), strict=True)),
    ]
