"""Load models, the work that makes and tests them, and the forecasts published from them."""

from django.db import models

from market.models.workspace import InWorkspace, Workspace
from market.prepared import prepared


class LoadModel(InWorkspace):
    """It never changes. Training again makes another."""

    # It knows no load after this.
    trained_at = models.DateTimeField()
    trained_by = models.CharField(max_length=150)
    history_days = models.PositiveIntegerField()
    weather_stations = models.PositiveIntegerField()
    # What was assumed of its files.
    notices = models.JSONField(default=list)
    # Packed: the files that it was given, its coefficients, and its forecast when it was trained.
    given = models.BinaryField()
    fit = models.BinaryField()
    preview = models.BinaryField()

    def __str__(self) -> str:
        return f"Model of {self.workspace.local(self.trained_at):%d %b %H:%M}"


class ForecastJob(InWorkspace):
    class Kind(models.TextChoices):
        TRAIN = "train", "Training"
        BACK_TEST = "back_test", "Back-test"

    class State(models.TextChoices):
        WORKING = "working"
        DONE = "done"
        FAILED = "failed"
        STOPPED = "stopped"

    kind = models.CharField(max_length=10, choices=Kind)
    state = models.CharField(max_length=10, choices=State, default=State.WORKING)
    # It uses no load after this, however long it waits or takes.
    asked_at = models.DateTimeField()
    asked_by = models.CharField(max_length=150)
    # Packed, and emptied once it is over.
    given = models.BinaryField()
    # The local days of a back-test.
    first_day = models.DateField(null=True)
    last_day = models.DateField(null=True)
    done_share = models.FloatField(default=0.0)
    error = models.TextField(blank=True)
    # Packed: what a back-test found.
    findings = models.BinaryField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["workspace"], condition=models.Q(state="working"), name="one_job_at_a_time")
        ]

    def __str__(self) -> str:
        return self.get_kind_display()


class LoadForecastQuerySet(models.QuerySet["LoadForecast"]):
    def known_to(self, workspace: Workspace) -> "LoadForecastQuerySet":
        rows = self.filter(workspace=workspace).order_by("pk")
        return rows.filter(issued_after_run__lt=workspace.as_of_run) if workspace.as_of_run else rows

    def in_force(self, workspace: Workspace) -> "LoadForecast | None":
        """None while the supplied forecast is used."""
        last = _last_issued(workspace, workspace.last_run_seen).first()
        return last if last and last.model_id else None


class LoadForecast(InWorkspace):
    """It holds until the next, and stays on record after. One without a model is a return to the supplied forecast."""

    model = models.ForeignKey(LoadModel, models.CASCADE, null=True)
    issued_at = models.DateTimeField()
    issued_after_run = models.PositiveBigIntegerField(default=0)
    # Empty for a daily renewal.
    issued_by = models.CharField(max_length=150, blank=True)
    # Where the hours that have weather end; None if the first has none.
    weather_until = models.DateTimeField(null=True)
    # Packed: hourly MW by zone, with what spreads it over the buses; and the weather given since training.
    values = models.BinaryField()
    newer_weather = models.BinaryField()

    objects = LoadForecastQuerySet.as_manager()

    def __str__(self) -> str:
        return f"load forecast of {self.issued_at}"


@prepared
def _last_issued(workspace: Workspace, last_run: int) -> models.QuerySet[LoadForecast]:
    issued = LoadForecast.objects.filter(workspace=workspace, issued_after_run__lt=last_run)
    return issued.defer("newer_weather").order_by("-pk")[:1]
