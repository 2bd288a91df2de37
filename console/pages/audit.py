"""Who changed what, and what the system was loaded with."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from django.db.models import QuerySet
from django.utils.text import capfirst

from console.live import Page
from console.viewer import Viewer
from console.widgets.curves import daily_in_words, dollars, points_in_words, steps_in_words
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import AuditEntry

_TIMES = ("start", "end", "until")
_CURVES: dict[str, Callable[[Any], str]] = {
    "offer": steps_in_words,
    "shortage_curve": steps_in_words,
    "surplus_curve": steps_in_words,
    "margin_curve": steps_in_words,
    "transmission_curve": steps_in_words,
    "offer_points": points_in_words,
}
_LABELS = {"hdl_mw": "HDL", "ldl_mw": "LDL", "available_mw": "available MW", "scheduled_mw": "scheduled MW", "mw": "MW"}


def audit(viewer: Viewer) -> Page:
    changes = changes_table(viewer, AuditEntry.objects.filter(workspace=viewer.workspace), "Changes")
    return Page("audit", "Audit trail", {"changes": changes})


def changes_table(viewer: Viewer, entries: QuerySet[AuditEntry], title: str) -> Table:
    columns = [
        Column("Market time", lambda entry: entry.at, field="at"),
        Column("Who", lambda entry: entry.actor, field="actor"),
        Column("Action", lambda entry: capfirst(entry.action), field="action"),
        Column("Item", lambda entry: entry.item, field="item", wraps=True),
        Column("Before", lambda entry: _values(viewer, entry.before, entry.after), wraps=True),
        Column("After", lambda entry: _values(viewer, entry.after, entry.before), wraps=True),
    ]
    if not viewer.may(Right.SEE_ALL):
        del columns[1]
    return Table(viewer, "changes", title, columns, entries.order_by("-pk"), "Nobody has changed anything yet.")


def _values(viewer: Viewer, values: dict[str, Any], other: dict[str, Any]) -> str:
    """Those that differ from `other`."""

    def shown(name: str, value: Any) -> str:
        if name in _TIMES:
            return viewer.time(datetime.fromisoformat(value))
        if name in _CURVES:
            return _CURVES[name](value)
        if name == "reserve_offers":
            return ", ".join(f"{product} {dollars(price)}" for product, price in value.items()) or "none"
        if isinstance(value, dict):
            return daily_in_words(value)
        if isinstance(value, list):
            return ", ".join(" ".join(shown("", n) for n in v) if isinstance(v, list) else shown("", v) for v in value)
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{round(value, 3):.10g}" if isinstance(value, float) else str(value)

    changed = {name: value for name, value in values.items() if value not in (None, other.get(name))}
    if not viewer.may(Right.SEE_ALL):
        # A reason may name other participants' units.
        changed.pop("reason", None)
    return " · ".join(f"{_LABELS.get(name, name.replace('_', ' '))}: {shown(name, v)}" for name, v in changed.items())
