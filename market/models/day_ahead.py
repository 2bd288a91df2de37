"""The day-ahead market's days and inputs, and what follows from them."""

from datetime import datetime

from django.db import models

from market.models.accounts import Participant
from market.models.resources import Unit
from market.models.runs import Run
from market.models.workspace import InWorkspace, Workspace


class MarketDayQuerySet(models.QuerySet["MarketDay"]):
    def posted(self, workspace: Workspace) -> "MarketDayQuerySet":
        days = self.filter(workspace=workspace, state=MarketDay.State.POSTED)
        return days.filter(posted_after_run__lt=workspace.as_of_run) if workspace.as_of_run else days


class MarketDay(InWorkspace):
    """One local day, from the request for its market until that is posted."""

    class State(models.TextChoices):
        REQUESTED = "requested", "Queued"
        RUNNING = "running"
        ABORTING = "aborting"
        ABORTED = "aborted"
        FAILED = "failed"
        REOPENED = "reopened", "Open for bids"
        SOLVED = "solved", "Awaiting review"
        POSTED = "posted"

    start = models.DateTimeField()
    end = models.DateTimeField()
    state = models.CharField(max_length=10, choices=State)
    reason = models.CharField(max_length=300, blank=True)
    # The pass that is being solved, and its gap so far.
    pass_name = models.CharField(max_length=4, blank=True)
    gap = models.FloatField(null=True)
    # The last run that succeeded, and when it is or was posted.
    run = models.ForeignKey(Run, models.CASCADE, null=True)
    posts_at = models.DateTimeField(null=True)
    posted_by = models.CharField(max_length=150, blank=True)
    posted_after_run = models.PositiveBigIntegerField(default=0)
    tried_at = models.DateTimeField(null=True)
    # Once bids have closed: the last unit's bid that counts.
    last_bid = models.PositiveBigIntegerField(null=True)

    objects = MarketDayQuerySet.as_manager()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["workspace", "start"], name="one_market_a_day")]

    def __str__(self) -> str:
        return f"{self.workspace.local(self.start):%a %d %b %Y}"

    @property
    def is_busy(self) -> bool:
        return self.state in (self.State.REQUESTED, self.State.RUNNING, self.State.ABORTING)


class TermQuerySet(models.QuerySet["Term"]):
    def counted(self, workspace: Workspace) -> "TermQuerySet":
        """Neither awaiting confirmation, nor ended before it began."""
        return self.filter(workspace=workspace, is_confirmed=True).exclude(end__lte=models.F("start"))


class Term(InWorkspace):
    """One input to every day-ahead market from `start` until `end`. A change ends it, and makes another."""

    class Kind(models.TextChoices):
        BID = "bid", "Load or virtual bid"
        BILATERAL = "bilateral", "Bilateral contract"
        BLOCK = "block", "Block transaction"
        NOTIFICATION = "notification", "Notification curve"
        REQUEST = "request", "Reliability request"
        LOCAL_RULE = "local_rule", "Local reliability rule"
        LOOP_FLOW = "loop_flow", "Loop flow"
        REGULATOR = "regulator", "Phase-angle regulator"
        REFERENCE = "reference", "Reference bid"
        AREA = "area", "Constrained area"

    kind = models.CharField(max_length=20, choices=Kind)
    # Its own name, or that of the unit, branch or transaction that it is about.
    code = models.CharField(max_length=100)
    participant = models.ForeignKey(Participant, models.PROTECT, null=True)
    # As in the case format, but MW follow the clock as in market.daily.
    values = models.JSONField(default=dict)
    start = models.DateTimeField()
    end = models.DateTimeField(null=True)
    reason = models.CharField(max_length=200, blank=True)
    entered_by = models.CharField(max_length=150, blank=True)
    # The buyer of a contract, if that is not its owner.
    counterparty = models.ForeignKey(Participant, models.PROTECT, null=True, related_name="+")
    is_confirmed = models.BooleanField(default=True)

    objects = TermQuerySet.as_manager()

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.code}"

    def covers(self, moment: datetime) -> bool:
        return self.start <= moment and (self.end is None or moment < self.end)


class ContractHour(InWorkspace):
    """What real time gives a non-firm contract in one hour."""

    class State(models.TextChoices):
        ADVISORY_ACCEPTED = "advisory accepted"
        ADVISORY_REJECTED = "advisory rejected"
        ACCEPTED = "accepted", "Bid accepted"
        REJECTED = "rejected", "Bid rejected"
        CURTAILED = "curtailed"

    term = models.ForeignKey(Term, models.CASCADE)
    start = models.DateTimeField()
    mw = models.FloatField()
    state = models.CharField(max_length=20, choices=State)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["term", "start"], name="contract_once_an_hour")]
        indexes = [models.Index(fields=["workspace", "start"])]

    def __str__(self) -> str:
        return f"{self.term} at {self.start}"

    @property
    def transaction_id(self) -> str:
        """What a dispatch calls it, if it is with a neighbour."""
        return f"Non-firm {self.term.code[:70]} {self.pk}"


class LongStart(InWorkspace):
    """An order to start a unit that takes over a day."""

    unit = models.ForeignKey(Unit, models.CASCADE, related_name="long_starts")
    began_at = models.DateTimeField()
    ready_at = models.DateTimeField()
    aborted_at = models.DateTimeField(null=True)
    startup_cost = models.FloatField()

    def __str__(self) -> str:
        return f"long start of {self.unit}"

    def accrued(self, now: datetime) -> float:
        """Dollars, in proportion to the time that it has been starting."""
        done = (min(self.aborted_at or now, self.ready_at) - self.began_at) / (self.ready_at - self.began_at)
        return self.startup_cost * max(done, 0.0)
