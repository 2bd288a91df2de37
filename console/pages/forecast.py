"""The load forecast in use, against what came."""

from datetime import timedelta

import pandas as pd

from console.live import Page
from console.pages.forecast_accuracy import back_test_context, draw, lead_table, of_zone, time_chart, zone_table
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table
from market.feed.history import load_history
from market.feed.outlook import as_fed
from market.forecasting import documents
from market.forecasting.accuracy import score, system_mw
from market.forecasting.back_test import STRETCH_DAYS
from market.forecasting.hours import DAY, DAYS_AHEAD, day_start, hour_start, hours_between
from market.forecasting.zones import supplied_mw
from market.models import ForecastJob, LoadForecast, LoadModel
from market.operations import store
from market.operations.forecasts.archive import published_by_lead_day
from market.operations.forecasts.jobs import latest_model
from market.operations.forecasts.published import zonal_mw
from market.operations.systems import series_of
from solver.formats import zone_named

_SCORED_DAYS = 28
_DRAWN_PAST = timedelta(days=4)


def forecast(viewer: Viewer) -> Page:
    workspace, series = viewer.workspace, as_fed(viewer.workspace, series_of(viewer.workspace))
    now, timezone = workspace.reached, zone_named(workspace.timezone)
    since, today = hour_start(now, timezone) - _SCORED_DAYS * DAY, workspace.local(now).date()
    zone = name if (name := viewer.query.get("zone", "")) in series.zones else ""
    issue, model = LoadForecast.objects.in_force(workspace), latest_model(workspace)
    is_waiting = model is not None and not (issue and issue.model_id == model.pk)

    hours = hours_between(since, day_start(today + (DAYS_AHEAD + 1) * DAY, timezone))
    actual_mw, supplied = load_history(workspace, series, now, since), supplied_mw(series, hours)
    by_lead, nothing = published_by_lead_day(workspace, since), supplied.iloc[:0]
    # For an hour that is over, what was published the day before, or else on the day.
    past_mw = by_lead.get(1, nothing).combine_first(by_lead.get(0, nothing))
    coming_mw = zonal_mw(issue) if issue else nothing
    begun = hour_start(now, timezone)
    curves = {
        "Actual": actual_mw,
        "Supplied": supplied,
        "Published": pd.concat([past_mw[past_mw.index < begun], coming_mw[coming_mw.index >= begun]]),
        "Not yet published": documents.to_table(store.unpack(model.preview)) if model and is_waiting else nothing,
    }
    shown = pd.DataFrame({name: of_zone(mw, zone).reindex(hours) for name, mw in curves.items() if len(mw)})
    chart = time_chart(viewer, "load", f"Forecast and actual load, {f'zone {zone}' if zone else 'all zones'}")
    draw(chart, shown[shown.index >= now - _DRAWN_PAST])

    # A system without a forecast of its own is supplied with its actual load, whose error means nothing.
    forecasts = {"Supplied": supplied if series.has_forecast else nothing, "Published": by_lead.get(1, nothing)}
    leads = {lead: found for lead, mw in by_lead.items() if (found := score(system_mw(mw), system_mw(actual_mw)))}
    jobs = ForecastJob.objects.filter(workspace=workspace, asked_at__lte=now).defer("given", "findings").order_by("pk")
    context = {
        "tiles": _tiles(viewer, issue, model, curves, forecasts["Published" if issue else "Supplied"]),
        "issue": issue,
        "model": model,
        "is_waiting": is_waiting,
        "job": None if workspace.as_of_run else jobs.last(),
        "zone": zone,
        "notes": model.notices if model else [],
        "chart": chart,
        "zones": zone_table(viewer, "zones", f"Day-ahead error, last {_SCORED_DAYS} days", forecasts, actual_mw),
        "leads": lead_table(viewer, "leads", "Published, by days ahead", leads),
        "hours": _hours(viewer, shown[shown.index >= begun].drop(columns="Actual", errors="ignore"), zone),
    }
    if test := jobs.filter(kind=ForecastJob.Kind.BACK_TEST, state=ForecastJob.State.DONE).last():
        context |= back_test_context(viewer, series, test, zone)
    return Page("forecast", "Load forecast", context)


def _tiles(
    viewer: Viewer,
    issue: LoadForecast | None,
    model: LoadModel | None,
    curves: dict[str, pd.DataFrame],
    scored_mw: pd.DataFrame,
) -> list[dict[str, str]]:
    workspace = viewer.workspace
    start = workspace.midnight_after(workspace.reached)
    used_mw = system_mw(curves["Published" if issue else "Supplied"])
    tomorrow_mw = used_mw[(used_mw.index >= start) & (used_mw.index < workspace.midnight_after(start))]
    supplier = "What the EMS has sent" if workspace.is_fed else "The forecast that came with the system"
    error = score(system_mw(scored_mw), system_mw(curves["Actual"]))
    return [
        {
            "label": "In use",
            "value": "Published" if issue else "Supplied",
            "note": _issued(viewer, issue) if issue else supplier,
        },
        {
            "label": "Tomorrow’s peak",
            "value": marks.number(tomorrow_mw.max(), 0),
            "unit": "MW",
            "note": f"In the hour from {workspace.local(tomorrow_mw.idxmax().to_pydatetime()):%H:%M}",
        },
        {
            "label": "Day-ahead error",
            "tip": "The mean absolute percentage error of the forecast in use, for the sum of the zones.",
            "value": marks.number(error.mape_pct, 2) if error else "–",
            "unit": "%" if error else "",
            "note": f"Over {error.hours:,} hours" if error else "No hour can be scored yet",
        },
        _model_tile(viewer, issue, model),
    ]


def _issued(viewer: Viewer, issue: LoadForecast) -> str:
    words = f"By {issue.issued_by}" if issue.issued_by else "Renewed"
    weather = f"weather until {viewer.time(issue.weather_until)}" if issue.weather_until else "no weather"
    return f"{words} at {viewer.time(issue.issued_at)}; {weather}"


def _model_tile(viewer: Viewer, issue: LoadForecast | None, model: LoadModel | None) -> dict[str, str]:
    if model is None:
        return {"label": "Model trained", "value": "Never", "note": "Train one, then publish it"}
    stations = model.weather_stations
    weather = f"{stations} weather station{'s' * (stations > 1)}" if stations else "no weather"
    tile = {
        "label": "Model trained",
        "value": viewer.time(model.trained_at),
        "note": f"{model.history_days:,} days of load, {weather}",
    }
    # A back-test trains this often, so it says nothing for an older model.
    if issue and viewer.now - model.trained_at > STRETCH_DAYS * DAY:
        tile["warning"] = marks.badge(f"Over {STRETCH_DAYS} days old: train again", "low")
    return tile


def _hours(viewer: Viewer, load_mw: pd.DataFrame, zone: str) -> Table:
    def figure(name: str) -> Column:
        return Column(name, lambda row: None if pd.isna(mw := row[1][name]) else round(mw, 3), "MW", 0)

    columns = [Column("Hour beginning", lambda row: row[0]), *map(figure, load_mw)]
    rows = list(zip(load_mw.index.to_pydatetime(), load_mw.to_dict("records"), strict=True))
    return Table(
        viewer, "hours", f"Hours ahead, {f'zone {zone}' if zone else 'all zones'}", columns, rows, "", page_rows=12
    )
