"""Keeping the day-ahead market to its timetable: run at the close of bids, and posted after review."""

import logging
from concurrent.futures import Future, wait
from dataclasses import dataclass
from datetime import timedelta
from time import perf_counter

from django.conf import settings

from market.clock import TICK
from market.forecasting.series import Series
from market.models import MarketDay, Run, Workspace
from market.operations.changes import changing
from market.operations.day_ahead import days, outlook
from market.operations.horizons import Occasion
from market.operations.record import record
from market.operations.snapshot import snapshot
from market.operations.worker import AnyWorker, WorkerError, solve_with_progress
from solver import Case, CaseError, Result, SaveCase
from solver.rules import failed

logger = logging.getLogger(__name__)
State = MarketDay.State
# Passes 1A, 1R, 1B, 1C and 2 may each search for as long as the time limit, and then there are the dispatches.
_MOST_TIME_LIMITS = 8
_RETRY_AFTER = timedelta(hours=1)
# A market that opened after the close of bids, and would have to wait for this one, makes it no sooner.
_LATEST_RUN_BEFORE = timedelta(hours=4)
_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class _Job:
    day: MarketDay
    occasion: Occasion
    case: Case
    answer: Future[Result]
    began: float


class Timetable:
    """With `is_apart`, the worker is its own, and the market runs on meanwhile."""

    def __init__(self, workspace: Workspace, series: Series, worker: AnyWorker, *, is_apart: bool) -> None:
        self._workspace, self._series, self._worker, self._is_apart = workspace, series, worker, is_apart
        self._job: _Job | None = None
        self._shown: object = None

    @property
    def is_solving(self) -> bool:
        return self._job is not None

    @property
    def has_news(self) -> bool:
        return self._job is not None and (self._job.answer.done() or self._worker.progress != self._shown)

    def must_wait(self) -> bool:
        return (
            self._job is not None and self._workspace.reached + TICK >= self._job.day.start - days.LAST_POSTING_BEFORE
        )

    def serve(self) -> None:
        """Do whatever is due at the time that the workspace has reached."""
        day = days.tomorrow(self._workspace)
        if self._job is None and (reason := self._why_due(day)):
            self._begin(day, reason)
        while (job := self._job) and not self._follow(job) and not self._is_apart:
            wait([job.answer], _POLL_SECONDS)
        if day.run_id and day.state == State.SOLVED and day.posts_at and day.posts_at <= self._workspace.reached:
            with changing(self._workspace):
                if (day := days.tomorrow(self._workspace)).state == State.SOLVED:
                    days.post(day)

    def _why_due(self, day: MarketDay) -> str:
        workspace, now = self._workspace, self._workspace.reached
        # One that is running, though not here, was cut short by a restart.
        if day.is_busy:
            return day.reason
        closes_at = days.at_hour(workspace, workspace.settings_in_force.day_ahead_close_hour)
        if day.state == State.REOPENED and now < closes_at:
            return ""
        if day.state in (State.FAILED, State.REOPENED) and day.tried_at and day.tried_at + _RETRY_AFTER <= now:
            return "The last one failed" if day.state == State.FAILED else "Bids have closed again"
        if day.pk or workspace.is_session or now < closes_at:
            return ""
        has_caught_up = self._is_apart and now >= workspace.clock_market_time
        is_time = now < closes_at + _RETRY_AFTER or has_caught_up or now >= day.start - _LATEST_RUN_BEFORE
        return "Bids have closed" if is_time else ""

    def _begin(self, day: MarketDay, reason: str) -> None:
        workspace, began = self._workspace, perf_counter()
        with changing(workspace):
            if (day := days.tomorrow(workspace)).state == State.POSTED:
                return
            day.reason, day.tried_at, day.pass_name, day.gap = reason, workspace.reached, "", None
            if day.state == State.ABORTING:
                return _settle(day, State.ABORTED)
            day.state = State.RUNNING
            days.close_bids(day)
            day.save()
            outlook.evaluate(workspace, self._series)
        occasion = Occasion(
            Run.Kind.SCUC,
            Run.Trigger.REQUEST,
            workspace.reached,
            reason,
            role=Run.Role.DAY_AHEAD,
            posts_at=days.posting_time(day),
            last_bid=day.last_bid,
        )
        try:
            case = snapshot(workspace, self._series, occasion)
        except Exception as error:
            # Whatever is wrong with the stored state, it costs this run and not the market.
            logger.error("day-ahead: no snapshot: %s", error, exc_info=not isinstance(error, CaseError))
            with changing(workspace):
                record(workspace, occasion, f"no snapshot could be taken: {error}", perf_counter() - began)
                return _settle(day, State.FAILED)
        seconds = _MOST_TIME_LIMITS * case.settings.time_limit_seconds + settings.BASEPOINT_RUN_GRACE_SECONDS
        self._job = _Job(day, occasion, case, self._worker.submit(seconds, solve_with_progress, case, "scuc"), began)

    def _follow(self, job: _Job) -> bool:
        """Show how far it is, or stop it, or record it. Say whether it is over."""
        stored = MarketDay.objects.filter(pk=job.day.pk)
        if job.answer.done():
            self._finish(job)
        elif stored.filter(state=State.ABORTING).exists():
            self._worker.abort(job.answer)
            self._finish(job)
        elif (progress := self._worker.progress) != self._shown:
            self._shown = progress
            with changing(self._workspace):
                stored.update(**dict(zip(("pass_name", "gap"), progress or ("", None), strict=True)))
        return self._job is None

    def _finish(self, job: _Job) -> None:
        self._job, day = None, job.day
        try:
            result = job.answer.result()
        except WorkerError as error:
            result = failed(job.case, "scuc", str(error))
        with changing(self._workspace):
            day.refresh_from_db(fields=["state", "last_bid"])
            if is_aborted := day.state == State.ABORTING:
                result = failed(job.case, "scuc", "it was stopped from the console")
            elif result.error:
                logger.error("%s failed: %s", job.case.name, result.error)
            saved, seconds = SaveCase(job.case, result), perf_counter() - job.began
            run = record(self._workspace, job.occasion, saved, seconds, is_aborted=is_aborted)
            if not run.failed:
                day.run, day.posts_at = run, job.occasion.posts_at
            _settle(day, State.ABORTED if is_aborted else State.FAILED)


def _settle(day: MarketDay, otherwise: str) -> None:
    day.state, day.pass_name, day.gap = State.SOLVED if day.run_id else otherwise, "", None
    day.save()
    if day.run_id and day.posts_at and day.posts_at <= day.workspace.reached:
        days.post(day)
