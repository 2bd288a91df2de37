"""Units, and what participants, operators and commitment runs have said about them."""

from datetime import datetime

from django.db import models

from market.models.accounts import Participant
from market.models.network import Branch, Bus
from market.models.workspace import CaseItem, InWorkspace, Standing, Workspace
from solver.case.resources import FAST_START_MINUTES


class Unit(CaseItem):
    CASE_FIELDS = (
        "kind",
        "fuel",
        "shares",
        "min_mw",
        "max_mw",
        "emergency_max_mw",
        "ramp_mw_per_min",
        "emergency_ramp_mw_per_min",
        "start_minutes",
        "min_run_minutes",
        "min_down_minutes",
        "reserve_products",
        "regulation_mw",
        "capacity_mwh",
        "charge_efficiency",
        "discharge_efficiency",
        "retention_per_hour",
        "target_mwh",
        "target_max_mwh",
    )
    # What is registered of a resource's `ercot`.
    ERCOT_FIELDS = (
        "type",
        "ramp_down_curve",
        "mitigated_cap_curve",
        "mitigated_floor",
        "least_charge_mw",
        "least_discharge_mw",
    )

    bus = models.ForeignKey(Bus, models.CASCADE)
    participant = models.ForeignKey(Participant, models.PROTECT)
    kind = models.CharField(max_length=20)
    fuel = models.CharField(max_length=200, blank=True)
    shares = models.JSONField(null=True)
    # What the machine can do. Its bid may offer less, and a unit with a time series follows that.
    min_mw = models.FloatField()
    max_mw = models.FloatField()
    emergency_max_mw = models.FloatField(null=True)
    ramp_mw_per_min = models.FloatField(null=True)
    emergency_ramp_mw_per_min = models.FloatField(null=True)
    start_minutes = models.FloatField(null=True)
    min_run_minutes = models.FloatField(default=0.0)
    min_down_minutes = models.FloatField(default=0.0)
    reserve_products = models.JSONField(null=True)
    regulation_mw = models.FloatField(null=True)
    capacity_mwh = models.FloatField(null=True)
    charge_efficiency = models.FloatField(default=1.0)
    discharge_efficiency = models.FloatField(default=1.0)
    retention_per_hour = models.FloatField(default=1.0)
    # The range in which every run ends.
    target_mwh = models.FloatField(null=True)
    target_max_mwh = models.FloatField(null=True)
    mitigated_cap = models.FloatField(null=True)
    ercot = models.JSONField(null=True)
    # The last instruction that has fallen due. An outage keeps the unit offline whatever this says.
    scheduled_online = models.BooleanField(default=True)

    @property
    def is_fast_start(self) -> bool:
        return self.start_minutes is not None and self.start_minutes <= FAST_START_MINUTES


class OutageQuerySet(models.QuerySet["Outage"]):
    def known_to(self, workspace: Workspace) -> "OutageQuerySet":
        outages = self.filter(workspace=workspace)
        return outages.filter(entered_after_run__lt=workspace.as_of_run) if workspace.as_of_run else outages

    def not_over(self, moment: datetime) -> "OutageQuerySet":
        return self.filter(models.Q(end__isnull=True) | models.Q(end__gt=moment), cancelled=False)

    def in_force(self, moment: datetime) -> "OutageQuerySet":
        return self.not_over(moment).filter(start__lte=moment)


class Outage(InWorkspace):
    """A unit or a branch out of service, or derated to `available_mw`."""

    unit = models.ForeignKey(Unit, models.CASCADE, null=True)
    branch = models.ForeignKey(Branch, models.CASCADE, null=True)
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)
    available_mw = models.FloatField(null=True)
    reason = models.CharField(max_length=200)
    entered_by = models.CharField(max_length=150)
    # Entered by the unit's participant rather than by an operator.
    by_owner = models.BooleanField(default=False)
    # A trainer's fault, which the trainee cannot simply end.
    is_forced = models.BooleanField(default=False)
    entered_after_run = models.PositiveBigIntegerField(default=0)
    cancelled = models.BooleanField(default=False)
    # What its sender calls it, if it came over the API.
    reference = models.CharField(max_length=100, blank=True)

    objects = OutageQuerySet.as_manager()

    class Meta:
        constraints = [
            models.CheckConstraint(
                name="outage_of_one_thing", condition=models.Q(unit__isnull=True) ^ models.Q(branch__isnull=True)
            )
        ]

    def __str__(self) -> str:
        return str(self.unit or self.branch)


class Override(Standing):
    """An operator's HDL and LDL, beside the limits that they replaced."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="overrides")
    hdl_mw = models.FloatField(null=True)
    ldl_mw = models.FloatField(null=True)
    original_hdl_mw = models.FloatField()
    original_ldl_mw = models.FloatField()

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["unit"], condition=models.Q(cleared_at=None), name="one_override_in_force")
        ]

    def __str__(self) -> str:
        return f"override of {self.unit}"


class Transition(InWorkspace):
    """A start or stop that a commitment run has scheduled. A later run may move it until it is binding."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="transitions")
    run = models.ForeignKey("Run", models.CASCADE)
    at = models.DateTimeField()
    online = models.BooleanField()
    binding = models.BooleanField(default=False)
    done = models.BooleanField(default=False)

    class Meta:
        # SQLite can use a flag only as the condition of an index.
        indexes = [
            models.Index(fields=["workspace", "at"], condition=models.Q(done=False), name="transitions_to_come"),
            models.Index(fields=["unit", "at"]),
        ]

    def __str__(self) -> str:
        return f"{'start' if self.online else 'stop'} of {self.unit}"


class DemandCall(InWorkspace):
    """An operator's call on a load that bids no price, or without `mw` the warning that EDRP needs first."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="calls")
    mw = models.FloatField(null=True)
    start = models.DateTimeField()
    end = models.DateTimeField()
    called_by = models.CharField(max_length=150)

    def __str__(self) -> str:
        return f"{'warning' if self.mw is None else 'call'} of {self.unit}"
