"""Outages and derates: in force, planned and past."""

from django.db.models import Q

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table
from market.access import Right
from market.models.resources import Outage, OutageQuerySet


def outages(viewer: Viewer) -> Page:
    shown, reached = visible_outages(viewer).select_related("unit", "branch"), viewer.workspace.reached
    current = list(shown.not_over(reached).order_by("start", "pk"))

    def state(outage: Outage) -> str:
        if outage in current:
            return "In force" if outage.start <= reached else "Planned"
        return "Cancelled" if outage.cancelled else "Over"

    def equipment(outage: Outage) -> str:
        return marks.link(viewer.url("unit", outage.unit.code), outage) if outage.unit else f"Branch {outage}"

    def buttons(outage: Outage) -> str:
        if not viewer.may(Right.UNIT_OUTAGES if outage.unit else Right.BRANCH_OUTAGES):
            return ""
        about, ending = f"the outage of {outage}", "End now" if outage.start <= reached else "Cancel"
        edit = marks.dialog_button(viewer.url("change-outage", outage.pk), "Edit", about)
        return marks.together([edit, marks.post_button(viewer.url("end-outage", outage.pk), ending, about)])

    def is_told(outage: Outage) -> bool:
        return viewer.may(Right.SEE_ALL) or outage.unit is not None

    columns = [
        Column("Equipment", str, show=equipment),
        Column("State", state, show=lambda row: marks.badge(state(row), "medium" if state(row) == "In force" else "")),
        Column("From", lambda row: row.start),
        Column("Until", lambda row: row.end, show=lambda row: viewer.time(row.end) or marks.quiet("Further notice")),
        Column("Available", lambda row: row.available_mw or 0.0, "MW", 1),
        Column("Reason", lambda row: row.reason if is_told(row) else "", wraps=True),
        Column("Entered by", lambda row: row.entered_by if is_told(row) else ""),
    ]
    past = list(shown.exclude(pk__in=[outage.pk for outage in current]).order_by("-start"))
    context = {
        "current": Table(
            viewer,
            "current",
            "In force and planned",
            [*columns, Column("", show=buttons)],
            current,
            "No outage is in force or planned.",
        ),
        "past": Table(viewer, "past", "Past", columns, past, "No outage has ended yet.", page_rows=15),
    }
    return Page("outages", "Outages", context)


def visible_outages(viewer: Viewer) -> OutageQuerySet:
    """Branch outages are public; a unit's are its owner's."""
    return Outage.objects.filter(Q(unit=None) | Q(unit__in=viewer.units), workspace=viewer.workspace)
