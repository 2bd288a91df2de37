"""The table of coming starts and stops, which several pages show."""

from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table, linked
from market.models import Transition, Unit


def transitions_table(viewer: Viewer, unit: Unit | None = None, glance_rows: int = 0) -> Table:
    def firmness(transition: Transition) -> str:
        return "Binding" if transition.binding else "Advisory"

    columns = [
        Column("At", lambda row: row.at),
        linked(viewer, "Unit", "unit", lambda row: row.unit.code),
        Column("Change", lambda row: "Start" if row.online else "Stop"),
        Column("Size", lambda row: row.unit.max_mw, "MW", 0),
        Column("Status", firmness, show=lambda row: firmness(row) if row.binding else marks.advisory(firmness(row))),
    ]
    coming = [row for row in viewer.transitions(viewer.workspace.reached) if not row.done and unit in (None, row.unit)]
    return Table(
        viewer,
        "coming",
        "Coming starts and stops",
        columns,
        coming,
        empty="No start or stop is scheduled.",
        glance_url=viewer.url("commitment") if glance_rows else "",
        page_rows=glance_rows or 15,
    )
