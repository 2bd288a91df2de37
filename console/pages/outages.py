"""Outages and derates: in force, planned and past."""

from django.db.models import Q

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table
from market.access import Right
from market.models.resources import Outage, OutageQuerySet
from market.operations.outages import may_change


def outages(viewer: Viewer) -> Page:
    shown, reached = (
        visible_outages(viewer).select_related("unit", "branch__from_bus", "branch__to_bus"),
        viewer.workspace.reached,
    )
    current = list(shown.not_over(reached).order_by("start", "pk"))

    def state(outage: Outage) -> str:
        if outage in current:
            return "In force" if outage.start <= reached else "Planned"
        return "Cancelled" if outage.cancelled else "Over"

    def equipment(outage: Outage) -> str:
        if branch := outage.branch:
            start, end = (marks.link(viewer.url("bus", bus.code), bus) for bus in (branch.from_bus, branch.to_bus))
            return marks.together([f"Branch {branch}, bus", start, "to", end])
        return marks.link(viewer.url("unit", outage), outage)

    def buttons(outage: Outage) -> str:
        if not may_change(viewer.account, outage):
            return ""
        about, ending = f"the outage of {outage}", "End now" if outage.start <= reached else "Cancel"
        edit = marks.dialog_button(viewer.url("change-outage", outage.pk), "Edit", about)
        return marks.together([edit, marks.post_button(viewer.url("end-outage", outage.pk), ending, about)])

    def is_told(outage: Outage) -> bool:
        # An operator's reason may name other participants' units.
        return viewer.may(Right.SEE_ALL) or outage.by_owner

    columns = [
        Column("Equipment", str, show=equipment),
        Column("State", state, show=lambda row: marks.badge(state(row), "medium" if state(row) == "In force" else "")),
        Column("From", lambda row: row.start),
        Column("Until", lambda row: row.end, show=lambda row: viewer.time(row.end) or marks.quiet("Further notice")),
        Column("Available", lambda row: row.available_mw or 0.0, "MW", 1),
        Column("Reason", lambda row: row.reason if is_told(row) else "", wraps=True),
        Column("Entered by", lambda row: row.entered_by if is_told(row) else "An operator"),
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
    return Outage.objects.known_to(viewer.workspace).filter(Q(unit=None) | Q(unit__in=viewer.units))
