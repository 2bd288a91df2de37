"""Capacity against load for the next seven days, and the long starts ordered for them."""

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.tables import Column, Table, linked
from market.models import LongStart
from market.operations.day_ahead.outlook import Day, assess, surplus_mw, under_way
from market.operations.systems import series_of


def outlook(viewer: Viewer) -> Page:
    workspace = viewer.workspace
    week, starts = assess(workspace, series_of(workspace)), under_way(workspace)

    def name(day: Day) -> str:
        return f"{workspace.local(day.start):%a %d %b}"

    def figure(label: str, field: str) -> Column:
        return Column(label, lambda day: getattr(day.assessment, field), "MW", 0)

    def surplus(day: Day) -> str:
        mw = surplus_mw(day, starts)
        return marks.badge(f"{marks.number(-mw, 0)} short", "medium") if mw < 0 else marks.number(mw, 0)

    columns = [
        Column("Day", lambda day: day.start, show=name),
        Column("Tightest at", lambda day: f"{workspace.local(day.tightest_at):%H:%M}"),
        figure("Installed", "installed_mw"),
        figure("On outage", "maintenance_mw"),
        figure("Unavailable", "unavailable_mw"),
        figure("Capability", "capability_mw"),
        figure("Load and firm exports", "peak_mw"),
        figure("Reserve required", "reserve_mw"),
        Column("Long starts", lambda day: surplus_mw(day, starts) - day.assessment.surplus_mw, "MW", 0),
        Column("Surplus", lambda day: surplus_mw(day, starts), "MW", 0, show=surplus),
    ]
    chart, names = Chart(viewer, "week", "Each day at its tightest hour", "MW"), list(map(name, week))
    for label, colour, field in (
        ("Load and firm exports", "series-0", "peak_mw"),
        ("Reserve", "series-1", "reserve_mw"),
    ):
        values = [round(getattr(day.assessment, field), 1) for day in week]
        chart.add({"type": "bar", "name": label, "x": names, "y": values, "marker": {"color": f"var(--{colour})"}})
    capability = [
        round(surplus_mw(day, starts) + day.assessment.peak_mw + day.assessment.reserve_mw, 1) for day in week
    ]
    line = {"color": "var(--text)", "width": 2}
    chart.add(
        {"type": "scatter", "mode": "lines+markers", "name": "Capability", "x": names, "y": capability, "line": line}
    )
    chart.layout = {"barmode": "stack", "bargap": 0.6, "xaxis": {"type": "category", "showgrid": False}}
    context = {
        "chart": chart,
        "week": Table(viewer, "week", "Assessment", columns, week, ""),
        "starts": _starts(viewer),
    }
    return Page("outlook", "Week ahead", context)


def _starts(viewer: Viewer) -> Table:
    now = viewer.workspace.reached

    def state(start: LongStart) -> str:
        if start.aborted_at:
            return f"Aborted at {viewer.time(start.aborted_at)}"
        return "Starting" if now < start.ready_at else "Started"

    columns = [
        linked(viewer, "Unit", "unit", lambda start: start.unit.code),
        Column("Ordered", lambda start: start.began_at),
        Column("Ready", lambda start: start.ready_at),
        Column("State", state),
        Column("Start-up cost accrued", lambda start: start.accrued(now), "$", 2),
    ]
    rows = (
        LongStart.objects.filter(workspace=viewer.workspace, began_at__lte=now).select_related("unit").order_by("-pk")
    )
    return Table(viewer, "starts", "Long starts", columns, list(rows), "No unit that takes over a day has been needed.")
