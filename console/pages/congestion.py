"""Shadow prices over time: which constraints have bound, for how long, and for how much rent."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from django.db.models import QuerySet

from console.live import Page, waiting
from console.viewer import Onlooker, Viewer, for_anyone
from console.widgets.charts import Chart, as_text
from console.widgets.curves import dollars
from console.widgets.tables import Column, Table, linked
from market.models import ConstraintPosting, Posting

# Hours shown, and the minutes in each cell of the heat map.
PERIODS = {"6": 5, "24": 15, "168": 120}
_MOST_ROWS_MAPPED = 14


@dataclass
class History:
    code: str
    hours: float = 0.0
    violated_hours: float = 0.0
    price_hours: float = 0.0
    highest: float = 0.0
    rent: float = 0.0
    # The highest shadow price in each cell of the map.
    cells: dict[int, float] = field(default_factory=lambda: defaultdict(float))


def congestion(viewer: Viewer) -> Page:
    if not viewer.posting:
        return waiting("Congestion")
    period = next((hours for hours in PERIODS if hours == viewer.query.get("hours")), "6")
    histories, chart = _over(viewer, viewer.posting, period)
    columns = [
        linked(viewer, "Constraint", "constraint", lambda row: row.code),
        Column("Binding", lambda row: row.hours, "h", 2),
        Column("Violated", lambda row: row.violated_hours, "h", 2),
        Column("Mean shadow price", lambda row: row.price_hours / row.hours, "$/MWh", 2),
        Column("Highest", lambda row: row.highest, "$/MWh", 2),
        Column("Rent", lambda row: row.rent, "$", 2),
    ]
    context = {
        "periods": [(hours, f"{hours} hours" if int(hours) < 48 else "7 days", hours == period) for hours in PERIODS],
        "rent": dollars(round(sum(row.rent for row in histories))),
        "chart": chart,
        "history": Table(
            viewer, "history", "By constraint", columns, histories, "No constraint has had a price in this time."
        ),
    }
    return Page("congestion", "Congestion", context)


@for_anyone
def _over(viewer: Onlooker, posting: Posting, period: str) -> tuple[list[History], Chart]:
    since = viewer.workspace.reached - timedelta(hours=int(period))
    postings = Posting.objects.filter(workspace=viewer.workspace, start__gte=since, pk__lte=posting.pk)
    starts = list(postings.order_by("start", "pk").values_list("pk", "start", "minutes"))
    starts = starts or [(posting.pk, posting.start, posting.minutes)]
    end, step = posting.start + timedelta(minutes=posting.minutes), timedelta(minutes=PERIODS[period])
    # The next posting may have been pruned, so none counts for longer than its interval.
    spans = {
        key: (start, min(until, start + timedelta(minutes=minutes)))
        for (key, start, minutes), (_, until, _) in pairwise([*starts, (0, end, 0.0)])
    }
    histories = _histories(
        ConstraintPosting.objects.filter(posting__in=postings, shadow_price__gt=0), spans, starts[0][1], step
    )
    return histories, _heat_map(viewer, histories[:_MOST_ROWS_MAPPED], starts[0][1], end, step)


def _histories(
    rows: QuerySet[ConstraintPosting], spans: dict[int, tuple[datetime, datetime]], first: datetime, step: timedelta
) -> list[History]:
    found: dict[str, History] = {}
    for key, code, price, flow_mw, over_mw in rows.values_list(
        "posting", "code", "shadow_price", "flow_mw", "violation_mw"
    ):
        start, until = spans[key]
        if hours := (until - start) / timedelta(hours=1):
            history = found.setdefault(code, History(code))
            history.hours += hours
            history.violated_hours += hours * bool(over_mw)
            history.price_hours += hours * price
            history.rent += hours * price * flow_mw
            history.highest = max(history.highest, price)
            for cell in range((start - first) // step, -((first - until) // step)):
                history.cells[cell] = max(history.cells[cell], price)
    return sorted(found.values(), key=lambda history: -history.rent)


def _heat_map(viewer: Onlooker, histories: list[History], first: datetime, end: datetime, step: timedelta) -> Chart:
    chart, count = Chart(viewer, "heat", "Highest shadow price", "$/MWh"), -((first - end) // step)
    if not histories:
        return chart
    prices = [[history.cells.get(cell) for cell in range(count)] for history in histories]
    # Prices run from cents to thousands, so the colour follows their logarithm.
    chart.add(
        {
            "type": "heatmap",
            "x": [chart.position(first + step * cell) for cell in range(count + 1)],
            "y": [as_text(history.code) for history in histories],
            "z": [[price and round(float(np.log10(max(price, 1.0))), 3) for price in row] for row in prices],
            "text": [[dollars(price) if price else "" for price in row] for row in prices],
            "hovertemplate": "%{y}<br>%{x}: %{text}<extra></extra>",
            "hoverongaps": False,
            "zmin": 0,
            "zmax": 4,
            "ygap": 3,
            "colorscale": [[0, "var(--band)"], [0.35, "var(--series-0)"], [0.65, "var(--dear)"], [1, "var(--high)"]],
            "colorbar": {
                "thickness": 10,
                "outlinewidth": 0,
                "tickvals": [0, 1, 2, 3, 4],
                "ticktext": ["1", "10", "100", "1,000", "10,000"],
            },
        }
    )
    time_axis = {"type": "date", "hoverformat": "%d %b %H:%M"}
    chart.layout = {
        "hovermode": "closest",
        "xaxis": time_axis,
        "yaxis": {"type": "category", "autorange": "reversed", "showgrid": False},
    }
    return chart
