"""Two runs side by side, as a page for stored runs and as the outcome of a what-if."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from django.utils.text import Truncator

from console.access import row_key
from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.curves import dollars
from console.widgets.tables import Column, Table
from market.models import Run, Workspace
from market.operations import store
from market.operations.review import outlook
from solver import SaveCase
from solver.explain.compare import Change, changed_inputs, moved, moved_constraints

_ROWS_IN_A_DIALOG = 6


def compare(viewer: Viewer) -> Page:
    """Either may be of another workspace. By default they are the last run and the one of its kind before it."""
    hidden = Workspace.Kind.SHELVED, Workspace.Kind.BASELINE
    good = Run.objects.filter(status__in=("ok", "violations")).exclude(workspace__kind__in=hidden).order_by("pk")

    def named(name: str, otherwise: Run | None) -> Run | None:
        return good.filter(pk=row_key(key)).first() if (key := viewer.query.get(name)) else otherwise

    after = named("after", viewer.posting.source if viewer.posting else None)
    like_it = (
        good.filter(workspace=after.workspace_id, kind=after.kind, role=after.role, pk__lt=after.pk)
        if after
        else good.none()
    )
    before = named("before", like_it.last())
    context: dict[str, Any] = {"before": before, "after": after}
    if before and after:
        runs = store.cached(before), store.cached(after)
        changes = changed_inputs(*(run.case for run in runs))
        if before.load_offset_mw != after.load_offset_mw:
            changes.insert(0, Change("operator", "", "load_offset_mw", before.load_offset_mw, after.load_offset_mw))
        context |= _outcome(viewer, *runs, rows=10) | {"inputs": _inputs(viewer, changes)}
        context["names"] = [f"{run} of {run.workspace.name}, {viewer.time(run.start)}" for run in (before, after)]
    return Page("compare", "Compare two runs", context)


def what_if_context(viewer: Viewer, before: SaveCase, after: SaveCase) -> dict[str, Any]:
    context = _outcome(viewer, before, after, rows=_ROWS_IN_A_DIALOG)
    tables = {name: table for name, table in context.items() if isinstance(table, Table)}
    return context | {name: replace(table, name=f"study-{name}", is_plain=True) for name, table in tables.items()}


def _outcome(viewer: Viewer, before: SaveCase, after: SaveCase, rows: int) -> dict[str, Any]:
    def sides(decimals: int, change: Callable[[Any], Change] = lambda row: row) -> list[Column]:
        return [
            Column("Before", lambda row: change(row).before, decimals=decimals),
            Column("After", lambda row: change(row).after, decimals=decimals),
        ]

    first, later = ({c.item: c for c in moved(before.result, after.result, "basepoint_mw", at)} for at in (0, -1))
    is_same_horizon = (before.case.start, before.case.intervals) == (after.case.start, after.case.intervals)
    codes, old_mw, new_mw = (
        list(first | later if is_same_horizon else first),
        before.result.basepoint_mw,
        after.result.basepoint_mw,
    )
    unit_columns = [
        Column("Unit", str),
        Column("Before", lambda code: old_mw[code].iloc[0], decimals=1),
        Column("After", lambda code: new_mw[code].iloc[0], decimals=1),
    ]
    if is_same_horizon and len(after.case.intervals) > 1:
        label = f"Change in {sum(after.case.intervals):g} min"
        unit_columns.append(Column(label, lambda code: new_mw[code].iloc[-1] - old_mw[code].iloc[-1], decimals=1))
    prices = moved(before.result, after.result, "lmp")
    price_columns = [
        Column("Bus", lambda row: row.item),
        *sides(2),
        Column("Change", lambda row: row.difference, decimals=2),
    ]
    constraint_columns = [
        Column("Constraint", lambda pair: pair[0].item),
        *sides(2, lambda pair: pair[0]),
        Column(
            "Over, MW",
            lambda pair: pair[1].after,
            decimals=1,
            show=lambda pair: _from_to(pair[1].before, pair[1].after),
        ),
    ]
    limits = moved_constraints(before.result, after.result)
    return {
        "tiles": _tiles(before, after, is_same_horizon),
        "basepoints": Table(viewer, "basepoints", "Basepoints, MW", unit_columns, codes, "None moves.", page_rows=rows),
        "prices": Table(viewer, "prices", "LMPs, $/MWh", price_columns, prices, "None moves.", page_rows=rows),
        "constraints": Table(
            viewer, "constraints", "Shadow prices, $/MWh", constraint_columns, limits, "None moves.", page_rows=rows
        ),
    }


def _from_to(before: float, after: float) -> str:
    return f"{marks.number(before)} → {marks.number(after)}" if before or after else marks.quiet("–")


def _tiles(before: SaveCase, after: SaveCase, is_same_horizon: bool) -> list[dict[str, str]]:
    def tile(label: str, measure: Callable[[SaveCase], float], unit: str, *, is_bad: bool = False) -> dict[str, str]:
        old, new = measure(before), measure(after)
        write = (lambda mw: f"{marks.number(mw)} MW") if unit == "MW" else dollars
        change = f"{'Up' if new > old else 'Down'} {write(abs(new - old))}, from {write(old)}"
        is_same = write(abs(new - old)) == write(0.0)
        warning = marks.badge(change, "high") if is_bad and new > old and not is_same else ""
        return {
            "label": label,
            "value": write(new),
            "unit": unit * (unit != "MW"),
            "note": "No change" if is_same else change,
            "warning": warning,
        }

    span = slice(None if is_same_horizon else 1)
    hours, most = sum(after.case.intervals[span]) / 60, "Most " * is_same_horizon
    return [
        tile(
            f"Cost over {hours * 60:g} minutes",
            lambda run: round(sum(run.result.interval_cost[span]) / sum(run.case.intervals[span]) * 60 * hours),
            "",
        ),
        tile("Load-weighted price", lambda run: outlook(run)[0][1], "/MWh"),
        tile(f"{most}load unserved".capitalize(), lambda run: max(run.result.shortage_mw[span]), "MW", is_bad=True),
        tile(
            f"{most}overload".capitalize(),
            lambda run: max((max(c.violation_mw[span]) for c in run.result.constraints), default=0.0),
            "MW",
            is_bad=True,
        ),
        tile(
            f"{most}reserve short".capitalize(),
            lambda run: run.result.reserve_shortage_mw.to_numpy()[span].max(initial=0.0),
            "MW",
            is_bad=True,
        ),
    ]


def _inputs(viewer: Viewer, changes: list[Change]) -> Table:
    def shown(value: Any) -> str:
        if isinstance(value, float):
            return f"{round(value, 3):,.10g}"
        return "–" if value is None else Truncator(str(value)).chars(70)

    columns = [
        Column("Item", lambda change: f"{change.kind} {change.item}".strip()),
        Column("Field", lambda change: change.field),
        Column("Before", lambda change: shown(change.before), wraps=True),
        Column("After", lambda change: shown(change.after), wraps=True),
        Column("Change", lambda change: change.difference, decimals=2),
        Column(
            "Kind",
            lambda change: "Routine" if change.is_routine else "Changed",
            show=lambda c: marks.quiet("Routine") if c.is_routine else marks.badge("Changed", "notice"),
        ),
    ]
    return Table(viewer, "inputs", "Inputs that differ", columns, changes, "They were given the same.", page_rows=10)
