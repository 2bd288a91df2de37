"""The network, with each bus coloured by its price and each line by its loading."""

from collections import defaultdict
from functools import lru_cache
from typing import Any

import numpy as np

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.viewer import Onlooker, Viewer, for_anyone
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
# On each side of the usual price.
_SHADES = 12
# Prices that lie within this of the median are all drawn as usual.
_LEAST_PRICE_RANGE = 5.0


def network_map(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Map")
    return Page("map", "Map", {"chart": _chart(viewer, dispatch)})


@for_anyone
def _chart(viewer: Onlooker, dispatch: Dispatch) -> Chart:
    buses = viewer.scene.buses
    index = {bus.code: position for position, bus in enumerate(buses)}
    places = tuple((bus.longitude, bus.latitude) for bus in buses)
    points = _points(places, tuple((index[b.from_bus], index[b.to_bus]) for b in dispatch.case.branches or ()))
    chart = Chart(viewer, "map", "Prices and line loading", "click a bus for why, or a marked line for its constraint")
    _draw_lines(viewer, dispatch, chart, dict(zip(index, points, strict=True)))
    _draw_buses(viewer, dispatch, chart, buses, points)
    chart.layout |= {"hovermode": "closest", "legend": {"itemclick": False, "itemdoubleclick": False}}
    return chart


@lru_cache(maxsize=4)
def _points(places: tuple[object, ...], links: tuple[tuple[int, int], ...]) -> list[list[float]]:
    points = np.array(places, dtype=float)
    if np.isnan(points).any():
        points = laid_out(len(places), links)
    return (spread(points) if len(places) <= _MOST_LABELLED else points).round(4).tolist()


def _draw_lines(viewer: Onlooker, dispatch: Dispatch, chart: Chart, points: dict[str, list[float]]) -> None:
    flow_mw, marked = dispatch.binding(dispatch.result.flow_mw), []
    paths: dict[str, str] = defaultdict(str)
    pressing = sorted(dispatch.constraints, key=lambda row: (row.violation_mw, row.shadow_price, row.flow_mw))
    worst = {row.element: row for row in pressing}
    for branch in dispatch.case.branches or ():
        limit_mw, row = None if branch.limit_mw is None else dispatch.value(branch.limit_mw), worst.get(branch.id)
        state = "Over half" if limit_mw and abs(flow_mw[branch.id]) > limit_mw / 2 else "Under half its limit"
        if not branch.is_in_service(dispatch.interval):
            state = "Out of service"
        elif row:
            state = "Violated" if row.violation_mw else "Binding" if row.shadow_price else "Near its limit"
        ends = points[branch.from_bus], points[branch.to_bus]
        paths[state] += _segment(*ends)
        if row:
            words = f"{as_text(row.code)}<br>{marks.number(row.flow_mw)} of {marks.number(row.limit_mw)} MW"
            words += f", {dollars(row.shadow_price)}"
            marked.append(
                (*np.mean(ends, axis=0).tolist(), words, viewer.url("constraint", row.code), _STATES[state][0])
            )
    for state, (colour, width, dash) in _STATES.items():
        if path := paths[state]:
            line = {"color": f"var(--{colour})", "width": width, "dash": dash}
            _add_shape(chart, path, line)
            # For the legend.
            chart.add({"type": "scatter", "mode": "lines", "name": state, "x": [None], "y": [None], "line": line})
    if marked:
        x, y, texts, urls, colours = zip(*marked, strict=True)
        marker = {"symbol": "diamond", "size": 9, "color": [f"var(--{colour})" for colour in colours]}
        chart.add(_clickable(x, y, texts, urls) | {"marker": marker})


def _draw_buses(
    viewer: Onlooker, dispatch: Dispatch, chart: Chart, buses: list[Bus], points: list[list[float]]
) -> None:
    prices = np.array([dispatch.posted["lmp"][bus.code] for bus in buses])
    middle, is_small = float(np.median(prices)), len(buses) <= _MOST_LABELLED
    low, high = np.percentile(prices, [1, 99]).tolist()
    low, high = min(low, middle - _LEAST_PRICE_RANGE), max(high, middle + _LEAST_PRICE_RANGE)
    shades = np.interp(prices, [low, middle, high], [-_SHADES, 0, _SHADES]).round()
    # A dot is a line of no length. Each is drawn as usual, and then tinted.
    dots, width = np.array([_segment(point, point) for point in points]), 11 if is_small else 6
    _add_shape(chart, "".join(dots), {"color": "var(--usual)", "width": width})
    for shade in np.unique(shades[shades != 0]).tolist():
        tint = {"color": "var(--dear)" if shade > 0 else "var(--cheap)", "width": width}
        _add_shape(chart, "".join(dots[shades == shade]), tint, abs(shade) / _SHADES)
    scale = {
        "color": [low, high],
        "colorscale": [[0, "var(--cheap)"], [(middle - low) / (high - low), "var(--usual)"], [1, "var(--dear)"]],
        "colorbar": {"title": {"text": "$/MWh"}, "thickness": 10, "outlinewidth": 0, "len": 0.7},
    }
    chart.add(
        {"type": "scatter", "mode": "markers", "showlegend": False, "x": [None] * 2, "y": [None] * 2, "marker": scale}
    )
    texts = [
        f"{as_text(f'{bus.code} {bus.name}')}<br>{dollars(price)}" for bus, price in zip(buses, prices, strict=True)
    ]
    x, y = zip(*points, strict=True)
    trace = _clickable(x, y, texts, [viewer.why_url(bus.code) for bus in buses])
    if is_small:
        labels = {"text": [as_text(bus.code) for bus in buses], "textposition": "top center", "textfont": {"size": 9}}
        chart.add(trace | labels | {"mode": "markers+text", "marker": {"size": width, "opacity": 0}})
    else:
        chart.add(trace | {"mode": "lines", "line": {"width": 0}})
    chart.layout |= {"xaxis": _hidden_axis(x), "yaxis": _hidden_axis(y)}


def _add_shape(chart: Chart, path: str, line: dict[str, Any], opacity: float = 1.0) -> None:
    """In a trace, each line and each marker is an element of its own, which is too slow on a big grid."""
    shape = {"type": "path", "path": path, "line": line, "opacity": opacity, "layer": "below"}
    chart.layout.setdefault("shapes", []).append(shape)


def _segment(first: list[float], last: list[float]) -> str:
    return "M{:f},{:f}L{:f},{:f}".format(*first, *last)


def _hidden_axis(values: tuple[float, ...]) -> dict[str, Any]:
    margin = 0.04 * (max(values) - min(values)) or 1.0
    return {"visible": False, "range": [min(values) - margin, max(values) + margin]}


def _clickable(x: Any, y: Any, texts: Any, urls: Any) -> dict[str, Any]:
    shown = {"type": "scatter", "mode": "markers", "showlegend": False, "hoverinfo": "text"}
    return shown | {"x": x, "y": y, "hovertext": texts, "customdata": urls}
