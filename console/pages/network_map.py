"""The network, with each bus coloured by its price and each line by its loading."""

from collections import defaultdict
from typing import Any

import numpy as np

from console.live import Page, waiting
from console.viewer import Dispatch, Viewer
from console.widgets import marks
from console.widgets.charts import Chart, as_text
from console.widgets.curves import dollars
from console.widgets.layout import laid_out, spread
from market.models import Bus

# A line's states, from the least pressing: colour, width and dash.
_STATES = {
    "Under half its limit": ("faint", 0.8, "solid"),
    "Over half": ("quiet", 1.6, "solid"),
    "Near its limit": ("text", 2.6, "solid"),
    "Out of service": ("medium", 1.6, "dot"),
    "Binding": ("notice", 4.0, "solid"),
    "Violated": ("high", 5.0, "solid"),
}
_MOST_LABELLED = 130
# Prices that lie within this of the median are all drawn as usual.
_LEAST_PRICE_RANGE = 5.0


def network_map(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Map")
    buses = list(Bus.objects.filter(workspace=viewer.workspace).order_by("pk"))
    index = {bus.code: position for position, bus in enumerate(buses)}
    points = _points(buses, tuple((index[b.from_bus], index[b.to_bus]) for b in dispatch.case.branches or ()))
    chart = Chart(viewer, "map", "Prices and line loading", "click a bus for why, or a marked line for its constraint")
    _draw_lines(viewer, dispatch, chart, dict(zip(index, points, strict=True)))
    _draw_buses(viewer, dispatch, chart, buses, points)
    hidden = {"visible": False}
    chart.layout = {"hovermode": "closest", "xaxis": hidden, "yaxis": hidden}
    return Page("map", "Map", {"chart": chart})


def _points(buses: list[Bus], links: tuple[tuple[int, int], ...]) -> list[list[float]]:
    points = np.array([(bus.longitude, bus.latitude) for bus in buses], dtype=float)
    if np.isnan(points).any():
        points = laid_out(len(buses), links)
    return (spread(points) if len(buses) <= _MOST_LABELLED else points).round(4).tolist()


def _draw_lines(viewer: Viewer, dispatch: Dispatch, chart: Chart, points: dict[str, list[float]]) -> None:
    flow_mw, marked = dispatch.binding(dispatch.result.flow_mw), []
    paths: dict[str, list[Any]] = defaultdict(list)
    pressing = sorted(
        dispatch.posting.constraints.all(), key=lambda row: (row.violation_mw, row.shadow_price, row.flow_mw)
    )
    worst = {row.element: row for row in pressing}
    for branch in dispatch.case.branches or ():
        limit_mw, row = None if branch.limit_mw is None else dispatch.value(branch.limit_mw), worst.get(branch.id)
        state = "Over half" if limit_mw and abs(flow_mw[branch.id]) > limit_mw / 2 else "Under half its limit"
        if not branch.is_in_service(dispatch.interval):
            state = "Out of service"
        elif row:
            state = "Violated" if row.violation_mw else "Binding" if row.shadow_price else "Near its limit"
        ends = points[branch.from_bus], points[branch.to_bus]
        paths[state] += [*ends, [None, None]]
        if row:
            words = f"{as_text(row.code)}<br>{marks.number(row.flow_mw)} of {marks.number(row.limit_mw)} MW"
            words += f", {dollars(row.shadow_price)}"
            marked.append(
                (*np.mean(ends, axis=0).tolist(), words, viewer.url("constraint", row.code), _STATES[state][0])
            )
    for state, (colour, width, dash) in _STATES.items():
        if path := paths[state]:
            line = {"color": f"var(--{colour})", "width": width, "dash": dash}
            x, y = zip(*path, strict=True)
            chart.add(
                {"type": "scatter", "mode": "lines", "name": state, "x": x, "y": y, "line": line, "hoverinfo": "skip"}
            )
    if marked:
        x, y, texts, urls, colours = zip(*marked, strict=True)
        marker = {"symbol": "diamond", "size": 9, "color": [f"var(--{colour})" for colour in colours]}
        chart.add(_clickable(x, y, texts, urls) | {"marker": marker})


def _draw_buses(viewer: Viewer, dispatch: Dispatch, chart: Chart, buses: list[Bus], points: list[list[float]]) -> None:
    prices = [round(dispatch.posted["lmp"][bus.code], 2) for bus in buses]
    middle, is_small = float(np.median(prices)), len(buses) <= _MOST_LABELLED
    low, high = np.percentile(prices, [1, 99]).tolist()
    low, high = min(low, middle - _LEAST_PRICE_RANGE), max(high, middle + _LEAST_PRICE_RANGE)
    marker = {
        "size": 11 if is_small else 6,
        "color": prices,
        "cmin": low,
        "cmax": high,
        "colorscale": [[0, "var(--cheap)"], [(middle - low) / (high - low), "var(--usual)"], [1, "var(--dear)"]],
        "colorbar": {"title": {"text": "$/MWh"}, "thickness": 10, "outlinewidth": 0, "len": 0.7},
        "line": {"color": "var(--panel)", "width": 1.0 * is_small},
    }
    texts = [
        f"{as_text(f'{bus.code} {bus.name}')}<br>{dollars(price)}" for bus, price in zip(buses, prices, strict=True)
    ]
    x, y = zip(*points, strict=True)
    trace = _clickable(x, y, texts, [viewer.why_url(bus.code) for bus in buses]) | {"marker": marker}
    if is_small:
        trace |= {
            "mode": "markers+text",
            "text": [as_text(bus.code) for bus in buses],
            "textposition": "top center",
            "textfont": {"size": 9},
        }
    chart.add(trace)


def _clickable(x: Any, y: Any, texts: Any, urls: Any) -> dict[str, Any]:
    shown = {"type": "scatter", "mode": "markers", "showlegend": False, "hoverinfo": "text"}
    return shown | {"x": x, "y": y, "hovertext": texts, "customdata": urls}
