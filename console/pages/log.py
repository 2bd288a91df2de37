"""The shift log."""

from datetime import timedelta

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import PAGE_ROWS, Column, Table
from market.operations.shift_log import Entry, entries

SHIFT = timedelta(hours=12)


def shift_log(viewer: Viewer) -> Page:
    recent = entries(viewer.workspace, viewer.now - SHIFT, viewer.until)[::-1]
    return Page("log", "Shift log", {"entries": log_table(viewer, "The last 12 hours", recent)})


def log_table(viewer: Viewer, title: str, rows: list[Entry], page_rows: int = PAGE_ROWS) -> Table:
    def kind(entry: Entry) -> str:
        if entry.priority or entry.kind in ("Fault", "Action", "Note"):
            return marks.badge(
                entry.kind, marks.PRIORITY_TONES.get(entry.priority or 0, "notice" * (entry.kind == "Fault"))
            )
        return marks.quiet(entry.kind)

    columns = [
        Column("At", lambda entry: entry.at),
        Column("Kind", lambda entry: entry.kind, show=kind),
        Column("What", lambda entry: entry.words, wraps=True),
        Column("By", lambda entry: entry.by),
    ]
    return Table(viewer, "entries", title, columns, rows, "Nothing has happened yet.", page_rows=page_rows)
