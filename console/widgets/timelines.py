"""Bars along a scale of time, for a Gantt chart whose rows are a table's."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.utils.html import format_html, format_html_join
from django.utils.safestring import SafeString

from console.viewer import Viewer
from market.clock import floor_to

_MARK_EVERY = timedelta(minutes=30)
_LABEL_ROOM = timedelta(minutes=6)


@dataclass(frozen=True)
class Span:
    start: datetime
    end: datetime
    is_binding: bool


class Timeline:
    def __init__(self, viewer: Viewer, before: timedelta, after: timedelta) -> None:
        self._viewer, now = viewer, viewer.workspace.reached
        self.start, self.end = now - before, now + after
        first = floor_to(self.start, 30) + _MARK_EVERY
        self._marks = [first + _MARK_EVERY * count for count in range((self.end - first) // _MARK_EVERY + 1)]
        lines = [*(("", mark) for mark in self._marks), ("now", now)]
        self._lines = format_html_join(
            "", '<line class="{0}" x1="{1}" x2="{1}" y1="-3" y2="25"/>', ((name, self._at(at)) for name, at in lines)
        )

    def axis(self) -> SafeString:
        inside = (mark for mark in self._marks if self.start + _LABEL_ROOM <= mark <= self.end - _LABEL_ROOM)
        labels = ((self._at(mark), f"{self._viewer.workspace.local(mark):%H:%M}") for mark in inside)
        texts = format_html_join("", '<text x="{}" y="15" text-anchor="middle">{}</text>', labels)
        return format_html('<svg class="timeline" aria-hidden="true">{}</svg>', texts)

    def bars(self, spans: list[Span]) -> SafeString:
        shown = [Span(max(s.start, self.start), min(s.end, self.end), s.is_binding) for s in spans]
        shown = [span for span in shown if span.start < span.end]
        rects = (
            ("binding" if s.is_binding else "tentative", self._at(s.start), self._at(self.start + (s.end - s.start)))
            for s in shown
        )
        words = "; ".join(
            f"online {self._viewer.time(s.start)} to {self._viewer.time(s.end)}{'' if s.is_binding else ', advisory'}"
            for s in shown
        )
        return format_html(
            '<svg class="timeline" role="img"><title>{}</title>{}{}</svg>',
            words.capitalize() or "Offline",
            format_html_join("", '<rect class="{}" x="{}" width="{}" y="5" height="12"/>', rects),
            self._lines,
        )

    def _at(self, moment: datetime) -> str:
        return f"{100 * (moment - self.start) / (self.end - self.start):.2f}%"
