"""What market staff find in the prices, and do about it."""

from django.db import models

from market.models.runs import Posting
from market.models.workspace import InWorkspace


class PriceFlag(InWorkspace):
    """A posted interval that deserves a look."""

    posting = models.OneToOneField(Posting, models.CASCADE, related_name="flag")
    is_spike = models.BooleanField()
    # The penalties that are in its prices, in words.
    penalties = models.TextField(blank=True)
    # The price that is furthest from the usual.
    bus = models.CharField(max_length=100)
    lmp = models.FloatField()

    def __str__(self) -> str:
        return f"flag on {self.posting}"


class ReviewNote(InWorkspace):
    posting = models.ForeignKey(Posting, models.CASCADE, related_name="notes")
    text = models.TextField()
    by = models.CharField(max_length=150)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"note on {self.posting}"


class PriceCorrection(InWorkspace):
    """The posting carries the corrected prices from then on. Its save case still has those of the run."""

    posting = models.ForeignKey(Posting, models.CASCADE, related_name="corrections")
    method = models.CharField(max_length=300)
    reason = models.CharField(max_length=200)
    # By bus, for those that it changed: [before, after].
    changes = models.JSONField()
    by = models.CharField(max_length=150)
    at = models.DateTimeField()

    def __str__(self) -> str:
        return f"correction of {self.posting}"
