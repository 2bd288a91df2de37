"""Which units run when: what has happened, what is binding, and what is only advisory."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from console.live import Page, waiting
from console.pages.transitions import transitions_table
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.tables import Column, Table, linked
from console.widgets.timelines import Span, Timeline
from market.clock import floor_to
from market.models import Transition, Unit
from market.operations.commitments import stops_today
from market.operations.horizons import RTC_MINUTES
from market.operations.postings import latest_commitment
from market.operations.procedures import procedures_of

_BEFORE, _AFTER = timedelta(hours=1), timedelta(minutes=165)


@dataclass(frozen=True)
class Row:
    unit: Unit
    spans: list[Span]
    # The first start or stop still to come.
    change: Transition | None
    has_changed: bool

    @property
    def pk(self) -> int:
        return self.unit.pk


def commitment(viewer: Viewer) -> Page:
    workspace = viewer.workspace
    if not (run := latest_commitment(workspace)) or not (saved := viewer.commitment):
        return waiting("Commitment")
    timeline, changes = Timeline(viewer, _BEFORE, _AFTER), defaultdict(list)
    for change in viewer.transitions(timeline.start):
        changes[change.unit_id].append(change)
    next_rtc = floor_to(workspace.reached, RTC_MINUTES) + timedelta(minutes=RTC_MINUTES)
    settled_until = next_rtc + timedelta(minutes=procedures_of(workspace).rtc_lead_minutes)
    rows = [
        _row(viewer, unit, changes[unit.pk], timeline, settled_until)
        for unit in viewer.fleet
        if unit.start_minutes is not None
    ]
    # What changes comes first, then what RTC might stop, then the rest that runs.
    rows.sort(key=lambda r: (not r.has_changed, not r.spans, not r.unit.is_fast_start, -r.unit.max_mw))
    coming = [change for each in changes.values() for change in each if not change.done and change.at < timeline.end]
    end = saved.case.start + timedelta(minutes=sum(saved.case.intervals))
    tiles = [
        {
            "label": "Last RTC",
            "value": viewer.time(run.start),
            "note": f"For {viewer.time(saved.case.start)} to {viewer.time(end)}",
        },
        {
            "label": "Next RTC",
            "value": viewer.time(next_rtc),
            "note": f"May change units from {viewer.time(settled_until)}",
        },
        _count_tile(f"Binding changes by {viewer.time(timeline.end)}", [change for change in coming if change.binding]),
        _count_tile(
            f"Advisory changes by {viewer.time(timeline.end)}", [change for change in coming if not change.binding]
        ),
    ]
    context = {"tiles": tiles, "timeline": _table(viewer, timeline, rows), "coming": transitions_table(viewer)}
    return Page("commitment", "Commitment", context)


def _count_tile(label: str, changes: list[Transition]) -> dict[str, str]:
    starts = [change for change in changes if change.online]
    note = f"{len(starts)} to start, {len(changes) - len(starts)} to stop"
    return {"label": label, "value": str(len(changes)), "note": note}


def _row(viewer: Viewer, unit: Unit, changes: list[Transition], timeline: Timeline, settled_until: datetime) -> Row:
    reported = viewer.telemetry.units[unit.code]
    events = [(change.at, change.online, change.binding) for change in changes]
    # A trip is no scheduled stop, so only telemetry shows it.
    since = datetime.fromtimestamp(reported["since"], UTC) if reported["since"] else None
    if since and since >= timeline.start:
        events = sorted([*events, (since, reported["online"], True)], key=lambda event: event[0])
    was_online = not events[0][1] if events else reported["online"]
    edges = [(timeline.start, was_online, True), *events, (timeline.end, False, True)]

    spans, min_run = [], timedelta(minutes=viewer.bids[unit.pk].min_run_minutes or unit.min_run_minutes)
    for index, ((start, online, is_binding), (end, _, _)) in enumerate(pairwise(edges)):
        if online:
            started = start if index else (since if since and since < start else start - min_run)
            firm_until = min(max(settled_until, started + min_run), end) if unit.is_fast_start else end
            firm_until = max(firm_until, start) if is_binding else start
            spans += [Span(start, firm_until, is_binding=True), Span(firm_until, end, is_binding=False)]
    upcoming = next((change for change in changes if not change.done), None)
    return Row(unit, spans, upcoming, has_changed=any(at < timeline.end for at, _, _ in events))


def _table(viewer: Viewer, timeline: Timeline, rows: list[Row]) -> Table:
    stops = stops_today(viewer.workspace)

    def notice(row: Row) -> str:
        minutes = viewer.bids[row.pk].start_minutes or row.unit.start_minutes
        return f"{minutes:g} minutes" if row.unit.is_fast_start else "Day-ahead"

    def next_change(row: Row) -> str:
        if not row.change:
            return ""
        words = f"{'Start' if row.change.online else 'Stop'} at {viewer.time(row.change.at)}"
        return words if row.change.binding else marks.advisory(words)

    def stop_count(row: Row) -> str:
        count, most = stops.get(row.pk, 0), viewer.bids[row.pk].most_stops_a_day
        if most is None:
            return str(count) if count else marks.quiet("–")
        return marks.badge(f"{count} of {most}", "low") if count > most else f"{count} of {most}"

    columns = [
        linked(viewer, "Unit", "unit", lambda row: row.unit.code),
        Column("Notice", notice),
        Column("Size", lambda row: row.unit.max_mw, "MW", 0),
        Column("Timeline", show=lambda row: timeline.bars(row.spans), axis=timeline.axis()),
        Column("Next change", lambda row: row.change and row.change.at, show=next_change),
        Column("Stops today", lambda row: stops.get(row.pk, 0), decimals=0, show=stop_count),
    ]
    return Table(
        viewer, "timeline", "Timeline", columns, rows, "No unit here is started or stopped by a run.", page_rows=20
    )
