"""Who changed what, and what the system was loaded with."""

from datetime import datetime
from typing import Any

from console.live import Page
from console.viewer import Viewer
from console.widgets.tables import Column, Table
from market.models import AuditEntry

_TIMES = ("start", "end", "until")


def audit(viewer: Viewer) -> Page:
    columns = [
        Column("Market time", lambda entry: entry.at, field="at"),
        Column("Who", lambda entry: entry.actor, field="actor"),
        Column("Action", lambda entry: entry.action.capitalize(), field="action"),
        Column("Item", lambda entry: entry.item, field="item", wraps=True),
        Column("Before", lambda entry: _values(viewer, entry.before), wraps=True),
        Column("After", lambda entry: _values(viewer, entry.after), wraps=True),
    ]
    rows = AuditEntry.objects.filter(workspace=viewer.workspace).order_by("-pk")
    return Page(
        "audit",
        "Audit trail",
        {"changes": Table(viewer, "changes", "Changes", columns, rows, "Nobody has changed anything yet.")},
    )


def _values(viewer: Viewer, values: dict[str, Any]) -> str:
    def shown(name: str, value: Any) -> str:
        if name in _TIMES:
            return viewer.time(datetime.fromisoformat(value))
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    return "; ".join(f"{name}: {shown(name, value)}" for name, value in values.items() if value not in (None, {}))
