"""What the grid reports."""

from typing import NotRequired, TypedDict

from django.db import models

from market.models.workspace import InWorkspace, Workspace
from market.prepared import prepared

RECENT_TICKS = 15


class UnitTelemetry(TypedDict):
    # None until the unit has reported.
    mw: float | None
    online: bool
    # When it last started or stopped, in seconds since 1970; None for long ago.
    since: float | None
    mwh: NotRequired[float]
    # What the weather would allow, for a unit that follows it.
    available_mw: NotRequired[float]
    # Of wind: the same for each of the last 15 minutes, the latest first.
    recent_mw: NotRequired[list[float]]


class Telemetry(models.Model):
    """The latest scan, as of the time that its workspace has reached. It is one row because it changes as one."""

    workspace = models.OneToOneField(Workspace, models.CASCADE, primary_key=True)
    # UnitTelemetry by unit code.
    units = models.JSONField()
    # By load series.
    load_mw = models.JSONField(default=dict)
    # From load frequency control, under `ercot`.
    regulation_left_mw = models.FloatField(null=True)
    is_regulation_low = models.BooleanField(default=False)
    rrs_deployed_mw = models.FloatField(default=0.0)
    rrs_deployed_at = models.DateTimeField(null=True)
    # While telemetry is lost: `units` and `load_mw` as they last came through.
    last_good = models.JSONField(null=True)
    # What the meters, and a simulated plant, must remember to carry on after a restart.
    plant_state = models.JSONField(default=dict)

    def __str__(self) -> str:
        return f"telemetry of {self.workspace}"

    @property
    def is_lost(self) -> bool:
        return self.last_good is not None

    @classmethod
    def of(cls, workspace: Workspace) -> "Telemetry":
        (telemetry,) = _stored(workspace)
        return telemetry

    @classmethod
    def as_seen(cls, workspace: Workspace) -> "Telemetry":
        """By the market and its users, rather than as the plant is. It is not to be saved."""
        telemetry = cls.of(workspace)
        if telemetry.last_good:
            telemetry.units, telemetry.load_mw = telemetry.last_good["units"], telemetry.last_good["load_mw"]
        return telemetry


@prepared
def _stored(workspace: Workspace) -> models.QuerySet[Telemetry]:
    return Telemetry.objects.filter(workspace=workspace)


class Reading(InWorkspace):
    """Metered means over the minute that ends `at`."""

    at = models.DateTimeField()
    load_mw = models.FloatField()
    generation_mw = models.FloatField()
    regulation_mw = models.FloatField()
    rrs_deployed_mw = models.FloatField(default=0.0)
    # Area control error: generation and imports less load and losses, after AGC.
    ace_mw = models.FloatField()
    # A feed need not send it. It is then zero, which must not be shown as a grid in balance.
    is_ace_known = models.BooleanField(default=True)
    # Of the day before.
    forecast_load_mw = models.FloatField()
    # Made while telemetry was lost, so that only a debrief shows it.
    is_lost = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "at"], name="one_reading_a_minute")]

    def __str__(self) -> str:
        return f"reading at {self.at}"
