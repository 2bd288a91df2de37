"""What participants have sent in, and what the market has told them all."""

from django.db import models

from market.models.accounts import Participant
from market.models.bids import Bid
from market.models.day_ahead import Term
from market.models.interchange import Transaction
from market.models.workspace import InWorkspace


class Submission(InWorkspace):
    """One bid, whether or not it passed, or one file that did not. It never changes."""

    class Kind(models.TextChoices):
        UNIT = "unit", "Unit's bid"
        TRANSACTION = "transaction"
        BID = "bid", "Load or virtual bid"
        BILATERAL = "bilateral", "Bilateral contract"
        BLOCK = "block", "Block transaction"
        NOTIFICATION = "notification", "Notification curve"
        FILE = "file"

    participant = models.ForeignKey(Participant, models.PROTECT, null=True)
    kind = models.CharField(max_length=20, choices=Kind)
    code = models.CharField(max_length=100)
    at = models.DateTimeField()
    by = models.CharField(max_length=150)
    errors = models.JSONField(default=list)
    # What it became.
    bid = models.OneToOneField(Bid, models.CASCADE, null=True)
    transaction = models.OneToOneField(Transaction, models.CASCADE, null=True)
    term = models.OneToOneField(Term, models.CASCADE, null=True)

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.code}"


class Announcement(InWorkspace):
    at = models.DateTimeField()
    # Empty for the market's own.
    by = models.CharField(max_length=150, blank=True)
    text = models.TextField()

    def __str__(self) -> str:
        return f"announcement at {self.at}"
