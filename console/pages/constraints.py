"""Transmission constraints: now, ahead, and over the last hours."""

from collections import defaultdict

from django.http import Http404

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.pages.units import override_button
from console.viewer import Onlooker, Viewer, for_anyone
from console.widgets import marks
from console.widgets.charts import SERIES_COLOURS, Chart
from console.widgets.tables import PAGE_ROWS, Column, Table, linked
from market.access import Right
from market.models import Branch, ConstraintPosting, LimitChange, SuppliedLimit
from solver import Constraint
from solver.explain.relief import suggested_plan


def constraints(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Constraints")
    context = {
        "constraints": constraints_now(viewer, dispatch),
        "chart": _shadow_price_chart(viewer, dispatch),
        "adjusted": _adjusted_table(viewer),
        "ahead": _ahead_table(viewer, dispatch),
    }
    return Page("constraints", "Constraints", context)


@for_anyone
def _shadow_price_chart(viewer: Onlooker, dispatch: Dispatch) -> Chart:
    past: dict[str, dict[int, float]] = defaultdict(dict)
    priced = ConstraintPosting.objects.filter(posting__in=viewer.history, shadow_price__gt=0)
    for code, posting_id, price in priced.values_list("code", "posting", "shadow_price"):
        past[code][posting_id] = price
    chart = Chart(viewer, "shadow-prices", "Shadow prices of the dearest constraints", "$/MWh")
    for index, code in enumerate(sorted(sorted(past, key=lambda code: -sum(past[code].values()))[:SERIES_COLOURS])):
        chart.posted(
            code,
            index,
            [past[code].get(posting.pk, 0.0) for posting in viewer.history],
            _ahead(dispatch, code, "shadow_price"),
        )
    return chart


def constraint(viewer: Viewer) -> Page:
    code, dispatch = viewer.query.get("id", ""), viewer.dispatch
    postings = ConstraintPosting.objects.filter(posting__workspace=viewer.workspace, code=code)
    listed = _listed(dispatch, code) if dispatch else None
    postings = postings.filter(posting__start__lte=viewer.until)
    last = postings.order_by("-pk").first()
    if not dispatch or not (last or listed):
        raise Http404
    past = {row.posting_id: row for row in postings.filter(posting__in=viewer.history)}

    def history(name: str, absent: float | None) -> list[float | None]:
        return [getattr(past[posting.pk], name) if posting.pk in past else absent for posting in viewer.history]

    flow_chart = Chart(viewer, "flow", "Flow against limit, while near it", "MW")
    flow_chart.posted("Limit", "faint", history("limit_mw", None), _ahead(dispatch, code, "limit_mw"))
    flow_chart.posted("Flow", 0, history("flow_mw", None), [abs(mw) for mw in _ahead(dispatch, code, "flow_mw")])
    price_chart = Chart(viewer, "shadow-price", "Shadow price", "$/MWh")
    price_chart.posted("Shadow price", 0, history("shadow_price", 0.0), _ahead(dispatch, code, "shadow_price"))

    element, contingency = (last.element, last.contingency) if last else ("", "")
    if listed:
        element, contingency = listed.branch or listed.interface or code, listed.contingency or ""
    branches = Branch.objects.filter(workspace=viewer.workspace).select_related("from_bus", "to_bus")
    branch = branches.filter(code=element).first()
    rows = postings.select_related("posting").order_by("-pk")
    columns = [Column("Interval", lambda row: row.posting.start, field="posting__start"), *_measures()]
    if viewer.may(Right.SEE_ALL):
        columns.append(linked(viewer, "From run", "run", lambda row: str(row.posting.source_id)))
    context = {
        "ends": branch
        and [
            marks.link(viewer.url("bus", end.code), f"{end.code} {end.name}")
            for end in (branch.from_bus, branch.to_bus)
        ],
        "contingency": contingency,
        "adjust_url": viewer.url("adjust-limit", element),
        "is_supplied": SuppliedLimit.objects.filter(workspace=viewer.workspace, code=code).exists(),
        "relief": _relief_table(viewer, dispatch, code) if viewer.may(Right.SEE_ALL) else None,
        "flow_chart": flow_chart,
        "price_chart": price_chart,
        "intervals": Table(
            viewer, "intervals", "Posted intervals", columns, rows, "It has only been seen ahead so far.", page_rows=24
        ),
    }
    return Page("constraint", code, context)


def constraints_now(viewer: Viewer, dispatch: Dispatch, glance_rows: int = 0) -> Table:
    rows = sorted(
        dispatch.constraints,
        key=lambda row: (-row.violation_mw, -row.shadow_price, -(row.loading_percent or 0.0)),
    )
    columns = [
        Column(
            "Element",
            lambda row: row.element,
            show=lambda row: marks.link(viewer.url("constraint", row.code), row.element),
        ),
        Column("Contingency", lambda row: row.contingency or "Base case"),
        *_measures(),
        Column("Cap", lambda row: row.max_shadow_price, "$/MWh", 0),
        Column("Binding since", lambda row: row.since),
    ]
    if glance_rows:
        columns = [
            column
            for column in columns
            if column.label in ("Element", "Contingency", "State", "Loading", "Shadow price")
        ]
    return Table(
        viewer,
        "constraints",
        "Worst constraints" if glance_rows else "Binding, violated or near",
        columns,
        rows,
        empty="No flow is near its limit.",
        glance_url=viewer.url("constraints") if glance_rows else "",
        page_rows=glance_rows or PAGE_ROWS,
    )


def _relief_table(viewer: Viewer, dispatch: Dispatch, code: str) -> Table | None:
    if not (listed := _listed(dispatch, code)):
        return None
    columns = [
        Column("Action", lambda step: step.action),
        linked(viewer, "Unit", "unit", lambda step: step.resource),
        Column("Shift factor", lambda step: step.shift_factor, decimals=3),
        Column("Could move", lambda step: step.move_mw, "MW", 1),
        Column("Relief", lambda step: step.relief_mw, "MW", 1),
        Column("Cost of relief", lambda step: step.dollars_per_mwh, "$/MWh", 2),
    ]
    if viewer.may(Right.OVERRIDE):
        columns.append(
            Column(
                "",
                show=lambda step: (
                    "" if step.action in ("Start", "Stop", "Call") else override_button(viewer, step.resource)
                ),
            )
        )
    plan, over_mw = suggested_plan(dispatch.solved, listed, dispatch.interval), listed.violation_mw[dispatch.interval]
    title = f"Suggested plan to relieve {marks.number(over_mw)} MW" if over_mw else "Who could relieve it"
    if over_mw > sum(step.relief_mw for step in plan):
        title += ", which all of this together would not do"
    empty = "No resource can relieve it. Return equipment to service, or shed load behind it."
    return Table(viewer, "relief", title, columns, plan, empty, page_rows=6)


def _adjusted_table(viewer: Viewer) -> Table | None:
    def restore(change: LimitChange) -> str:
        return marks.post_button(viewer.url("clear-limit", change.element), "Restore", f"the {change}")

    columns = [
        Column("Element", lambda change: change.element),
        Column("State", lambda change: "Active" if change.is_active else "Deactivated"),
        Column("Limit", lambda change: change.limit_mw, "MW", 1),
        Column("After a contingency", lambda change: change.emergency_limit_mw, "MW", 1),
        Column("Set", lambda change: change.set_at),
    ]
    if viewer.may(Right.SEE_ALL):
        columns += [
            Column("By", lambda change: change.set_by),
            Column("Reason", lambda change: change.reason, wraps=True),
        ]
    if viewer.may(Right.ADJUST_LIMITS):
        columns.append(Column("", show=restore))
    rows = list(LimitChange.objects.in_force(viewer.workspace).order_by("pk"))
    return Table(viewer, "adjusted", "Limits that operators have changed", columns, rows, "") if rows else None


def _measures() -> list[Column]:
    def state(row: ConstraintPosting) -> str:
        if row.violation_mw:
            return "Violated"
        if row.since:
            # Blocked-on turbines can take the schedule off a limit that the ideal dispatch still reaches.
            return "Binding" if row.flow_mw > row.limit_mw - 0.05 else "Binding in pricing"
        # Of two limits that are reached together, such as those of parallel lines, one can carry the whole price.
        return "At limit" if row.flow_mw > row.limit_mw - 0.05 else "Near"

    def state_mark(row: ConstraintPosting) -> str:
        return marks.badge(state(row), "high" if row.violation_mw else "") if row.since else marks.quiet(state(row))

    return [
        Column("State", state, show=state_mark),
        Column("Flow", lambda row: row.flow_mw, "MW", 1, field="flow_mw"),
        Column("Limit", lambda row: row.limit_mw, "MW", 1, field="limit_mw"),
        Column("Loading", lambda row: row.loading_percent, "%", 1),
        Column("Violation", lambda row: row.violation_mw, "MW", 1, field="violation_mw"),
        Column("Shadow price", lambda row: row.shadow_price, "$/MWh", 2, field="shadow_price"),
    ]


def _listed(dispatch: Dispatch, code: str) -> Constraint | None:
    return next((row for row in dispatch.result.constraints if row.id == code), None)


def _ahead(dispatch: Dispatch, code: str, name: str) -> list[float]:
    return getattr(row, name)[dispatch.interval + 1 :] if (row := _listed(dispatch, code)) else []


def _ahead_table(viewer: Viewer, dispatch: Dispatch) -> Table:
    first = dispatch.interval + 1
    rows = [row for row in dispatch.result.constraints if any(row.shadow_price[first:])]

    def begins(row: Constraint) -> object:
        return next(at for at, price in zip(dispatch.advisory_begins, row.shadow_price[first:], strict=True) if price)

    columns = [
        linked(viewer, "Constraint", "constraint", lambda row: row.id),
        Column("Binds from", begins),
        Column("Intervals", lambda row: sum(price > 0 for price in row.shadow_price[first:]), decimals=0),
        Column("Highest shadow price", lambda row: max(row.shadow_price[first:]), "$/MWh", 2),
        Column("Largest violation", lambda row: max(row.violation_mw[first:]), "MW", 1),
    ]
    rows.sort(key=lambda row: -max(row.shadow_price[first:]))
    return Table(viewer, "ahead", "Advisory: in the look-ahead", columns, rows, "Nothing binds in the look-ahead.")
