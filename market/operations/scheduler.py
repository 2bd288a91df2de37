"""Which runs are due, and carrying each from snapshot to record. All that it must remember is in the database."""

import logging
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from time import perf_counter

from django.conf import settings
from django.db.models import QuerySet

import solver
from market.clock import TICK
from market.cluster import terms
from market.forecasting.series import Series
from market.models import MarketDay, Run, RunRequest, Telemetry, Workspace
from market.operations import corrective, horizons
from market.operations.changes import changing
from market.operations.commitments import SRE_LEAD
from market.operations.conditions import NO_TELEMETRY
from market.operations.day_ahead.timetable import Timetable
from market.operations.forecasts.desk import ForecastDesk
from market.operations.horizons import Occasion
from market.operations.postings import latest_posting
from market.operations.procedures import procedures_of
from market.operations.record import record
from market.operations.snapshot import snapshot
from market.operations.triggers import trigger, trigger_from_outside
from market.operations.worker import AnyWorker, WorkerError
from market.prepared import prepared
from solver import Case, CaseError, Result, SaveCase
from solver.rules import failed

logger = logging.getLogger(__name__)
SCUC, RTC, RTD = Run.Kind.SCUC, Run.Kind.RTC, Run.Kind.RTD
NO_ROOM = "the HDLs add up to the LDLs"
_ABORTING = Workspace.DispatchState.ABORTING
_AT_LIMIT_MW = 1e-3
_POLL_SECONDS = 0.25
# In market time, however long it takes on the wall, so that a drill can be repeated.
_SESSION_COMMITMENT_TAKES = timedelta(minutes=10)


@dataclass(frozen=True)
class Job:
    occasion: Occasion
    case: Case
    answer: Future[Result]
    began: float


