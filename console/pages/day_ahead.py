"""The day-ahead market: its progress, each pass for review, and what it posted."""

from datetime import timedelta
from typing import Any

from console.access import row_key
from console.live import Page
from console.pages import day_ahead_tables as tables
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.curves import dollars
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import MarketDay
from market.operations import store
from market.operations.day_ahead import days
from solver import Case, SaveCase
from solver.case.result import PASS_TITLES, DayAhead

State = MarketDay.State
_DAYS_OFFERED = 3
_MOST_ZONES_CHARTED = 12
_TONES: dict[str, str] = {State.FAILED: "medium", State.ABORTED: "medium", State.POSTED: ""}


def day_ahead(viewer: Viewer) -> Page:
    """Until a market is posted, only those who see everything see any of it."""
    workspace, sees_all = viewer.workspace, viewer.may(Right.SEE_ALL)
    is_whole = sees_all and not workspace.as_of_run
    known = MarketDay.objects.filter(workspace=workspace) if is_whole else MarketDay.objects.posted(workspace)
    recent = list(known.order_by("-start")[:_DAYS_OFFERED])
    day = known.filter(pk=row_key(key)).first() if (key := viewer.query.get("id")) else next(iter(recent), None)
    coming = days.tomorrow(workspace)
    context: dict[str, Any] = {
        "day": day,
        "days": [(viewer.url("day-ahead", each.pk), each, each == day) for each in reversed(recent)],
        "state": day and marks.badge(day.get_state_display(), _TONES.get(day.state, "notice")),
        "coming": coming,
        "close_hour": workspace.settings_in_force.day_ahead_close_hour,
        "progress": is_whole and coming.is_busy and _progress(coming),
        "posting": day and _posting(viewer, day),
        "non_firm": tables.non_firm(viewer),
    }
    if day and day.run:
        saved = store.cached(day.run)
        assert saved.result.day_ahead is not None
        context |= _outcome(viewer, day, saved, saved.result.day_ahead)
    return Page("day_ahead", "Day-ahead market", context)


def _progress(day: MarketDay) -> str:
    if not day.pass_name:
        return f"{day.get_state_display()} for {day}."
    gap = "" if day.gap is None else f", within {day.gap:.2%} of the best possible"
    return f"Solving {day}. Pass {day.pass_name}, {PASS_TITLES[day.pass_name].lower()}{gap}."


def _posting(viewer: Viewer, day: MarketDay) -> str:
    if day.state == State.POSTED:
        return f"at {viewer.time(day.posts_at)}" + f" by {day.posted_by}" * bool(day.posted_by)
    return f"It posts by itself at {viewer.time(day.posts_at)}." if day.state == State.SOLVED else ""


def _outcome(viewer: Viewer, day: MarketDay, saved: SaveCase, decided: DayAhead) -> dict[str, Any]:
    sees_all, hours = viewer.may(Right.SEE_ALL), tables.Hours(viewer, saved)
    name = wanted if sees_all and (wanted := viewer.query.get("pass")) in decided.passes else "5"
    context = {
        "tiles": _tiles(viewer, saved, decided, hours.count),
        "price_chart": _price_chart(viewer, saved, decided, name, hours),
        "load_chart": _load_chart(viewer, decided, hours),
        "schedule": tables.schedule(hours, decided, name),
        "awards": tables.awards(hours),
        "regulators": tables.regulators(hours),
        "prices": tables.prices(hours),
        "limits": tables.limits(hours),
        "contracts": tables.contracts(hours, decided),
        "capability": tables.capability(hours, decided),
    }
    if sees_all:
        context["passes"] = _passes(viewer, day, saved.case, decided, name, hours.count)
        context["notices"] = [
            n for n in saved.result.notices if n.startswith(("pass", "local", "forecast", "load", "regulator"))
        ]
    return context


