"""The market's settings and penalties, which everyone may read, and how they came to be so."""

from typing import Any

from console.live import Page
from console.pages.audit import changes_table
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.curves import setting_in_words
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import AuditEntry
from market.operations.settings import CHANGED_LIMIT, CHANGED_SETTINGS, GROUPS, limits_of
from solver.case import Settings


def settings(viewer: Viewer) -> Page:
    changes = AuditEntry.objects.filter(workspace=viewer.workspace, action__in=(CHANGED_SETTINGS, CHANGED_LIMIT))
    context: dict[str, Any] = {name: _group(viewer, name) for name in GROUPS}
    context |= {"limits": _limits(viewer), "changes": changes_table(viewer, changes, "History")}
    return Page("settings", "Settings", context)


def _group(viewer: Viewer, name: str) -> Table:
    workspace, group = viewer.workspace, GROUPS[name]
    labels, in_force, usual = (
        group.under(workspace.rules),
        workspace.settings_in_force,
        Settings().under(workspace.rules),
    )

    def value(setting: str) -> str:
        return setting_in_words(getattr(in_force, setting))

    def show(setting: str) -> str:
        is_changed = getattr(in_force, setting) != getattr(usual, setting)
        return marks.together([value(setting), marks.badge("Not the default", "notice") if is_changed else ""])

    columns = [Column("Setting", labels.get), Column("Value", value, show=show, wraps=True)]
    edit = marks.dialog_button(viewer.url("change-settings", name), "Edit", group.title.lower())
    buttons = edit if viewer.may(group.right) else ""
    return Table(viewer, name, group.title, columns, list(labels), "", is_plain=True, buttons=buttons)


def _limits(viewer: Viewer) -> Table:
    def edit(limit: Any) -> str:
        return marks.dialog_button(viewer.url("limit-terms", limit.code), "Edit", limit)

    def most(limit: Any) -> str:
        return marks.number(limit.max_shadow_price, 0) or marks.quiet("The curve’s")

    columns = [
        Column("Element", lambda limit: limit.code),
        Column("Limit", lambda limit: limit.limit_mw, "MW", 0),
        Column("Cap", lambda limit: limit.max_shadow_price, "$/MWh", 0, most),
    ]
    if viewer.workspace.rules == "ercot":
        columns.append(Column("Competitive", lambda limit: "Yes" if limit.competitive else "No"))
    if viewer.may(Right.PENALTIES):
        columns.append(Column("", show=edit))
    rows = sorted(limits_of(viewer.workspace).values(), key=lambda row: (row.competitive, row.max_shadow_price is None))
    return Table(viewer, "limits", "Transmission limits", columns, rows, "Nothing has a limit.", page_rows=12)
