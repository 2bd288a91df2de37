"""Tables and charts of load forecasts against what came, for the market's own days and for a back-test."""

from functools import lru_cache
from typing import Any
from urllib.parse import urlencode

import pandas as pd

from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.tables import Column, Table
from market.forecasting.accuracy import Score, score, system_mw
from market.forecasting.hours import HOUR
from market.forecasting.series import Series
from market.forecasting.zones import supplied_mw
from market.models import ForecastJob
from market.operations.forecasts.findings import Findings

# Colour and dash. What is measured is solid.
_LINES: dict[str, tuple[int | str, str]] = {
    "Actual": ("text", "solid"),
    "Supplied": ("faint", "dot"),
    "Published": (0, "4px,3px"),
    "Not yet published": (1, "4px,3px"),
    "Model": (1, "4px,3px"),
}
_HALF_DAY_MS = 12 * 3_600_000
_ALL = "All zones"
# A longer back-test is drawn by its daily peaks, since its hours would be a smear.
_MOST_HOURS_DRAWN = 15 * 24


def of_zone(load_mw: pd.DataFrame, zone: str) -> pd.Series:
    """With no zone, the sum of them all."""
    return load_mw[zone] if zone else system_mw(load_mw)


def time_chart(viewer: Viewer, name: str, title: str) -> Chart:
    chart = Chart(viewer, name, title, "MW")
    axis = {"type": "date", "tickformat": "%a %d %b", "hoverformat": "%a %d %b %H:%M"}
    zoomed_in = {"dtickrange": [None, _HALF_DAY_MS], "value": "%a %H:%M"}
    chart.layout = {"xaxis": axis | {"tickformatstops": [zoomed_in]}}
    return chart


def draw(chart: Chart, load_mw: pd.DataFrame) -> None:
    for name in load_mw:
        if len(mw := load_mw[name].loc[load_mw[name].first_valid_index() : load_mw[name].last_valid_index()]):
            colour, dash = _LINES[name]
            chart.line(name, mw.index.to_pydatetime(), [None if pd.isna(v) else v for v in mw], colour, dash=dash)


def zone_table(
    viewer: Viewer, name: str, title: str, forecasts: dict[str, pd.DataFrame], actual_mw: pd.DataFrame
) -> Table:
    def link(row: tuple[str, Any]) -> str:
        query = "?" + urlencode({"zone": row[0]}) if row[0] else ""
        return marks.link(viewer.url("forecast") + query, row[0] or _ALL)

    def figure(label: str, source: str, field: str, unit: str, decimals: int) -> Column:
        return Column(label, lambda row: getattr(row[1][source], field, None), unit, decimals)

    rows = [
        (zone, {source: score(of_zone(mw, zone), of_zone(actual_mw, zone)) for source, mw in forecasts.items()})
        for zone in ["", *actual_mw]
    ]
    columns = [Column("Zone", lambda row: row[0] or _ALL, show=link)]
    for source in (source for source in forecasts if rows[0][1][source]):
        columns += [
            figure(f"{source} MAPE", source, "mape_pct", "%", 2),
            figure(f"{source} bias", source, "bias_mw", "MW", 1),
        ]
    return Table(viewer, name, title, columns, rows, "", page_rows=12)


def lead_table(viewer: Viewer, name: str, title: str, scores: dict[int, Score]) -> Table:
    columns = [
        Column("Days ahead", lambda row: row[0], show=lambda row: str(row[0] or "Same day")),
        Column("MAPE", lambda row: row[1].mape_pct, "%", 2),
        Column("Bias", lambda row: row[1].bias_mw, "MW", 1),
        Column("Hours", lambda row: row[1].hours, decimals=0),
    ]
    empty = "Once a forecast is published, each of its hours is scored here when it is over."
    return Table(viewer, name, title, columns, list(scores.items()), empty)


def back_test_context(viewer: Viewer, series: Series, job: ForecastJob, zone: str) -> dict[str, Any]:
    found = _findings(bytes(job.findings))
    actual_mw, forecasts = found.test.actual_mw, {"Model": found.test.day_ahead_mw}
    if series.has_forecast and actual_mw.index[0] >= series.begins:
        forecasts["Supplied"] = supplied_mw(series, actual_mw.index)
    shown = pd.DataFrame({name: of_zone(mw, zone) for name, mw in ({"Actual": actual_mw} | forecasts).items()})
    what = "hourly load"
    if len(shown) > _MOST_HOURS_DRAWN:
        days = pd.Series(shown.index, shown.index).map(lambda hour: viewer.workspace.local(hour).date())
        noons = shown.index[~days.duplicated()] + 12 * HOUR
        shown, what = shown.groupby(days).max().set_axis(noons), "daily peaks"
    chart = time_chart(viewer, "tested", f"Back-test, {what}, {f'zone {zone}' if zone else 'all zones'}")
    draw(chart, shown)
    errors_pct = [s.mape_pct for mw in forecasts.values() if (s := score(system_mw(mw), system_mw(actual_mw)))]
    return {
        "test": job,
        "is_worse": errors_pct[0] > errors_pct[-1],
        "had_weather": found.had_weather,
        "test_chart": chart,
        "test_zones": zone_table(viewer, "test_zones", "Back-test, day-ahead error", forecasts, actual_mw),
        "test_leads": lead_table(viewer, "test_leads", "Back-test, by days ahead", found.test.by_lead_day),
    }


@lru_cache(maxsize=4)
def _findings(data: bytes) -> Findings:
    return Findings.of(data)