def _tiles(viewer: Viewer, saved: SaveCase, decided: DayAhead, count: int) -> list[dict[str, str]]:
    result, bid_mw = saved.result, decided.passes["5"].load_mw[:count]
    zone_lmp, short_mwh = result.zone_lmp.iloc[:count], sum(result.shortage_mw[:count])
    tiles = [
        {
            "label": "Peak load bought",
            "value": marks.number(max(bid_mw), 0),
            "unit": "MW",
            "note": f"{marks.number(sum(bid_mw), 0)} MWh in {count} hours",
            "warning": marks.badge(f"Prorated by {marks.number(short_mwh)} MWh", "high") if short_mwh else "",
        },
        {
            "label": "Mean zonal price",
            "value": dollars(zone_lmp.to_numpy().mean()),
            "unit": "/MWh",
            "note": f"{dollars(zone_lmp.to_numpy().min())} to {dollars(zone_lmp.to_numpy().max())}",
        },
        {
            "label": "FRED at its highest",
            "tip": "Forecast required energy for dispatch: the load that is expected, but was not bought day-ahead.",
            "value": marks.number(max(decided.fred_mw[:count]), 0),
            "unit": "MW",
            "note": f"Units committed for it: {decided.forecast_online.iloc[:count].any().sum()}",
        },
    ]
    if not viewer.may(Right.SEE_ALL):
        return tiles
    cost = {
        "label": "Net cost as bid",
        "tip": "Supply as offered, less what the load and export bids taken would pay.",
        "value": dollars(round(sum(result.interval_cost[:count]))),
    }
    mitigated = {"label": "Bids mitigated", "value": str(len(decided.mitigated.columns))}
    return [
        *tiles,
        cost | {"note": f"Within {result.gap:.2%} of the best possible"},
        mitigated | {"note": f"Of {len(decided.failed_conduct.columns)} that failed conduct"},
    ]


def _passes(viewer: Viewer, day: MarketDay, case: Case, decided: DayAhead, shown: str, count: int) -> Table:
    def link(name: str) -> str:
        words = f"{name} {PASS_TITLES[name]}"
        return (
            marks.badge(words, "notice")
            if name == shown
            else marks.link(f"{viewer.url('day-ahead', day.pk)}&pass={name}", words)
        )

    def broken(name: str) -> str:
        violations = decided.passes[name].violations_mw.items()
        return "; ".join(f"{what} {marks.number(most)} MW" for what, mw in violations if (most := max(mw[:count])))

    def unit_hours(name: str) -> int:
        return int(passes[name].online[committed].iloc[:count].to_numpy().sum())

    passes, committed = decided.passes, [unit.id for unit in case.resources if unit.start_minutes is not None]
    columns = [
        Column("Pass", str, show=link),
        Column("Peak load", lambda name: max(passes[name].load_mw[:count]), "MW", 0),
        Column("Unit-hours committed", unit_hours, decimals=0),
        Column("Net cost with look-ahead", lambda name: passes[name].cost, "$", 0),
        Column("Gap", lambda name: 100 * passes[name].gap if name not in ("4", "5") else None, "%", 2),
        Column("Gave way", broken, wraps=True),
    ]
    run_link = marks.link(viewer.url("run", day.run_id), "Save case")
    return Table(viewer, "passes", "Passes", columns, list(passes), "", is_plain=True, buttons=run_link)


def _price_chart(viewer: Viewer, saved: SaveCase, decided: DayAhead, name: str, hours: tables.Hours) -> Chart:
    """A pass that only commits has no prices, so it shows those of the schedule."""
    name = name if len(decided.passes[name].zone_lmp.columns) else "5"
    chart = _chart(viewer, "day-prices", "Price by zone" + f" in pass {name}" * (name != "5"), "$/MWh")
    for colour, zone in enumerate(saved.case.zones[:_MOST_ZONES_CHARTED]):
        _steps(chart, hours, f"Zone {zone}", decided.passes[name].zone_lmp[zone].tolist(), colour)
    return chart


def _load_chart(viewer: Viewer, decided: DayAhead, hours: tables.Hours) -> Chart:
    chart = _chart(viewer, "day-load", "Load bought and forecast", "MW")
    _steps(chart, hours, "Bought", decided.passes["5"].load_mw, "text")
    if "4" in decided.passes:
        _steps(chart, hours, "Forecast", decided.passes["4"].load_mw, 1, "4px,3px")
    _steps(chart, hours, "Energy and reserves for the forecast", decided.forecast_capacity_mw, 0, "4px,3px")
    return chart


def _chart(viewer: Viewer, name: str, title: str, unit: str) -> Chart:
    chart = Chart(viewer, name, title, unit)
    chart.layout = {"xaxis": {"type": "date", "tickformat": "%H:%M", "hoverformat": "%d %b %H:%M"}}
    return chart


def _steps(
    chart: Chart, hours: tables.Hours, label: str, values: list[float], colour: int | str, dash: str = "solid"
) -> None:
    edges = [*hours.begins, hours.begins[-1] + timedelta(hours=1)]
    chart.line(label, edges, [*values[: hours.count], values[hours.count - 1]], colour, dash=dash, steps=True)
