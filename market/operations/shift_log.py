"""The shift log: what people did and what happened, in one order of time."""

from dataclasses import dataclass
from datetime import datetime

from django.core.exceptions import ValidationError
from django.utils.text import capfirst

from market.access import Right, require
from market.models import Account, Alarm, AuditEntry, Transition, Workspace
from market.operations import trail
from market.operations.changes import audit, changing

NOTED = "noted"
LONGEST_NOTE = 1_000
# These are no part of operating the grid.
_LEFT_OUT = (
    "set the clock",
    "sent forecasts",
    "reviewed prices",
    "named a save case",
    "unnamed a save case",
    *trail.ACTIONS,
)


@dataclass(frozen=True)
class Entry:
    at: datetime
    # "Action", "Note", "Alarm", "Returned", "Start" or "Stop"; in a debrief also "Fault".
    kind: str
    words: str
    by: str = ""
    priority: int | None = None


def write_note(account: Account, workspace: Workspace, *, text: str) -> None:
    require(account, Right.WRITE_LOG)
    if not 0 < len(text := text.strip()) <= LONGEST_NOTE:
        raise ValidationError(f"Write a note, of at most {LONGEST_NOTE:,} characters.")
    with changing(workspace):
        audit(workspace, account, NOTED, "Shift log", {}, {"note": text})


def entries(workspace: Workspace, since: datetime, until: datetime) -> list[Entry]:
    """The earliest first."""
    span, alarms = (since, until), Alarm.objects.filter(workspace=workspace)
    changes = Transition.objects.filter(workspace=workspace, done=True, at__range=span).select_related("unit")
    actions = AuditEntry.objects.filter(workspace=workspace, at__range=span).exclude(action__in=_LEFT_OUT)
    found = [
        *(Entry(a.raised_at, "Alarm", a.title, priority=a.priority) for a in alarms.filter(raised_at__range=span)),
        *(Entry(a.returned_at or until, "Returned", a.title) for a in alarms.filter(returned_at__range=span)),
        *(Entry(change.at, "Start" if change.online else "Stop", change.unit.code) for change in changes),
        *map(_of_action, actions.order_by("pk")),
    ]
    return sorted(found, key=lambda entry: entry.at)


def _of_action(action: AuditEntry) -> Entry:
    if action.action == NOTED:
        return Entry(action.at, "Note", action.after["note"], action.actor)
    reason = action.after.get("reason")
    words = f"{capfirst(action.action)}: {action.item}" + (f" ({reason})" if reason else "")
    return Entry(action.at, "Action", words, action.actor)
