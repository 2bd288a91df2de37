"""What a market does each minute, whether its grid is simulated or real."""

from abc import ABC, abstractmethod
from contextlib import nullcontext
from datetime import datetime

import numpy as np
from django.db.models import Q, QuerySet

from market.forecasting.series import Series
from market.models import Outage, Posting, Reading, Telemetry, Workspace
from market.operations import conditions, corrective
from market.operations.alarms import reconcile
from market.operations.changes import changing
from market.operations.commitments import carry_out_due, take_offline
from market.operations.forecasts.published import in_use
from market.operations.outages import outage_began_or_ended
from market.operations.postings import latest_posting
from market.operations.scheduler import Scheduler
from market.prepared import prepared
from market.settlement.billing import Billing
from market.settlement.books import Books
from market.settlement.meters import Meters
from market.settlement.statements import issue_due


class MarketLoop(ABC):
    def __init__(self, scheduler: Scheduler, series: Series, billing: Billing | None) -> None:
        self.workspace, self.scheduler, self._series, self._billing = scheduler.workspace, scheduler, series, billing
        self._is_live = self.workspace.kind == Workspace.Kind.LIVE
        self._books = Books()
        self._served_revision: int | None = None

    @abstractmethod
    def keep_up(self) -> bool:
        """Do what is due, and say whether there may be more."""

    @abstractmethod
    def _measure(
        self, telemetry: Telemetry, posting: Posting | None, outages: list[Outage], meters: Meters | None
    ) -> Reading:
        """The minute from the time that the workspace has reached. It updates `telemetry` in place."""

    @abstractmethod
    def _after_minute(self) -> None:
        """Whatever else goes into that minute's transaction."""

    def tick(self) -> None:
        """Move the market's time on by one tick."""
        workspace = self.workspace
        with changing(workspace):
            before = workspace.reached
            carry_out_due(workspace)
            telemetry, in_force = Telemetry.of(workspace), list(outages_in_force(workspace, before))
            take_offline(workspace, in_force)
            posting = latest_posting(workspace)
            with self._billing.metering(telemetry, posting) if self._billing else nullcontext() as meters:
                reading = self._measure(telemetry, posting, in_force, meters)
                reading.workspace, reading.is_lost, workspace.reached = workspace, telemetry.is_lost, reading.at
            expected = in_use(workspace, self._series).forecast.load_mw
            reading.forecast_load_mw = expected.at(np.array([reading.at.timestamp()])).sum()
            reading.save()
            telemetry.save()
            workspace.save(update_fields=["reached"])
            if not reading.is_lost:
                reconcile(workspace, "plant", conditions.of_plant(reading))
            self._follow_outages(before)
            self._after_minute()
            corrective.follow_pickup(workspace)
        self._issue_statements(before)

    def _serve(self) -> None:
        """Make the runs that are due. The workspace has just been read."""
        # Every change raises the revision, so without one nothing new can be due but an answer from the background.
        if (revision := self.workspace.revision) != self._served_revision or self.scheduler.has_answer:
            self.scheduler.run_due()
            self._served_revision = revision

    def _follow_outages(self, since: datetime) -> None:
        for outage in _outages_changing(self.workspace, since, self.workspace.reached):
            outage_began_or_ended(outage)

    def _issue_statements(self, since: datetime) -> None:
        if self._is_live and self.workspace.floor(self.workspace.reached, 60) > since:
            issue_due(self.workspace, self._books)


@prepared
def outages_in_force(workspace: Workspace, moment: datetime) -> QuerySet[Outage]:
    outages = Outage.objects.in_force(moment).filter(workspace=workspace)
    return outages.select_related("unit", "branch").order_by("pk")


@prepared
def _outages_changing(workspace: Workspace, after: datetime, until: datetime) -> QuerySet[Outage]:
    changes = Q(start__gt=after, start__lte=until) | Q(end__gt=after, end__lte=until)
    return Outage.objects.filter(changes, workspace=workspace, cancelled=False).order_by("pk")
