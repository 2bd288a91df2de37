"""Open alarms, each with what to do, and those that have closed."""

from django.utils.html import format_html

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import Alarm

# Subjects that have no page of their own link to their list.
_LIST_PAGES = {
    "forecast": "forecast",
    "reserve": "reserves",
    "outage": "outages",
    "interchange": "interchange",
    "corrective": "corrective",
    "outlook": "outlook",
}


def alarms(viewer: Viewer) -> Page:
    everything = Alarm.objects.filter(workspace=viewer.workspace)
    standing = sorted(
        viewer.alarms,
        key=lambda alarm: (not alarm.needs_attention(viewer.now), alarm.priority, -alarm.pk),
    )

    def priority(alarm: Alarm) -> str:
        is_calm = alarm.state(viewer.now) in ("shelved", "closed")
        return marks.badge(alarm.get_priority_display(), "" if is_calm else marks.PRIORITY_TONES[alarm.priority])

    def words(alarm: Alarm) -> str:
        title = marks.link(url, alarm.title) if (url := _subject_url(viewer, alarm)) else alarm.title
        return format_html("<strong>{}</strong><br>{}", title, alarm.detail)

    first = [
        Column("Priority", lambda alarm: alarm.priority, show=priority, field="priority"),
        Column("Raised", lambda alarm: alarm.raised_at, field="raised_at"),
        Column("Alarm", lambda alarm: f"{alarm.title}: {alarm.detail}", show=words, field="title", wraps=True),
    ]
    open_columns = [
        *first,
        Column("What to do", lambda alarm: alarm.advice, wraps=True),
        Column("State", lambda alarm: _state(viewer, alarm)),
    ]
    if viewer.may(Right.HANDLE_ALARMS):
        open_columns.append(Column("", show=lambda alarm: _buttons(viewer, alarm)))
    closed_columns = [
        *first,
        Column("Returned", lambda alarm: alarm.returned_at, field="returned_at"),
        Column("Acknowledged by", lambda alarm: alarm.acknowledged_by, field="acknowledged_by"),
    ]
    closed = (
        everything.filter(raised_at__lte=viewer.until)
        .exclude(pk__in=[alarm.pk for alarm in standing])
        .order_by("-raised_at", "-pk")
    )
    context = {
        "waiting": sorted(alarm.pk for alarm in standing if alarm.needs_attention(viewer.now)),
        "open": Table(viewer, "open", "Open", open_columns, standing, "No alarm is open."),
        "closed": Table(viewer, "closed", "Closed", closed_columns, closed, "No alarm has closed yet.", page_rows=15),
    }
    return Page("alarms", "Alarms", context)


def _state(viewer: Viewer, alarm: Alarm) -> str:
    return {
        "unacknowledged": "Unacknowledged",
        "acknowledged": f"Acknowledged by {alarm.acknowledged_by}",
        "returned": f"Returned at {viewer.time(alarm.returned_at)}",
        "shelved": f"Shelved until {viewer.time(alarm.shelved_until)}",
    }[alarm.state(viewer.now)]


def _buttons(viewer: Viewer, alarm: Alarm) -> str:
    if alarm.state(viewer.now) == "shelved":
        return marks.post_button(viewer.url("unshelve", alarm.pk), "Unshelve", alarm.title)
    acknowledge = marks.post_button(viewer.url("acknowledge", alarm.pk), "Acknowledge", alarm.title)
    shelve = marks.dialog_button(viewer.url("shelve", alarm.pk), "Shelve", alarm.title)
    return marks.together(["" if alarm.acknowledged_at else acknowledge, shelve])


def _subject_url(viewer: Viewer, alarm: Alarm) -> str:
    if alarm.subject_kind in _LIST_PAGES:
        return viewer.url(_LIST_PAGES[alarm.subject_kind])
    return viewer.url(alarm.subject_kind, alarm.subject) if alarm.subject_kind else ""
