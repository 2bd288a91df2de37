"""A system's tables as files."""

import csv
import io
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from market.home import FIXTURES
from solver import CaseError
from solver.formats import System, limits, zone_named
from solver.formats.books import write_csv, write_workbook
from solver.formats.grid_tables.layout import LAYOUTS, PROFILE_NAMES, SETTINGS
from solver.formats.grid_tables.writer import Rows, Window, profile_frames

EXAMPLE = FIXTURES / "example-grid"
# More values than this take over a minute to write to a workbook and read again.
MOST_VALUES_UNASKED = 1_000_000
USUAL_HOURS = 72
_ORDER = [
    SETTINGS,
    *("buses", "branches", "resources", "offers"),
    *(layout.name for layout in LAYOUTS),
    *(name + ending for name in PROFILE_NAMES.values() for ending in ("", "_forecast")),
]


def window_of(system: System, start: datetime | None = None, hours: float | None = None) -> Window | None:
    """The part of the profiles to export. None for all of them, which is the default unless they are very long."""
    if (span := system.span) is None:
        if start or hours:
            raise CaseError("start and hours choose a part of the profiles, but this system has none")
        return None
    if not (start or hours) and sum(frame.size for frame in profile_frames(system).values()) <= MOST_VALUES_UNASKED:
        return None
    zone = zone_named(system.timezone)
    first, last = (moment.astimezone(zone) for moment in span)
    if start is None:
        opening = (system.standing.demo_start or first).astimezone(zone)
        start = max(opening.replace(hour=0, minute=0, second=0), first)
    start = start if start.tzinfo else start.replace(tzinfo=zone)
    if not span[0] <= start < span[1]:
        raise CaseError(f"start: must lie within the profiles, {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}")
    hours_left = (span[1] - start) / timedelta(hours=1)
    return start.astimezone(UTC), start.astimezone(UTC) + timedelta(hours=min(hours or USUAL_HOURS, hours_left))


def check_size(tables: dict[str, Rows], as_workbook: bool) -> None:
    """Nothing is written that could not be read again."""
    for name, rows in tables.items():
        try:
            limits.check_count(len(rows), limits.MOST_ROWS, "rows", name)
            limits.check_count(len(rows) * len(rows[0]) * as_workbook, limits.MOST_SHEET_CELLS, "cells", name)
        except CaseError as error:
            raise CaseError(f"{error}; export fewer hours") from None


def write_folder(tables: dict[str, Rows], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_bytes(write_csv(rows))


def template() -> bytes:
    """The example's tables as they were written, in a workbook."""
    files = sorted(EXAMPLE.glob("*.csv"), key=lambda file: _ORDER.index(file.stem))
    records = {file.stem: csv.reader(io.StringIO(file.read_text(encoding="utf-8"))) for file in files}
    return write_workbook({name: [list(map(_typed, row)) for row in rows] for name, rows in records.items()})


def _typed(cell: str) -> Any:
    with suppress(ValueError):
        return float(cell)
    return cell or None
