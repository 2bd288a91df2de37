from datetime import datetime

from django.db import models

from market.models.workspace import InWorkspace

_IS_OPEN = (models.Q(returned_at=None) | models.Q(acknowledged_at=None)) & models.Q(renewed_at=None)


class AlarmQuerySet(models.QuerySet["Alarm"]):
    def open(self) -> "AlarmQuerySet":
        """An alarm closes once it has both returned and been acknowledged."""
        return self.filter(_IS_OPEN)

    def needing_attention(self, now: datetime) -> "AlarmQuerySet":
        return self.filter(acknowledged_at=None, renewed_at=None).exclude(shelved_until__gt=now)


class Alarm(InWorkspace):
    """One spell of one condition, however many runs see it."""

    class Priority(models.IntegerChoices):
        HIGH = 1
        MEDIUM = 2
        LOW = 3

    # The check that owns it, and the condition within that check.
    source = models.CharField(max_length=20)
    key = models.CharField(max_length=230)
    priority = models.PositiveSmallIntegerField(choices=Priority)
    title = models.CharField(max_length=300)
    detail = models.TextField()
    advice = models.TextField()
    # What it is about, such as a "unit" and its code.
    subject_kind = models.CharField(max_length=20, blank=True)
    subject = models.CharField(max_length=210, blank=True)

    raised_at = models.DateTimeField()
    returned_at = models.DateTimeField(null=True)
    acknowledged_at = models.DateTimeField(null=True)
    acknowledged_by = models.CharField(max_length=150, blank=True)
    shelved_until = models.DateTimeField(null=True)
    # Set on the copy that is kept of an open alarm when it comes back or worsens.
    renewed_at = models.DateTimeField(null=True)

    objects = AlarmQuerySet.as_manager()

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["workspace", "source", "key"],
                condition=_IS_OPEN,
                name="one_open_alarm_a_condition",
            )
        ]

    def __str__(self) -> str:
        return self.title

    def needs_attention(self, now: datetime) -> bool:
        return self.state(now) in ("unacknowledged", "returned")

    def state(self, now: datetime) -> str:
        if self.renewed_at or (self.returned_at and self.acknowledged_at):
            return "closed"
        if self.shelved_until and self.shelved_until > now:
            return "shelved"
        if self.returned_at:
            return "returned"
        return "acknowledged" if self.acknowledged_at else "unacknowledged"
