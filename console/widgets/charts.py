"""Plotly figures as plain data. Colours are named by CSS variable, and the browser fills in the theme's."""

import html
import json
from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Any

from django.template.loader import render_to_string
from django.utils.safestring import SafeString

from console.viewer import Onlooker
from solver.formats import zone_named

SERIES_COLOURS = 6


def as_text(words: str) -> str:
    """Plotly reads tags in names and labels."""
    return html.escape(words, quote=False)


class Chart:
    """What is binding or measured is solid; what is advisory is dashed."""

    def __init__(self, viewer: Onlooker, name: str, title: str, unit: str, x_title: str = "") -> None:
        self._viewer, self.name, self.title, self.unit, self._x_title = viewer, name, title, unit, x_title
        self._traces: list[dict[str, Any]] = []
        # Laid over the usual layout, key by key.
        self.layout: dict[str, Any] = {}

    def add(self, trace: dict[str, Any]) -> None:
        """A trace of another kind than a line. Pass any user's text in it through `as_text`."""
        self._traces.append(trace)

    def links(self, label: str, points: Sequence[tuple[datetime, float, str]]) -> None:
        """Markers, each of which opens an address."""
        if points:
            x, y, urls = zip(*points, strict=True)
            marker = {"color": "var(--medium)", "symbol": "triangle-up", "size": 9}
            shown = {"type": "scatter", "mode": "markers", "name": label, "marker": marker}
            self.add(
                shown | {"x": list(map(self.position, x)), "y": [round(value, 2) for value in y], "customdata": urls}
            )

    def line(
        self,
        label: str,
        x: Iterable[datetime | float | str],
        y: Iterable[float | None],
        colour: int | str,
        *,
        dash: str = "solid",
        steps: bool = False,
        in_legend: bool = True,
        width: float = 1.75,
    ) -> None:
        """`colour` is a series' number or a variable's name. With `steps`, each value holds until the next."""
        variable = f"series-{colour % SERIES_COLOURS}" if isinstance(colour, int) else colour
        name = as_text(label)
        self._traces.append(
            {
                "type": "scatter",
                "mode": "lines",
                "name": name,
                "legendgroup": name,
                "showlegend": in_legend,
                "x": [self.position(value) for value in x],
                "y": [None if value is None else round(float(value), 2) for value in y],
                "line": {
                    "color": f"var(--{variable})",
                    "width": width,
                    "dash": dash,
                    "shape": "hv" if steps else "linear",
                },
            }
        )

    def posted(self, label: str, colour: int | str, past: Sequence[float | None], ahead: Sequence[float] = ()) -> None:
        """A value for each posting in the viewer's history, then one for each advisory interval of the last run."""
        viewer, dispatch = self._viewer, self._viewer.dispatch
        if not dispatch or not past:
            return
        edges = [*dispatch.advisory_begins, dispatch.end]
        starts = [posting.start for posting in viewer.history]
        self.line(label, [*starts, max(edges[0], starts[-1])], [*past, past[-1]], colour, steps=True)
        if len(ahead):
            values = [past[-1], *ahead, ahead[-1]]
            self.line(label, [edges[0], *edges], values, colour, dash="4px,3px", steps=True, in_legend=False)

    def figure(self) -> dict[str, Any]:
        axis = {"gridcolor": "var(--grid)", "zerolinecolor": "var(--line)", "automargin": True, "ticklabelstandoff": 4}
        layout: dict[str, Any] = {
            "paper_bgcolor": "var(--panel)",
            "plot_bgcolor": "var(--panel)",
            "font": {"color": "var(--quiet)", "size": 11, "family": "Inter, system-ui, sans-serif"},
            "margin": {"l": 8, "r": 12, "t": 22, "b": 0},
            "showlegend": True,
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "hovermode": "x unified",
            "hoverlabel": {"bgcolor": "var(--raised)", "bordercolor": "var(--line)", "font": {"color": "var(--text)"}},
            "xaxis": axis | {"title": {"text": self._x_title}},
            "yaxis": axis | {"tickformat": ",~r", "hoverformat": ",.2f"},
            # Keeps the user's zoom and hidden traces from one push to the next.
            "uirevision": self.name,
        }
        if not self._x_title and "xaxis" not in self.layout:
            now = self.position(self._viewer.workspace.reached)
            marker = {"type": "line", "x0": now, "x1": now, "y0": 0, "y1": 1, "yref": "paper"}
            layout["shapes"] = [marker | {"line": {"color": "var(--faint)", "width": 1}}]
            layout["xaxis"] |= {"type": "date", "tickformat": "%H:%M", "hoverformat": "%d %b %H:%M"}
        for key, value in self.layout.items():
            layout[key] = layout.get(key, {}) | value if isinstance(value, dict) else value
        return {"data": self._traces, "layout": layout}

    def __html__(self) -> SafeString:
        return self._markup

    __str__ = __html__

    @cached_property
    def _markup(self) -> SafeString:
        figure = json.dumps(self.figure(), separators=(",", ":")) if self._traces else ""
        return render_to_string("widgets/chart.html", {"chart": self, "figure": figure})

    def position(self, value: datetime | float | str) -> str | float:
        return (
            _on_the_clock(value.timestamp(), self._viewer.workspace.timezone) if isinstance(value, datetime) else value
        )


@lru_cache(maxsize=2**12)
def _on_the_clock(seconds: float, timezone: str) -> str:
    return f"{datetime.fromtimestamp(seconds, zone_named(timezone)):%Y-%m-%d %H:%M}"
