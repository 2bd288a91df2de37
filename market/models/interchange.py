"""Neighbours, the transactions bid with them, and what RTC has scheduled."""

from django.db import models

from market.models.accounts import Participant
from market.models.runs import Run
from market.models.workspace import CaseItem, InWorkspace


class Proxy(CaseItem):
    CASE_FIELDS = ("buses", "import_limit_mw", "export_limit_mw", "ramp_mw", "quarter_hourly")

    # Weight by bus code.
    buses = models.JSONField()
    import_limit_mw = models.FloatField(null=True)
    export_limit_mw = models.FloatField(null=True)
    ramp_mw = models.FloatField(null=True)
    quarter_hourly = models.BooleanField(default=False)
    # An operator's lower limits, until they are lifted.
    derated_import_mw = models.FloatField(null=True)
    derated_export_mw = models.FloatField(null=True)

    @property
    def limits_mw(self) -> dict[str, float | None]:
        """Those in force, by their names in a case."""
        return {
            "import_limit_mw": self.import_limit_mw if self.derated_import_mw is None else self.derated_import_mw,
            "export_limit_mw": self.export_limit_mw if self.derated_export_mw is None else self.derated_export_mw,
        }


class Transaction(CaseItem):
    class Category(models.TextChoices):
        PRESCHEDULED_DAY_AHEAD = "prescheduled_day_ahead", "Pre-scheduled day-ahead"
        CONVERTED = "converted", "Converted day-ahead"
        PRESCHEDULED = "prescheduled", "Pre-scheduled"
        ECONOMIC = "economic", "Economic"
        SHORT_NOTICE = "short_notice", "Short notice"

    participant = models.ForeignKey(Participant, models.PROTECT)
    source = models.ForeignKey(Proxy, models.CASCADE, null=True, related_name="+")
    sink = models.ForeignKey(Proxy, models.CASCADE, null=True, related_name="+")
    category = models.CharField(max_length=30, choices=Category)
    # Both follow the clock, as in market.daily, from `start` until `end`.
    mw = models.JSONField()
    price = models.JSONField(null=True)
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)
    # No run sees it until this other party has confirmed it.
    counterparty = models.ForeignKey(Participant, models.PROTECT, null=True, related_name="+")
    is_confirmed = models.BooleanField(default=True)

    @property
    def path(self) -> str:
        if self.source and self.sink:
            return f"Wheel from {self.source} to {self.sink}"
        return f"Import from {self.source}" if self.source else f"Export to {self.sink}"

    def net_mw(self, proxy: Proxy, mw: float) -> float:
        """What so many of its MW bring in at a proxy."""
        return mw * ((self.source_id == proxy.pk) - (self.sink_id == proxy.pk))


class Award(InWorkspace):
    """A transaction's schedule for one quarter hour."""

    class State(models.TextChoices):
        ADVISORY = "advisory"
        SCHEDULED = "scheduled"
        CHECKED_OUT = "checked out"

    transaction = models.ForeignKey(Transaction, models.CASCADE, related_name="awards")
    start = models.DateTimeField()
    state = models.CharField(max_length=20, choices=State)
    # As RTC gave it, and as it stands after checkout and cuts.
    scheduled_mw = models.FloatField()
    mw = models.FloatField()
    is_cut = models.BooleanField(default=False)
    # The run that scheduled it, and the last that took it as given.
    run = models.ForeignKey(Run, models.CASCADE, related_name="+")
    reaffirmed_by = models.ForeignKey(Run, models.CASCADE, null=True, related_name="+")

    class Meta:
        constraints = [models.UniqueConstraint(fields=["transaction", "start"], name="one_award_a_quarter_hour")]
        indexes = [models.Index(fields=["workspace", "start"])]

    def __str__(self) -> str:
        return f"{self.transaction} at {self.start}"

    @property
    def is_binding(self) -> bool:
        return self.state != self.State.ADVISORY
