"""Save cases that are kept by name, and the training sessions made from them or from drills."""

from datetime import datetime, timedelta

from django.db import models

from market.models.runs import Run
from market.models.workspace import InWorkspace, Workspace


class LibraryEntry(models.Model):
    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="entry")
    name = models.CharField(max_length=200)
    tags = models.JSONField(default=list)
    kept_by = models.CharField(max_length=150)

    def __str__(self) -> str:
        return self.name


class Session(models.Model):
    workspace = models.OneToOneField(Workspace, models.CASCADE, primary_key=True)
    # What comes before is only history.
    begins_at = models.DateTimeField()
    trainer = models.CharField(max_length=150)
    briefing = models.TextField()
    # Those of a drill, as in its file.
    objectives = models.JSONField(default=list)
    baseline = models.OneToOneField(Workspace, models.SET_NULL, null=True, related_name="+")

    def __str__(self) -> str:
        return self.workspace.name


class Fault(InWorkspace):
    """Something that a trainer or a drill makes happen to the plant. Trainees see only its effects."""

    class Kind(models.TextChoices):
        UNIT_TRIP = "unit_trip"
        LINE_OUTAGE = "line_outage"
        LOAD_SWING = "load_swing"
        WIND_SWING = "wind_swing"
        STUCK_UNIT = "stuck_unit"
        LOST_TELEMETRY = "lost_telemetry"

    kind = models.CharField(max_length=20, choices=Kind)
    at = models.DateTimeField()
    until = models.DateTimeField(null=True)
    # A unit's or a branch's code.
    item = models.CharField(max_length=100, blank=True)
    # MW left to a unit or a line, MW of load added, or the change in wind in per cent.
    amount = models.FloatField(null=True)
    ramp_minutes = models.FloatField(default=0.0)
    # Empty for a drill's own.
    injected_by = models.CharField(max_length=150, blank=True)
    has_struck = models.BooleanField(default=False)

    def __str__(self) -> str:
        amount = self.amount or 0.0
        return {
            "unit_trip": f"{self.item} is derated to {amount:g} MW" if amount else f"{self.item} trips",
            "line_outage": f"{self.item} is derated to {amount:g} MW" if amount else f"{self.item} trips",
            "load_swing": f"Load {'rises' if amount > 0 else 'falls'} by {abs(amount):g} MW",
            "wind_swing": f"Wind {'rises' if amount > 0 else 'falls'} by {abs(amount):g}%",
            "stuck_unit": f"{self.item} sticks",
            "lost_telemetry": "Telemetry is lost",
        }[self.kind] + f" over {self.ramp_minutes:g} minutes" * bool(self.ramp_minutes)

    def is_in_force(self, moment: datetime) -> bool:
        return self.at <= moment and (self.until is None or moment < self.until)

    def amount_at(self, moment: datetime) -> float:
        """A swing comes evenly over `ramp_minutes`, and goes the same way."""

        def done(since: datetime | None) -> float:
            minutes = 0.0 if since is None else (moment - since) / timedelta(minutes=1)
            return min(max(minutes / max(self.ramp_minutes, 1e-9), 0.0), 1.0)

        return (self.amount or 0.0) * (done(self.at) - done(self.until))
