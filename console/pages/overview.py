"""Whether all is well, and what changes next."""

from collections import defaultdict
from datetime import timedelta

import numpy as np

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.pages.constraints import constraints_now
from console.pages.prices import zone_price_chart
from console.pages.reserves import requirements_table, worst_shortage_mw
from console.pages.services import deployment, services_glance
from console.pages.transitions import transitions_table
from console.viewer import Onlooker, Viewer, for_anyone
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.control_error import control_error_tile
from console.widgets.curves import dollars
from console.widgets.tables import GLANCE_ROWS, Column, Table
from market.access import Right
from market.operations.conditions import is_out_of_balance
from solver import SaveCase

_MOST_ALARMS = 3


def overview(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Overview")
    context: dict[str, object] = {
        "tiles": _tiles(viewer, dispatch),
        "load_chart": _load_chart(viewer, dispatch),
        "price_chart": zone_price_chart(viewer, dispatch),
        "constraints": constraints_now(viewer, dispatch, glance_rows=GLANCE_ROWS),
        "requirements": services_glance(viewer, dispatch)
        if dispatch.result.sced
        else requirements_table(viewer, dispatch, is_glance=True),
        "coming": transitions_table(viewer, glance_rows=GLANCE_ROWS),
        "fuels": _fuels(viewer),
    }
    if viewer.may(Right.SEE_ALL):
        unreturned = [alarm for alarm in viewer.alarms if alarm.returned_at is None]
        standing = sorted((a for a in unreturned if a.state(viewer.now) != "shelved"), key=lambda alarm: alarm.priority)
        context["shelved_count"] = len(unreturned) - len(standing)
        context["alarms"] = [
            {"alarm": alarm, "badge": marks.badge(alarm.get_priority_display(), marks.PRIORITY_TONES[alarm.priority])}
            for alarm in standing[:_MOST_ALARMS]
        ]
        context["more_alarms"] = max(len(standing) - _MOST_ALARMS, 0)
    return Page("overview", "Overview", context)


def _tiles(viewer: Viewer, dispatch: Dispatch) -> list[dict[str, str]]:
    reading = viewer.readings[-1] if viewer.readings else None
    posting, result = dispatch.posting, dispatch.result
    load_mw = reading.load_mw if reading else posting.load_mw
    prices, buses = dispatch.posted["lmp"], dispatch.case.buses
    weights = [max(dispatch.value(bus.load_mw), 0.0) for bus in buses]
    spare_mw = _capacity_mw(SaveCase(dispatch.case, result))[dispatch.interval] - posting.load_mw
    constraints = dispatch.constraints
    violated = sum(row.violation_mw > 0 for row in constraints)
    return [
        {
            "label": "Load",
            "value": marks.number(load_mw, 0),
            "unit": "MW",
            "note": f"{marks.number(load_mw - reading.forecast_load_mw, 0)} MW against day-ahead" if reading else "",
            "warning": marks.badge(f"{marks.number(posting.shortage_mw)} MW unserved", "high")
            if posting.shortage_mw
            else "",
        },
        {
            "label": "Load-weighted price",
            "value": dollars(np.average([prices[bus.id] for bus in buses], weights=weights if any(weights) else None)),
            "unit": "/MWh",
            "note": f"Buses {dollars(min(prices.values()))} to {dollars(max(prices.values()))}",
            "url": viewer.url("prices"),
        },
        {
            "label": "Spare capacity online",
            "value": marks.number(spare_mw, 0),
            "unit": "MW",
            "note": "Services included"
            if result.sced
            else "Reserves are met"
            if dispatch.case.reserves
            else "No reserves are required",
            "warning": deployment(viewer, "rrs") or _reserve_warning(dispatch),
            "url": viewer.url("reserves"),
        },
        {
            "label": "Binding constraints",
            "value": str(sum(row.since is not None for row in constraints)),
            "note": "None violated",
            "warning": marks.badge(f"{violated} violated", "high") if violated else "",
            "url": viewer.url("constraints"),
        },
        control_error_tile(
            reading,
            note=f"AGC is deploying {marks.number(reading.regulation_mw)} MW" if reading else "",
            warning=marks.badge("Out of balance", "high") if reading and is_out_of_balance(reading) else "",
        ),
    ]


def _reserve_warning(dispatch: Dispatch) -> str:
    if dispatch.posting.source.is_pickup:
        return marks.badge("10-minute reserves released", "high")
    short_mw = worst_shortage_mw(dispatch)
    return marks.badge(f"Reserves up to {marks.number(short_mw)} MW short", "medium") if short_mw else ""


def _capacity_mw(saved: SaveCase) -> np.ndarray:
    """By interval: the high limits of all that is online, after overrides, with net imports and less losses."""
    case, result = saved.case, saved.result
    manual_mw = {override.resource: override.hdl_mw for override in case.overrides}

    upper_mw = case.per_interval((case.emergency_limits and r.emergency_max_mw) or r.max_mw for r in case.resources)
    fixed_mw = case.per_interval(r.self_schedule_mw if r.bid_mode == "self_fixed" else None for r in case.resources)
    high_mw = np.fmin.reduce([upper_mw, fixed_mw, case.per_interval(manual_mw.get(r.id) for r in case.resources)])
    online_mw = (high_mw * result.online[[resource.id for resource in case.resources]].to_numpy().T).sum(axis=0)
    return online_mw + result.interchange_mw.to_numpy().sum(axis=1) - result.loss_mw.to_numpy().sum(axis=1)


@for_anyone
def _load_chart(viewer: Onlooker, dispatch: Dispatch) -> Chart:
    chart, readings = Chart(viewer, "load", "Load, forecasts and capacity ahead", "MW"), viewer.readings
    times = [reading.at for reading in readings]
    chart.line("Load", times, [reading.load_mw for reading in readings], "text")
    chart.line("Day-ahead", times, [reading.forecast_load_mw for reading in readings], "faint", dash="dot")
    ends = [*dispatch.advisory_begins, dispatch.end]
    chart.line(
        "RTD", ends, SaveCase(dispatch.case, dispatch.result).load_mw[dispatch.interval :], "text", dash="4px,3px"
    )
    saved = viewer.commitment or SaveCase(dispatch.case, dispatch.result)
    case, begins = saved.case, saved.result.lmp.index.to_pydatetime()
    middles = [begin + timedelta(minutes=minutes / 2) for begin, minutes in zip(begins, case.intervals, strict=True)]
    chart.line("RTC", middles, saved.load_mw, 1, dash="4px,3px")
    chart.line(
        "Capacity, less services" if dispatch.result.sced else "Committed capacity",
        middles,
        _capacity_mw(saved),
        0,
        dash="4px,3px",
    )
    return chart


def _fuels(viewer: Viewer) -> Table:
    totals: dict[str, float] = defaultdict(float)
    for unit in viewer.fleet:
        totals[unit.fuel or unit.kind.capitalize()] += viewer.telemetry.units[unit.code]["mw"] or 0.0
    rows = sorted(totals.items(), key=lambda row: -row[1])
    most_mw = max([1.0, *totals.values()])
    columns = [
        Column("Fuel", lambda row: row[0]),
        Column("Output", lambda row: row[1], "MW", 0),
        Column("", show=lambda row: marks.meter(row[1] / most_mw)),
    ]
    title = "Generation" if viewer.may(Right.SEE_ALL) else "Your generation"
    return Table(viewer, "fuels", title, columns, rows, "There are no units.", viewer.url("units"), GLANCE_ROWS)
