"""Running a fed market. Its clock waits for nothing, and all that it must remember is in the database."""

from datetime import datetime, timedelta

from django.db.models import QuerySet

from market.feed import conditions
from market.feed.estimates import take_in
from market.feed.metering import read_minute
from market.forecasting.series import Series
from market.models import Alarm, Feed, Outage, Posting, Reading, Run, Telemetry, Workspace
from market.operations import registry
from market.operations.alarms import open_alarms, reconcile
from market.operations.changes import changing
from market.operations.commitments import carry_out_due
from market.operations.horizons import RTC_MINUTES, RTD_MINUTES
from market.operations.loop import MarketLoop
from market.operations.scheduler import Scheduler
from market.operations.triggers import trigger
from market.operations.worker import AnyWorker
from market.prepared import prepared
from market.settlement.billing import Billing
from market.settlement.meters import Meters

_INTERVAL = timedelta(minutes=RTD_MINUTES)
_MISSED = "missed"


class FeedLoop(MarketLoop):
    def __init__(
        self,
        workspace: Workspace,
        series: Series,
        worker: AnyWorker,
        background: AnyWorker | None = None,
        day_ahead: AnyWorker | None = None,
    ) -> None:
        billing = Billing(workspace, series, [unit.code for unit in registry.units(workspace)], as_dispatched=False)
        super().__init__(Scheduler(workspace, series, worker, background, day_ahead), series, billing)
        self._scans_taken: int | None = None

    def keep_up(self) -> bool:
        workspace = self.workspace
        workspace.reread()
        present = workspace.present
        if workspace.awaits_telemetry and workspace.reached < present:
            self._skip_to(present)
            self._scans_taken = None
        if _scans(workspace).first() != (self._scans_taken,) or workspace.reached + _INTERVAL <= present:
            self._take_scans()
        if workspace.awaits_telemetry:
            return False
        mark, begun = workspace.floor(present, RTD_MINUTES), workspace.floor(workspace.reached, RTD_MINUTES)
        if begun < mark and (begun + _INTERVAL < mark or self._is_undispatched()):
            self._pass_over(mark)
            return True
        # An interval that is still running gets its dispatch, however late. Any other run waits for the present.
        if workspace.reached in (mark, present):
            self._serve()
        if workspace.reached >= present:
            return False
        self.tick()
        return True

    def _take_scans(self) -> None:
        workspace = self.workspace
        with changing(workspace):
            feed, telemetry = Feed.objects.get(workspace=workspace), Telemetry.of(workspace)
            take_in(workspace, self._series, feed, telemetry)
            telemetry.save()
        self._scans_taken = feed.scans

    def _is_undispatched(self) -> bool:
        """Whether the market stands at the beginning of an interval whose dispatch has not been made."""
        workspace, now = self.workspace, self.workspace.reached
        dispatches = Run.objects.filter(workspace=workspace, kind=Run.Kind.RTD, start=now)
        return now == workspace.floor(now, RTD_MINUTES) and not dispatches.exists()

    def _pass_over(self, mark: datetime) -> None:
        """Meter the interval that had its dispatch to its end, and leave out those from there until `mark`."""
        workspace = self.workspace
        while not self._is_undispatched():
            self.tick()
        with changing(workspace):
            first = workspace.reached
            self._skip_to(mark)
            if workspace.floor(mark - _INTERVAL, RTC_MINUTES) >= first:
                trigger(workspace, Run.Kind.RTC, "One was missed")
            reconcile(workspace, _MISSED, [conditions.of_missed(workspace, first, mark, (mark - first) // _INTERVAL)])
        self._issue_statements(first)

    def _skip_to(self, moment: datetime) -> None:
        workspace = self.workspace
        with changing(workspace):
            before, workspace.reached = workspace.reached, moment
            workspace.save(update_fields=["reached"])
            carry_out_due(workspace)
            self._follow_outages(before)

    def _measure(
        self, telemetry: Telemetry, posting: Posting | None, outages: list[Outage], meters: Meters | None
    ) -> Reading:
        feed = Feed.objects.get(workspace=self.workspace)
        take_in(self.workspace, self._series, feed, telemetry)
        return read_minute(self.workspace, self._series, feed, telemetry, posting, meters)

    def _after_minute(self) -> None:
        now = self.workspace.reached
        for alarm in open_alarms(self.workspace, _MISSED):
            if alarm.returned_at is None and alarm.raised_at + conditions.EVENT_STANDS <= now:
                Alarm.objects.filter(pk=alarm.pk).update(returned_at=now)


@prepared
def _scans(workspace: Workspace) -> QuerySet[Feed, tuple[int]]:
    return Feed.objects.filter(workspace=workspace).values_list("scans")
