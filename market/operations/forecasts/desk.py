"""Carrying training and back-tests through the study process a step at a time, while the market runs on."""

import logging
from collections.abc import Callable, Generator
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from market.forecasting import documents
from market.forecasting.back_test import replayed, scored, stretches
from market.forecasting.hours import DAY, HOUR
from market.forecasting.model import Inputs, train
from market.forecasting.series import Series
from market.models import ForecastJob, LoadModel, Workspace
from market.operations import store, studies
from market.operations.changes import changing
from market.operations.forecasts.findings import Findings
from market.operations.forecasts.given import Given
from market.operations.forecasts.jobs import Kind, State, working
from market.operations.forecasts.publishing import renew_if_due, week_ahead
from market.operations.worker import WorkerClosed, WorkerError
from market.prepared import prepared
from solver import CaseError

logger = logging.getLogger(__name__)
_STEP_SECONDS = 300.0
_working = prepared(working)
# Yields the share that is done, a function and its arguments, and is sent the answer. It ends with what to store.
_Steps = Generator[tuple[float, Callable[..., Any], tuple[Any, ...]], Any, LoadModel | Findings]


@dataclass(frozen=True)
class _InHand:
    job_key: int
    steps: _Steps
    answer: Future[Any]


class ForecastDesk:
    """A job that a restart cut short is still marked as working, and begins again."""

    def __init__(self, workspace: Workspace, series: Series) -> None:
        self._workspace, self._series = workspace, series
        self._in_hand: _InHand | None = None

    @property
    def has_news(self) -> bool:
        return self._in_hand is not None and self._in_hand.answer.done()

    def serve(self) -> None:
        renew_if_due(self._workspace, self._series)
        while self._in_hand is None or self.has_news:
            in_hand, self._in_hand = self._in_hand, None
            if (job := _working(self._workspace).first()) is None:
                return
            try:
                if in_hand and in_hand.job_key == job.pk:
                    self._step(job, in_hand.steps, in_hand.answer.result())
                else:
                    self._step(job, self._steps(job), None)
            except WorkerClosed:
                raise
            except Exception as error:
                # Whatever is wrong with it, it costs this job and not the market.
                logger.error("%s failed: %s", job, error, exc_info=not isinstance(error, CaseError | WorkerError))
                self._update(job, state=State.FAILED, given=b"", error=str(error).removeprefix("CaseError: "))

    def _step(self, job: ForecastJob, steps: _Steps, answer: Any) -> None:
        try:
            done_share, function, arguments = steps.send(answer)
        except StopIteration as end:
            findings = end.value.packed() if isinstance(end.value, Findings) else b""
            with changing(self._workspace):
                is_wanted = self._update(job, state=State.DONE, done_share=1.0, given=b"", findings=findings)
                if is_wanted and isinstance(end.value, LoadModel):
                    end.value.save()
            return
        self._in_hand = _InHand(job.pk, steps, studies.worker().submit(_STEP_SECONDS, function, *arguments))
        self._update(job, done_share=done_share)

    def _update(self, job: ForecastJob, **fields: Any) -> bool:
        """Say whether it is still wanted."""
        with changing(self._workspace):
            return bool(working(self._workspace).filter(pk=job.pk).update(**fields))

    def _steps(self, job: ForecastJob) -> _Steps:
        inputs = Given.of(job.given).inputs(self._workspace, self._series, job.asked_at)
        return _training(job, inputs) if job.kind == Kind.TRAIN else _testing(job, inputs)


def _training(job: ForecastJob, inputs: Inputs) -> _Steps:
    model = yield 0.0, train, (inputs, job.asked_at)
    return LoadModel(
        workspace_id=job.workspace_id,
        trained_at=job.asked_at,
        trained_by=job.asked_by,
        history_days=(model.last_hour + HOUR - model.first_hour) // DAY,
        weather_stations=len(inputs.weather.stations) if inputs.weather and model.weather_fits else 0,
        notices=[*Given.of(job.given).notices, *_without_weather(inputs, list(model.weather_fits))],
        given=job.given,
        fit=store.pack(documents.of_model(model)),
        preview=store.pack(documents.of_table(week_ahead(model, inputs, job.asked_at).load_mw.round(3))),
    )


def _without_weather(inputs: Inputs, fitted: list[str]) -> list[str]:
    zones = [name for name in inputs.load_mw if name not in fitted] if inputs.weather else []
    return [f"The weather covers too little of the history to be used for {', '.join(zones):.200}."] * bool(zones)


def _testing(job: ForecastJob, inputs: Inputs) -> _Steps:
    assert job.first_day and job.last_day
    parts, replays = stretches(job.first_day, job.last_day), []
    for number, days in enumerate(parts):
        replays.append((yield number / len(parts), replayed, (inputs, days)))
    return Findings(scored(inputs, replays, job.last_day), inputs.weather is not None)
