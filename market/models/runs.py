"""Runs, their save cases, and what they posted."""

from django.db import models

from market.models.workspace import InWorkspace
from solver.case.corrective import MODES, PICKUP_MODES


class Kind(models.TextChoices):
    # In the order in which they run when due together.
    SCUC = "scuc", "SRE"
    RTC = "rtc", "RTC"
    RTD = "rtd", "RTD"


class Run(InWorkspace):
    Kind = Kind

    class Trigger(models.TextChoices):
        SCHEDULE = "schedule"
        REQUEST = "request"
        # A market's first commitment, made quickly so that dispatch can begin.
        START_UP = "start-up"

    class Role(models.TextChoices):
        """In open loop, the single-interval dispatch that binds, and the look-ahead made beside it.

        A `scuc` is the day-ahead market, or without a role a supplemental resource evaluation of the hours from now.
        """

        DAY_AHEAD = "day-ahead", "Day-ahead"
        SCED = "sced", "SCED"
        ADVISORY = "advisory", "Advisory RTD"

    kind = models.CharField(max_length=10, choices=Kind)
    role = models.CharField(max_length=10, choices=Role, blank=True)
    trigger = models.CharField(max_length=10, choices=Trigger)
    reason = models.CharField(max_length=300, blank=True)
    # Of a dispatch that is a corrective action.
    mode = models.CharField(max_length=20, blank=True)
    # The operator's standing instructions as it found them.
    load_offset_mw = models.FloatField(default=0.0)
    non_spin_deployed = models.BooleanField(default=False)
    # When it was made and posted. RTC's horizon may begin later.
    start = models.DateTimeField()
    status = models.CharField(max_length=12)
    error = models.TextField(blank=True)
    cost = models.FloatField(null=True)
    gap = models.FloatField(null=True)
    # Of a dispatch in open loop: its first interval's, by zone.
    zone_lmp = models.JSONField(null=True)
    # Of a real-time run: for each interval, [seconds since 1970 at its end, the load-weighted price].
    outlook = models.JSONField(null=True)
    # On the wall, from snapshot to result.
    seconds = models.FloatField()

    class Meta:
        indexes = [models.Index(fields=["workspace", "kind", last]) for last in ("start", "role")]
        constraints = [
            models.UniqueConstraint(
                fields=["workspace", "kind", "role", "start"],
                condition=models.Q(trigger="schedule"),
                name="scheduled_once",
            )
        ]

    def __str__(self) -> str:
        return f"{self.label} {self.pk}"

    @property
    def label(self) -> str:
        return "RTD-CAM" if self.mode else self.get_role_display() or self.get_kind_display()

    @property
    def is_pickup(self) -> bool:
        return self.mode in PICKUP_MODES

    @property
    def failed(self) -> bool:
        """Whether it has no result, as an aborted run has none."""
        return self.status in ("failed", "aborted")


class RunRequest(InWorkspace):
    """A run wanted before its time. Requests for the same kind collapse into one."""

    kind = models.CharField(max_length=10, choices=Kind)
    reason = models.CharField(max_length=300)
    not_before = models.DateTimeField(null=True)
    # Its run has begun. It stays until that is recorded, so that a restart makes the run again.
    is_taken = models.BooleanField(default=False)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "kind", "is_taken"], name="requested_once")]

    def __str__(self) -> str:
        return f"request for {self.get_kind_display()}"


class CorrectiveAction(InWorkspace):
    """An operator's call for RTD-CAM. A pickup stays in force until `ends_at`, and reserve recovery follows it."""

    mode = models.CharField(max_length=20)
    zones = models.JSONField(null=True)
    at = models.DateTimeField()
    called_by = models.CharField(max_length=150)
    # Null until it has been answered.
    run = models.ForeignKey(Run, models.CASCADE, null=True)
    ends_at = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return f"{self.label} at {self.at}"

    @property
    def label(self) -> str:
        return MODES[self.mode].label


class Network(models.Model):
    """The network part of a case, compressed, and kept once however many runs share it."""

    digest = models.CharField(max_length=64, primary_key=True)
    data = models.BinaryField()

    def __str__(self) -> str:
        return self.digest


class StoredCase(models.Model):
    """A run's save case, compressed. Only a run whose snapshot could not be taken lacks one."""

    run = models.OneToOneField(Run, models.CASCADE, primary_key=True, related_name="stored")
    network = models.ForeignKey(Network, models.PROTECT)
    case = models.BinaryField()
    result = models.BinaryField()

    def __str__(self) -> str:
        return f"save case of {self.run}"


class Posting(InWorkspace):
    """The basepoints and prices in force from `start` until the next posting."""

    run = models.OneToOneField(Run, models.CASCADE, related_name="posting")
    # Where the numbers come from: the run's own first interval, or, if it failed, an earlier run's advisory one.
    source = models.ForeignKey(Run, models.CASCADE, related_name="+")
    source_interval = models.PositiveSmallIntegerField(default=0)
    start = models.DateTimeField()
    minutes = models.FloatField()
    load_mw = models.FloatField()
    shortage_mw = models.FloatField()
    loss_mw = models.FloatField()
    # Desired net interchange: imports less exports.
    interchange_mw = models.FloatField()
    has_violation = models.BooleanField()
    cost_per_hour = models.FloatField()
    # Paid once, however long the posting stands.
    startup_cost = models.FloatField()
    # Load-weighted, by zone.
    zone_lmp = models.JSONField()
    # By product and zone. They come from `source`, unless a failed dispatch falls back on RTC's.
    reserve_price = models.JSONField()
    reserve_source = models.ForeignKey(Run, models.CASCADE, related_name="+")
    # By requirement: the MW required and the MW held.
    reserve_mw = models.JSONField()
    # Compressed: basepoints, limits, regulation and prices by item.
    values = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["workspace", "start"])]

    def __str__(self) -> str:
        return f"posting of {self.run}"

    @property
    def is_fallback(self) -> bool:
        return self.source_id != self.run_id


class ConstraintPosting(models.Model):
    """A constraint that was binding, violated or near in a posted interval."""

    posting = models.ForeignKey(Posting, models.CASCADE, related_name="constraints")
    code = models.CharField(max_length=210, db_index=True)
    element = models.CharField(max_length=100)
    contingency = models.CharField(max_length=100, blank=True)
    # Positive toward the limit.
    flow_mw = models.FloatField()
    limit_mw = models.FloatField()
    shadow_price = models.FloatField()
    max_shadow_price = models.FloatField()
    violation_mw = models.FloatField()
    # Since when it has been binding without a break; null while it is only near.
    since = models.DateTimeField(null=True)

    def __str__(self) -> str:
        return self.code

    @property
    def loading_percent(self) -> float | None:
        return 100 * self.flow_mw / self.limit_mw if self.limit_mw else None
