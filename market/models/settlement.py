"""What has been billed, and the statements made from it."""

from decimal import Decimal

from django.db import models

from market.models.accounts import Participant
from market.models.review import PriceCorrection
from market.models.runs import Posting, Run
from market.models.workspace import InWorkspace


class BilledInterval(InWorkspace):
    """Up to five minutes under one posting, at the prices of its run. It never changes."""

    posting = models.ForeignKey(Posting, models.CASCADE, related_name="billed")
    # The dispatch that priced it.
    run = models.ForeignKey(Run, models.CASCADE, related_name="+")
    start = models.DateTimeField()
    minutes = models.FloatField()
    movement_price = models.FloatField()
    # Compressed: its rows of the settlement table, each with the weights of the buses that make its price.
    rows = models.BinaryField()
    # Dollars by reason, as in market.settlement.rents.
    rents = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "start"], name="billed_once")]

    def __str__(self) -> str:
        return f"interval from {self.start}"


class Settlement(InWorkspace):
    """One version of one day's statements. Until the day is over, it is replaced as more is billed."""

    day = models.DateField()
    version = models.PositiveIntegerField()
    # What made this version. It has every earlier correction too.
    correction = models.ForeignKey(PriceCorrection, models.CASCADE, null=True)
    through = models.DateTimeField()
    issued_at = models.DateTimeField()
    # The tolerances that it was settled by.
    settings = models.JSONField()
    # Why energy charges differ from payments: dollars, as text, by reason.
    rents = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "day", "version"], name="version_once")]

    def __str__(self) -> str:
        return f"{self.day:%a %d %b %Y}"

    @property
    def is_final(self) -> bool:
        return self.workspace.local(self.through).date() > self.day


class StatementLine(models.Model):
    """Dollars paid to a participant, or if negative owed by it."""

    settlement = models.ForeignKey(Settlement, models.CASCADE, related_name="lines")
    participant = models.ForeignKey(Participant, models.PROTECT, null=True)
    resource = models.CharField(max_length=200)
    charge = models.CharField(max_length=100)
    mwh = models.FloatField()
    amount = models.DecimalField(max_digits=15, decimal_places=2)
    # In the version before, if there is one.
    previous = models.DecimalField(max_digits=15, decimal_places=2, null=True)

    def __str__(self) -> str:
        return f"{self.charge} of {self.resource}"

    @property
    def change(self) -> Decimal | None:
        return None if self.previous is None else self.amount - self.previous
