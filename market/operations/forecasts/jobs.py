"""Asking for a model to be trained or back-tested. The forecast desk does the work."""

from datetime import date
from typing import Any

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from market.access import Right, require
from market.forecasting.hours import DAY, cut_off
from market.forecasting.model import checked_history
from market.models import Account, ForecastJob, LoadModel, Workspace
from market.operations.changes import audit, changing
from market.operations.forecasts.given import Given, Upload, read_given, refusals
from market.operations.systems import series_of

MOST_TEST_DAYS = 366
Kind, State = ForecastJob.Kind, ForecastJob.State


def working(workspace: Workspace) -> QuerySet[ForecastJob]:
    return ForecastJob.objects.filter(workspace=workspace, state=State.WORKING)


def latest_model(workspace: Workspace) -> LoadModel | None:
    models = LoadModel.objects.filter(workspace=workspace, trained_at__lte=workspace.reached)
    return models.defer("given", "fit").order_by("pk").last()


def request_training(
    account: Account,
    workspace: Workspace,
    *,
    history: Upload | None = None,
    weather: Upload | None = None,
    weights: Upload | None = None,
    holidays: str = "",
) -> None:
    """From the load metered so far, and the files. It changes no forecast until it is published."""
    require(account, Right.FORECAST)
    workspace.refresh_from_db()
    series, files = series_of(workspace), {"history": history, "weather": weather, "weights": weights}
    with refusals():
        given = read_given(workspace, series, history, weather, weights, holidays)
        checked_history(given.inputs(workspace, series, workspace.reached), workspace.reached)
    names = {kind: file.name for kind, file in files.items() if file}
    _queue(account, workspace, "asked for a load model", Kind.TRAIN, given, names | {"holidays": given.region})


def request_back_test(account: Account, workspace: Workspace, *, first_day: date, last_day: date) -> None:
    """With the files of the latest model, if there is one."""
    require(account, Right.FORECAST)
    workspace.refresh_from_db()
    if last_day >= (today := workspace.local(workspace.reached).date()):
        raise ValidationError(f"Only days that are over can be tested. The last is {today - DAY:%d %b %Y}.")
    if not 0 <= (last_day - first_day).days < MOST_TEST_DAYS or first_day <= date.min + 2 * DAY:
        raise ValidationError(f"Give the earlier day first, and at most {MOST_TEST_DAYS} days.")
    series, model = series_of(workspace), latest_model(workspace)
    with refusals():
        given = Given.of(model.given) if model else read_given(workspace, series)
        inputs = given.inputs(workspace, series, workspace.reached)
        checked_history(inputs, cut_off(first_day, inputs.zone))
    days = {"first_day": first_day, "last_day": last_day}
    _queue(account, workspace, "asked for a back-test", Kind.BACK_TEST, given, days, **days)


def stop_job(account: Account, workspace: Workspace) -> None:
    require(account, Right.FORECAST)
    with changing(workspace):
        if (job := working(workspace).first()) is None:
            raise ValidationError("Nothing is being trained or tested.")
        working(workspace).update(state=State.STOPPED, given=b"")
        audit(workspace, account, "stopped work on the load forecast", job, {}, {})


def _queue(
    account: Account, workspace: Workspace, action: str, kind: str, given: Given, audited: dict[str, Any], **days: date
) -> None:
    packed = given.packed()
    with changing(workspace):
        if job := working(workspace).first():
            raise ValidationError(f"{job} is under way. Wait for it, or stop it.")
        ForecastJob.objects.create(
            workspace=workspace, kind=kind, asked_at=workspace.reached, asked_by=str(account), given=packed, **days
        )
        audit(workspace, account, action, "Load forecast", {}, audited)
