"""The closed loop: the scheduler runs the market, the plant follows it, and its telemetry feeds the next run."""

import logging
from contextlib import nullcontext
from datetime import datetime, timedelta
from threading import Event

import numpy as np
from django.db import DatabaseError, connection
from django.db.models import Q, QuerySet

from market.clock import TICK
from market.forecasting.series import Series
from market.models import Outage, Telemetry, Unit, Workspace
from market.operations import conditions, corrective
from market.operations.alarms import reconcile
from market.operations.changes import changing
from market.operations.clocks import anchor
from market.operations.commitments import carry_out_due, take_offline
from market.operations.forecasts.published import in_use
from market.operations.outages import outage_began_or_ended
from market.operations.postings import latest_posting
from market.operations.procedures import procedures_of
from market.operations.scheduler import Scheduler
from market.operations.worker import Worker, WorkerClosed
from market.prepared import prepared
from market.settlement.billing import Billing
from market.settlement.books import Books
from market.settlement.statements import issue_due
from market.simulation import lfc, neighbours
from market.simulation.orders import Dispatcher
from market.simulation.plant import Plant
from market.training import faults

logger = logging.getLogger(__name__)
_POLL_SECONDS = 0.1
_RETRY_SECONDS = 2.0
# A market further behind its clock than this lets the clock slip, rather than racing to catch up later.
_MOST_LAG = timedelta(minutes=5)


class ClosedLoop:
    def __init__(
        self,
        workspace: Workspace,
        series: Series,
        worker: Worker,
        background: Worker | None = None,
        day_ahead: Worker | None = None,
        *,
        as_dispatched: bool | None = None,
    ) -> None:
        """A live market is billed by its meters. Another is billed only if `as_dispatched` says how."""
        self.workspace, self._series = workspace, series
        self.scheduler = Scheduler(workspace, series, worker, background, day_ahead)
        self._served_revision: int | None = None
        units = list(Unit.objects.filter(workspace=workspace).order_by("pk"))
        self._plant, self._dispatcher = Plant(units, series, workspace.seed), Dispatcher(workspace, units, series)
        self._is_live = workspace.kind == Workspace.Kind.LIVE
        self._books = Books()
        self._billing: Billing | None = None
        if self._is_live or as_dispatched is not None:
            self._billing = Billing(workspace, series, self._plant.codes, bool(as_dispatched))
        telemetry = Telemetry.objects.get(workspace=workspace)
        if not telemetry.load_mw:
            self._plant.scan(telemetry, workspace.reached)
            telemetry.save()

    def run_until(self, end: datetime) -> None:
        """As fast as it goes, whatever the clock says. It needs a scheduler without a background worker."""
        while self.workspace.reached < end:
            self.scheduler.run_due()
            self.tick()

    def follow_clock(self, stop: Event) -> None:
        """Keep up with the workspace's clock until `stop` is set."""
        try:
            while not stop.is_set():
                try:
                    if not self.keep_up():
                        stop.wait(_POLL_SECONDS)
                except DatabaseError:
                    # Each step is one transaction, so nothing is half done and the same step can be tried again.
                    logger.exception("the database refused a step; trying again")
                    stop.wait(_RETRY_SECONDS)
        except WorkerClosed:
            # Shut down in mid-run. Nothing of that run was stored, so a restart finds it due.
            return
        finally:
            connection.close()

    def tick(self) -> None:
        """Move the plant, and with it the market's time, on by one tick."""
        workspace = self.workspace
        with changing(workspace):
            carry_out_due(workspace)
            telemetry, in_force = Telemetry.of(workspace), list(_outages_in_force(workspace, workspace.reached))
            take_offline(workspace, in_force)
            posting = latest_posting(workspace)
            orders = self._dispatcher.orders(posting, telemetry, in_force)
            with self._billing.metering(telemetry, posting) if self._billing else nullcontext() as meters:
                reading = self._plant.tick(telemetry, orders, workspace.reached, meters)
                reading.workspace, reading.is_lost, workspace.reached = workspace, telemetry.is_lost, reading.at
            expected = in_use(workspace, self._series).forecast.load_mw
            reading.forecast_load_mw = expected.at(np.array([reading.at.timestamp()])).sum()
            if procedures_of(workspace).is_sced:
                lfc.control(workspace, telemetry, reading, posting)
            reading.save()
            telemetry.save()
            workspace.save(update_fields=["reached"])
            if not reading.is_lost:
                reconcile(workspace, "plant", conditions.of_plant(reading))
            for outage in _outages_changing(workspace, workspace.reached):
                outage_began_or_ended(outage)
            if workspace.is_session:
                faults.strike_due(workspace)
            if workspace.has_ended:
                anchor(workspace, workspace.reached, paused=True)
            corrective.follow_pickup(workspace)
            neighbours.check_out(workspace)
        if self._is_live and workspace.reached == workspace.floor(workspace.reached, 60):
            issue_due(workspace, self._books)

    def keep_up(self) -> bool:
        """Do what is due, and say whether there may be more."""
        workspace = self.workspace
        workspace.reread()
        # Every change raises the revision, so without one nothing new can be due but an answer from the background.
        if (revision := workspace.revision) != self._served_revision or self.scheduler.has_answer:
            self.scheduler.run_due()
            self._served_revision = revision
        # A clock set ahead of the market is a wish for history, which is made as fast as it goes.
        if workspace.reached >= workspace.clock_market_time and workspace.clock.due() > workspace.reached + _MOST_LAG:
            with changing(workspace):
                anchor(workspace, workspace.clock.now())
        if workspace.has_ended or workspace.clock.due() < workspace.reached + TICK or self.scheduler.must_wait():
            return False
        self.tick()
        return True


@prepared
def _outages_in_force(workspace: Workspace, moment: datetime) -> QuerySet[Outage]:
    return Outage.objects.in_force(moment).filter(workspace=workspace).select_related("unit", "branch")


@prepared
def _outages_changing(workspace: Workspace, moment: datetime) -> QuerySet[Outage]:
    return Outage.objects.filter(Q(start=moment) | Q(end=moment), workspace=workspace, cancelled=False)
