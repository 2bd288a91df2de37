"""The life of an alarm: raised while its condition stands, returned when it ends, closed once also acknowledged."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from datetime import timedelta

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet

from market.access import Right, require
from market.models import Account, Alarm, Workspace
from market.operations.changes import audit, changing
from market.prepared import prepared

LONGEST_SHELVING = timedelta(hours=12)


@dataclass(frozen=True)
class Condition:
    key: str
    priority: Alarm.Priority
    title: str
    detail: str
    advice: str
    subject_kind: str = ""
    subject: str = ""


@prepared
def open_alarms(workspace: Workspace, source: str) -> QuerySet[Alarm]:
    return Alarm.objects.open().filter(workspace=workspace, source=source)


def reconcile(workspace: Workspace, source: str, conditions: Iterable[Condition]) -> None:
    """Make a check's alarms agree with the conditions that it sees now. Call it inside `changing`."""
    standing = {condition.key: condition for condition in conditions}
    for alarm in open_alarms(workspace, source):
        if condition := standing.pop(alarm.key, None):
            # An acknowledgement covers the condition as it was, not a worse one.
            renewed = {"acknowledged_at": None, "acknowledged_by": ""} if condition.priority < alarm.priority else {}
            is_new = alarm.returned_at is not None or condition.priority < alarm.priority
            times = {"returned_at": None, "raised_at": workspace.reached if is_new else alarm.raised_at}
            Alarm.objects.filter(pk=alarm.pk).update(**times, **asdict(condition), **renewed)
            if is_new:
                alarm.pk, alarm.renewed_at = None, workspace.reached
                alarm.save()
        elif alarm.returned_at is None:
            Alarm.objects.filter(pk=alarm.pk).update(returned_at=workspace.reached)
    for condition in standing.values():
        Alarm.objects.create(workspace=workspace, source=source, raised_at=workspace.reached, **asdict(condition))


def acknowledge(account: Account, alarm: Alarm) -> None:
    """Acknowledging twice is harmless: the first operator's name stays."""
    require(account, Right.HANDLE_ALARMS)
    workspace = alarm.workspace
    with changing(workspace):
        # With it go the earlier spells of its condition that nobody saw to.
        earlier = Q(workspace=workspace, source=alarm.source, key=alarm.key, renewed_at__isnull=False)
        seen = {"acknowledged_at": workspace.clock.now(), "acknowledged_by": str(account)}
        if Alarm.objects.filter(pk=alarm.pk, acknowledged_at=None).update(**seen):
            Alarm.objects.filter(earlier, acknowledged_at=None).update(**seen)
            audit(workspace, account, "acknowledged an alarm", alarm.title[:200], {}, {})


def shelve(account: Account, alarm: Alarm, duration: timedelta) -> None:
    """Keep an alarm from asking for attention for a while of market time. A duration of zero brings it back."""
    require(account, Right.HANDLE_ALARMS)
    if not timedelta() <= duration <= LONGEST_SHELVING:
        raise ValidationError(f"An alarm can be shelved for at most {LONGEST_SHELVING.seconds // 3600} hours.")
    workspace = alarm.workspace
    with changing(workspace):
        until = workspace.clock.now() + duration if duration else None
        Alarm.objects.filter(pk=alarm.pk).update(shelved_until=until)
        action = "shelved an alarm" if until else "unshelved an alarm"
        audit(workspace, account, action, alarm.title[:200], {"until": alarm.shelved_until}, {"until": until})
