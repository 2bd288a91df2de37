"""What is left of runs once they have been pruned."""

from datetime import date, datetime, time

from django.db import models

from market.models.workspace import InWorkspace, Workspace
from solver.formats import zone_named


class RunTally(InWorkspace):
    """Running totals of the runs of one kind that ended one way. They are quick to read, and never fall."""

    kind = models.CharField(max_length=10)
    status = models.CharField(max_length=12)
    runs = models.PositiveBigIntegerField(default=0)
    # Those that posted an interval, their own or a fallback.
    published = models.PositiveBigIntegerField(default=0)
    seconds = models.FloatField(default=0.0)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "kind", "status"], name="tallied_once")]

    def __str__(self) -> str:
        return f"{self.runs} {self.kind} runs {self.status}"


class Pruning(models.Model):
    """A market's history is whole from `before`, a local midnight. Of earlier days it has only what was kept."""

    workspace = models.OneToOneField(Workspace, models.CASCADE, primary_key=True)
    before = models.DateTimeField()

    def __str__(self) -> str:
        return f"pruning before {self.before}"

    @classmethod
    def covers(cls, workspace: Workspace, moment: datetime) -> bool:
        return cls.objects.filter(workspace=workspace.pk, before__gt=moment).exists()

    @classmethod
    def covers_day(cls, workspace: Workspace, day: date) -> bool:
        return cls.covers(workspace, datetime.combine(day, time(), zone_named(workspace.timezone)))