class Scheduler:
    """With a `background` worker, SREs after the first are solved while the market runs on. Likewise `day_ahead`."""

    def __init__(
        self,
        workspace: Workspace,
        series: Series,
        worker: AnyWorker,
        background: AnyWorker | None = None,
        day_ahead: AnyWorker | None = None,
    ) -> None:
        self._timetable = Timetable(workspace, series, day_ahead or worker, is_apart=day_ahead is not None)
        self._desk = ForecastDesk(workspace, series)
        self.workspace, self._series = workspace, series
        self._worker, self._background = worker, background
        self._procedures = procedures_of(workspace)
        self._sre_job: Job | None = None
        self._is_rough, self._days_known = True, 0
        self._kinds_run: set[str] = set()

    def run_due(self) -> None:
        """Make every run that is due or requested at the time that the workspace has reached."""
        self._desk.serve()
        if (job := self._sre_job) and self._is_to_be_finished(job):
            self._sre_job = None
            # One that knew nothing of a market posted meanwhile would undo it. It is still due, and is made again.
            if self._posted_days() == self._days_known:
                self._finish(job)
        if self._sre_job is None and (occasion := self._sre_due()):
            if self._background and occasion.trigger != Run.Trigger.START_UP:
                self._days_known = self._posted_days()
                self._sre_job = self._begin(occasion, self._background)
            else:
                self._run(occasion)
        # An RTC that posts ahead cannot change this dispatch, and starts from where this dispatch is heading.
        dispatches_first = self._procedures.rtc_lead_minutes and self._has_run(RTD)
        for due in (self._rtd_due, self._rtc_due) if dispatches_first else (self._rtc_due, self._rtd_due):
            if occasion := due():
                for each in self._in_roles(occasion):
                    self._run(each)
        # It starts from the schedule, so it waits for an SRE that is about to change that.
        if self._timetable.is_solving or (self._sre_job is None and not self._is_rough):
            self._timetable.serve()

    @property
    def has_answer(self) -> bool:
        has_sre = self._sre_job is not None and self._sre_job.answer.done()
        return has_sre or self._timetable.has_news or self._desk.has_news

    def must_wait(self) -> bool:
        """Whether the next tick would reach the first choice of an SRE that is still being solved."""
        if self._timetable.must_wait():
            return True
        job = self._sre_job
        lead = _SESSION_COMMITMENT_TAKES if self.workspace.is_session else SRE_LEAD
        return job is not None and not job.answer.done() and self.workspace.reached + TICK >= job.occasion.start + lead

    def _posted_days(self) -> int:
        return MarketDay.objects.posted(self.workspace).count()

    def _is_to_be_finished(self, job: Job) -> bool:
        if self.workspace.is_session:
            return self.workspace.reached >= job.occasion.start + _SESSION_COMMITMENT_TAKES
        return job.answer.done()

    def _in_roles(self, occasion: Occasion) -> list[Occasion]:
        if occasion.kind == RTD and self._procedures.is_sced and self.workspace.settings_in_force.open_loop:
            return [replace(occasion, role=role) for role in (Run.Role.SCED, Run.Role.ADVISORY)]
        return [occasion]

    def _sre_due(self) -> Occasion | None:
        now, last = self.workspace.reached, _last_sre(self.workspace).first()
        self._is_rough = last is None or (last.trigger == Run.Trigger.START_UP and not self.workspace.is_session)
        if last is None:
            return Occasion(SCUC, Run.Trigger.START_UP, now)
        if reason := self._take_request(SCUC):
            return Occasion(SCUC, Run.Trigger.REQUEST, now, reason)
        local_now = self.workspace.local(now)
        if last.failed:
            reason = "The last one failed" if last.start < self.workspace.floor(now, 60) else ""
        elif self._is_rough:
            reason = "Improving on the first"
        else:
            reason = "A new day" if self.workspace.local(last.start).date() < local_now.date() else ""
        return Occasion(SCUC, Run.Trigger.SCHEDULE, now, reason) if reason else None

    def _rtc_due(self) -> Occasion | None:
        minutes_to_next = -self.workspace.local(self.workspace.reached).minute % horizons.RTC_MINUTES
        if self._procedures.rtc_lead_minutes and 0 < minutes_to_next < horizons.RTD_MINUTES and self._has_run(RTC):
            # A run now would begin where the next one does, so a request waits for that.
            return None
        return self._real_time_due(RTC, horizons.RTC_MINUTES)

    def _rtd_due(self) -> Occasion | None:
        occasion = self._real_time_due(RTD, horizons.RTD_MINUTES)
        if occasion is None:
            return None
        occasion = corrective.as_called(self.workspace, occasion)
        if occasion.action and occasion.action.run_id and not occasion.reason:
            # A pickup's basepoints are for ten minutes, and stand unless something else happens.
            posting = latest_posting(self.workspace)
            if posting and posting.source.is_pickup:
                return None
        return occasion

    def _real_time_due(self, kind: str, minutes: int) -> Occasion | None:
        now, reason = self.workspace.reached, self._take_request(kind)
        if not self._has_run(kind):
            return Occasion(kind, Run.Trigger.START_UP, now)
        if self.workspace.local(now).minute % minutes == 0 and not _made_in_turn(self.workspace, kind, now):
            return Occasion(kind, Run.Trigger.SCHEDULE, now, reason)
        return Occasion(kind, Run.Trigger.REQUEST, now, reason) if reason else None

    def _has_run(self, kind: str) -> bool:
        if kind not in self._kinds_run and Run.objects.filter(workspace=self.workspace, kind=kind).exists():
            self._kinds_run.add(kind)
        return kind in self._kinds_run

    def _take_request(self, kind: str) -> str:
        """Taken before the snapshot, so that a change made during the run asks for another."""
        if (request := _requested(self.workspace, kind, self.workspace.reached).first()) is None:
            return ""
        requests = _requests(self.workspace, kind, self.workspace.reached)
        with changing(self.workspace):
            requests.exclude(pk=request.pk).delete()
            requests.update(is_taken=True)
        return request.reason

    def _run(self, occasion: Occasion) -> None:
        if job := self._begin(occasion, self._worker):
            self._finish(job)

    def _begin(self, occasion: Occasion, worker: AnyWorker) -> Job | None:
        began, kind, workspace = perf_counter(), occasion.kind, self.workspace
        occasion = replace(
            occasion, load_offset_mw=workspace.load_offset_mw, non_spin_deployed=workspace.non_spin_deployed
        )
        if kind == RTD:
            terms.confirm()
            self._stored().update(dispatch_state=Workspace.DispatchState.RUNNING)
        try:
            case = snapshot(self.workspace, self._series, occasion)
        except Exception as error:
            # Whatever is wrong with the stored state, it costs this run and not the market.
            logger.error("%s: no snapshot: %s", kind, error, exc_info=not isinstance(error, CaseError))
            record(self.workspace, occasion, f"no snapshot could be taken: {error}", perf_counter() - began)
            return None
        timeout_seconds = case.settings.time_limit_seconds + settings.BASEPOINT_RUN_GRACE_SECONDS
        return Job(occasion, case, worker.submit(timeout_seconds, solver.solve, case, str(kind)), began)

    def _finish(self, job: Job) -> None:
        occasion, result = job.occasion, self._await(job)
        with changing(self.workspace):
            if why_aborted := self._why_aborted(occasion, result):
                result = failed(job.case, "rtd", why_aborted)
            elif result.error:
                logger.error("%s failed: %s", job.case.name, result.error)
            seconds = perf_counter() - job.began
            record(self.workspace, occasion, SaveCase(job.case, result), seconds, is_aborted=bool(why_aborted))
            if why_aborted in (NO_ROOM, NO_TELEMETRY):
                retry_at = self.workspace.reached + timedelta(minutes=job.case.settings.retry_minutes)
                trigger(self.workspace, RTD, "Trying again", retry_at)
            is_out_of_turn = occasion.trigger == Run.Trigger.REQUEST and occasion.kind == RTC
            if is_out_of_turn and not self._procedures.rtc_lead_minutes:
                trigger_from_outside(self.workspace, occasion.reason)

    def _await(self, job: Job) -> Result:
        while not wait([job.answer], _POLL_SECONDS).done:
            if job.occasion.kind == RTD and self._stored().filter(dispatch_state=_ABORTING).exists():
                self._worker.abort(job.answer)
        try:
            return job.answer.result()
        except WorkerError as error:
            return failed(job.case, str(job.occasion.kind), str(error))  # type: ignore[arg-type]

    def _why_aborted(self, occasion: Occasion, result: Result) -> str:
        if occasion.kind != RTD:
            return ""
        if self.workspace.dispatch_state == _ABORTING:
            return "an operator aborted it"
        is_stuck = result.sced is not None and all(
            (high_mw - low_mw).iloc[0].sum() < _AT_LIMIT_MW
            for high_mw, low_mw in (
                (result.hdl_mw, result.ldl_mw),
                (result.sced.original_hdl_mw, result.sced.original_ldl_mw),
            )
        )
        is_lost = bool(_lost_telemetry(self.workspace))
        return NO_TELEMETRY if is_lost else NO_ROOM if is_stuck else ""

    def _stored(self) -> QuerySet[Workspace]:
        return Workspace.objects.filter(pk=self.workspace.pk)


def _requests(workspace: Workspace, kind: str, now: datetime) -> QuerySet[RunRequest]:
    return RunRequest.objects.filter(workspace=workspace, kind=kind).exclude(not_before__gt=now)


@prepared
def _requested(workspace: Workspace, kind: str, now: datetime) -> QuerySet[RunRequest]:
    return _requests(workspace, kind, now).order_by("-pk")


@prepared
def _last_sre(workspace: Workspace) -> QuerySet[Run]:
    return Run.objects.filter(workspace=workspace, kind=SCUC, role="").order_by("-pk")[:1]


@prepared
def _made_in_turn(workspace: Workspace, kind: str, start: datetime) -> QuerySet[Run]:
    return Run.objects.filter(workspace=workspace, kind=kind, start=start).exclude(trigger=Run.Trigger.REQUEST)


@prepared
def _lost_telemetry(workspace: Workspace) -> QuerySet[Telemetry]:
    return Telemetry.objects.filter(workspace=workspace, last_good__isnull=False)
