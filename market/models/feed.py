"""What an EMS has sent to a fed market."""

from typing import TypedDict

from django.db import models

from market.models.workspace import InWorkspace, Workspace


class Point(TypedDict, total=False):
    """Of a unit, a load or AGC. Times are in seconds since 1970."""

    # When its newest value was measured, and what is wrong with that one, if anything.
    at: float
    fault: str
    # When its last good values were measured, and those.
    good_at: float
    mw: float
    online: bool
    mwh: float
    available_mw: float
    ace_mw: float
    regulation_mw: float
    rrs_deployed_mw: float


class Feed(models.Model):
    """Telemetry as it was sent. Web processes write it, and the scheduler makes the market's `Telemetry` of it."""

    workspace = models.OneToOneField(Workspace, models.CASCADE, primary_key=True)
    # Points by unit code and by load series.
    units = models.JSONField(default=dict)
    loads = models.JSONField(default=dict)
    control = models.JSONField(default=dict)
    scans = models.PositiveBigIntegerField(default=0)
    # In market time: when a value last came out of order, and when a scan last came from the future.
    late_at = models.DateTimeField(null=True)
    early_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"feed of {self.workspace}"


class SentForecast(models.Model):
    workspace = models.OneToOneField(Workspace, models.CASCADE, primary_key=True)
    # Packed, as in market.feed.outlook.
    values = models.BinaryField()

    def __str__(self) -> str:
        return f"forecast sent to {self.workspace}"


class SentLimit(InWorkspace):
    """The last that was sent for an element. It is in force whenever no operator's is."""

    element = models.CharField(max_length=100)
    limit_mw = models.FloatField(null=True)
    emergency_limit_mw = models.FloatField(null=True)
    reason = models.CharField(max_length=200)
    sent_by = models.CharField(max_length=150)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "element"], name="one_limit_sent")]

    def __str__(self) -> str:
        return f"limit sent for {self.element}"


class MeteredHour(InWorkspace):
    """A fed market's load, which the system's own series know nothing of."""

    start = models.DateTimeField()
    minutes = models.PositiveSmallIntegerField(default=0)
    # The mean of those minutes, by zone.
    load_mw = models.JSONField(default=dict)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "start"], name="metered_once_an_hour")]

    def __str__(self) -> str:
        return f"load in the hour from {self.start}"


class ForkedSeries(models.Model):
    """The load and weather that the simulated plant meets in a session forked from a fed market."""

    workspace = models.OneToOneField(Workspace, models.CASCADE, primary_key=True)
    # Packed: a table of loads, and one of available MW.
    values = models.BinaryField()

    def __str__(self) -> str:
        return f"series of {self.workspace}"
