"""Publishing a model's forecast, renewing it each day as bids close, and returning to the supplied one."""

import logging
from dataclasses import replace
from datetime import datetime

import pandas as pd
from django.core.exceptions import ValidationError

from market.access import Right, require
from market.feed.outlook import as_fed
from market.forecasting import documents
from market.forecasting.hours import DAY, DAYS_AHEAD, HOUR, day_start
from market.forecasting.model import Inputs, Model, Prediction, predict
from market.forecasting.series import Series
from market.forecasting.weather import Weather
from market.forecasting.weather_files import read_weather
from market.forecasting.zones import present_mw
from market.models import Account, Alarm, LoadForecast, LoadModel, Workspace
from market.operations import store
from market.operations.alarms import Condition, reconcile
from market.operations.changes import audit, changing
from market.operations.forecasts.given import Given, Upload, refusals
from market.operations.systems import series_of
from market.operations.triggers import trigger_real_time
from solver import CaseError
from solver.case.refusals import suggestion
from solver.formats import zone_named

logger = logging.getLogger(__name__)
_ITEM, _ALARM_SOURCE = "Load forecast", "load forecast"


def week_ahead(model: Model, inputs: Inputs, now: datetime) -> Prediction:
    """Until the next renewal it must cover the seven days from tomorrow, and tomorrow moves on at midnight."""
    last_day = now.astimezone(inputs.zone).date() + (DAYS_AHEAD + 1) * DAY
    return predict(model, inputs, now, day_start(last_day + DAY, inputs.zone))


def publish(account: Account, model: LoadModel, *, weather: Upload | None = None) -> None:
    """`weather` is a newer forecast for the model's stations, which later renewals keep."""
    require(account, Right.FORECAST)
    workspace = model.workspace
    workspace.refresh_from_db()
    last = LoadForecast.objects.known_to(workspace).filter(model=model).last()
    with refusals():
        newer = _newer_weather(last)
        if weather:
            fresh = _read_newer(weather, model)
            newer = newer.updated(fresh) if newer else fresh
        issue = _issue(workspace, series_of(workspace), model, newer)
    with changing(workspace):
        _change(account, issue, "published a load forecast", {"weather": weather.name} if weather else {})


def return_to_supplied(account: Account, workspace: Workspace) -> None:
    require(account, Right.FORECAST)
    with changing(workspace):
        if LoadForecast.objects.in_force(workspace) is None:
            raise ValidationError("The supplied forecast is already in use.")
        issue = LoadForecast(workspace=workspace, issued_at=workspace.reached)
        _change(account, issue, "returned to the supplied load forecast", {})


def renew_if_due(workspace: Workspace, series: Series) -> None:
    last = LoadForecast.objects.in_force(workspace)
    if last is None or last.model is None or last.issued_at >= _last_close(workspace):
        return
    trouble = []
    try:
        issue = _issue(workspace, series, last.model, _newer_weather(last))
    except Exception as error:
        # The old forecast would run out in days, and whatever is wrong must not stop the market.
        logger.error("the load forecast was not renewed: %s", error, exc_info=not isinstance(error, CaseError))
        issue, trouble = LoadForecast(workspace=workspace, issued_at=workspace.reached), [_not_renewed(error)]
    with changing(workspace):
        # Someone may have chosen another while this was worked out.
        if LoadForecast.objects.in_force(workspace) == last:
            issue.issued_after_run = workspace.last_run()
            issue.save()
            reconcile(workspace, _ALARM_SOURCE, trouble)


def _change(account: Account, issue: LoadForecast, action: str, details: dict[str, str]) -> None:
    def source(row: LoadForecast | None) -> dict[str, str]:
        return {"source": str(row.model) if row and row.model else "Supplied"}

    workspace = issue.workspace
    audit(workspace, account, action, _ITEM, source(LoadForecast.objects.in_force(workspace)), source(issue) | details)
    issue.issued_by, issue.issued_after_run = str(account), workspace.last_run()
    issue.save()
    reconcile(workspace, _ALARM_SOURCE, [])
    trigger_real_time(workspace, "Another load forecast")


def _issue(workspace: Workspace, series: Series, model: LoadModel, newer: Weather | None) -> LoadForecast:
    """Not yet saved. It is arithmetic on stored coefficients, and takes a fraction of a second."""
    now, given = workspace.reached, Given.of(model.given)
    if newer and given.weather:
        given = replace(given, weather=given.weather.updated(newer))
    inputs = given.inputs(workspace, series, now)
    found = week_ahead(documents.to_model(store.unpack(model.fit)), inputs, now)
    # Without the hour before, the curve would start flat, and real time would take the slope for a lasting error.
    load_mw = pd.concat([inputs.load_mw.reindex(found.load_mw.index[:1] - HOUR), found.load_mw]).bfill()
    has_weather = found.has_weather[found.has_weather.index > now - HOUR].cummin()
    return LoadForecast(
        workspace=workspace,
        model=model,
        issued_at=now,
        weather_until=has_weather[has_weather].index[-1].to_pydatetime() + HOUR if has_weather.any() else None,
        values=store.pack([documents.of_table(load_mw.round(3)), present_mw(as_fed(workspace, series), now)]),
        newer_weather=store.pack(documents.of_weather(newer)) if newer else b"",
    )


def _newer_weather(issue: LoadForecast | None) -> Weather | None:
    return documents.to_weather(store.unpack(issue.newer_weather)) if issue and issue.newer_weather else None


def _read_newer(upload: Upload, model: LoadModel) -> Weather:
    if (known := Given.of(model.given).weather) is None:
        raise CaseError(f"{upload.name}: this model was trained without weather; train another with it")
    weather, _ = read_weather(upload.book(), zone_named(model.workspace.timezone))
    for name in (name for name in weather.stations if name not in known.stations):
        hint = suggestion(name, list(known.stations))
        raise CaseError(f"{upload.name}: station: the model was not trained on {name!r:.100}{hint}")
    return weather


def _last_close(workspace: Workspace) -> datetime:
    close = workspace.local(workspace.reached).replace(hour=workspace.settings_in_force.day_ahead_close_hour, fold=0)
    today = workspace.floor(close, 60)
    return today if today <= workspace.reached else workspace.floor(close - DAY, 60)


def _not_renewed(error: Exception) -> Condition:
    return Condition(
        key="not renewed",
        priority=Alarm.Priority.LOW,
        title="The load forecast could not be renewed",
        detail=f"The supplied forecast is in use again: {error}",
        advice="Train a model, and publish its forecast.",
        subject_kind="forecast",
    )
