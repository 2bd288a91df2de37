"""One unit in detail."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from django.shortcuts import get_object_or_404

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.pages.bids import BID_MODES
from console.pages.transitions import transitions_table
from console.pages.units import LIMIT_FLAGS, Row, overrides_table, state_badges, unit_rows
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.curves import daily_in_words
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import Unit
from market.operations.ercot.plans import plan_of
from market.operations.store import pick
from solver.case import Sced
from solver.explain.basepoint import why_basepoint
from solver.explain.solved import pieces_of


def unit(viewer: Viewer) -> Page:
    shown = get_object_or_404(viewer.units, code=viewer.query.get("id"))
    if not (dispatch := viewer.dispatch):
        return waiting(shown.code)
    (row,), sced = unit_rows(viewer, dispatch, [shown]), dispatch.result.sced
    overrides = list(shown.overrides.filter(set_at__lte=viewer.until).select_related("unit").order_by("-pk"))
    context = {
        "unit": shown,
        "state": state_badges(row),
        "bus_link": marks.link(viewer.url("bus", shown.bus.code), f"{shown.bus.code} {shown.bus.name}"),
        "buttons": _action_buttons(viewer, shown, has_plan=sced is not None and shown.kind != "retail"),
        "tiles": [
            {"label": label, "value": marks.number(value, decimals), "unit": unit_name}
            for label, value, decimals, unit_name in (
                ("Output", row.output_mw, 1, "MW"),
                ("Basepoint", row.basepoint_mw, 1, "MW"),
                ("Low dispatch limit", row.ldl_mw, 1, "MW"),
                ("High dispatch limit", row.hdl_mw, 1, "MW"),
                ("LMP", row.lmp, 2, "$/MWh"),
                ("Reference LMP", dispatch.binding(sced.reference_lmp)[shown.bus.code] if sced else None, 2, "$/MWh"),
                ("Stored", viewer.telemetry.units[shown.code].get("mwh"), 1, "MWh"),
            )
            if value is not None
        ],
        "why": why_basepoint(dispatch.solved, shown.code, dispatch.interval),
        "why_price_url": viewer.why_url(shown.bus.code),
        "bid_mode": BID_MODES[viewer.bids[shown.pk].bid_mode],
        "plan": sced and _plan_in_words(shown),
        "kinds": _steps_table(viewer, dispatch, sced, shown) if sced else _kinds_table(viewer, dispatch, shown),
        "basepoint_chart": _basepoint_chart(viewer, dispatch, shown),
        "offer_chart": _offer_chart(viewer, dispatch, row),
        "curves": _curves_table(viewer, dispatch, row),
        "overrides": overrides_table(viewer, dispatch, overrides, "Overrides"),
        "coming": transitions_table(viewer, shown),
    }
    return Page("unit", shown.code, context)


def _action_buttons(viewer: Viewer, item: Unit, *, has_plan: bool) -> str:
    buttons = (
        (viewer.may(Right.OVERRIDE), "override", "Override"),
        (viewer.may(Right.UNIT_OUTAGES), "unit-outage", "Enter outage"),
        (viewer.may(Right.BID) and not viewer.bids[item.pk].is_called(item), "bid", "Edit bid"),
        (viewer.may(Right.BID) and has_plan, "plan", "Edit plan"),
    )
    return marks.together(
        marks.dialog_button(viewer.url(name, item.code), label, item.code)
        for is_shown, name, label in buttons
        if is_shown
    )


def _plan_in_words(item: Unit) -> str:
    plan = plan_of(item)
    parts = [
        plan.output_schedule_mw is not None
        and f"scheduled for {daily_in_words(plan.output_schedule_mw, '{:g} MW'.format)}",
        plan.follows_bus and f"follows the load at bus {plan.follows_bus}",
        plan.block_minutes and f"in blocks of {plan.block_minutes} min",
        plan.configurations and f"configurations of {', '.join(f'{mw:g}' for _, mw in plan.configurations)} MW",
    ]
    return " · ".join(str(part) for part in parts if part)


def _by_interval(viewer: Viewer, dispatch: Dispatch, title: str, columns: list[Column]) -> Table:
    def begins(interval: int) -> Any:
        return dispatch.result.lmp.index[interval].to_pydatetime()

    first = [
        Column("From", begins),
        Column("Interval", lambda interval: "Binding" if interval == dispatch.interval else "Advisory"),
    ]
    return Table(viewer, "kinds", title, first + columns, range(dispatch.interval, len(dispatch.result.intervals)), "")


def _numbers(label: str, table: Any, code: str, unit_name: str = "MW", decimals: int = 1) -> Column:
    return Column(label, lambda interval: table[code].iloc[interval], unit_name, decimals)


def _kinds_table(viewer: Viewer, dispatch: Dispatch, item: Unit) -> Table | None:
    """Under rules that keep several kinds of basepoint."""
    result, code = dispatch.result, item.code
    if result.sent_basepoint_mw.empty or result.pricing is None:
        return None
    columns = [
        _numbers("Scheduling basepoint", result.basepoint_mw, code),
        _numbers("Sent basepoint", result.sent_basepoint_mw, code),
        _numbers("Billing basepoint", result.billing_basepoint_mw, code),
        _numbers("Ideal basepoint", result.pricing.mw, code),
        Column("May set the ex post price", lambda at: "Yes" if result.ex_post_eligible[code].iloc[at] else "No"),
    ]
    return _by_interval(viewer, dispatch, "Basepoints of the last dispatch", columns)


def _steps_table(viewer: Viewer, dispatch: Dispatch, sced: Sced, item: Unit) -> Table:
    result, code = dispatch.result, item.code
    assert result.pricing is not None
    columns = [
        Column("Status", lambda at: sced.resource_status[code][at]),
        _numbers("LASL", sced.lasl_mw, code),
        _numbers("HASL", sced.hasl_mw, code),
        _numbers("LDL", result.pricing.low_mw, code),
        _numbers("HDL", result.pricing.high_mw, code),
        _numbers("Step 1", sced.step1.mw, code),
        _numbers("Basepoint", result.basepoint_mw, code),
        Column("At limit", lambda at: LIMIT_FLAGS[sced.at_limit[code].iloc[at]]),
        _numbers("Reference LMP", sced.reference_lmp, item.bus.code, "$/MWh", 2),
        _numbers("LMP", sced.resource_lmp, code, "$/MWh", 2),
        Column("Mitigated", lambda at: "Yes" if sced.mitigated[code].iloc[at] else "No"),
    ]
    if code in sced.storage_spp:
        columns[-1] = _numbers("Settlement price", sced.storage_spp, code, "$/MWh", 2)
    return _by_interval(viewer, dispatch, "The last dispatch, interval by interval", columns)


def _basepoint_chart(viewer: Viewer, dispatch: Dispatch, item: Unit) -> Chart:
    chart = Chart(viewer, "basepoint", "Basepoint and dispatch limits", "MW")
    places = [(name, item.code) for name in ("hdl_mw", "ldl_mw", "basepoint_mw")]
    posted = [pick(posting.values, *places) for posting in viewer.history]
    chart.posted("HDL", "faint", [hdl_mw for hdl_mw, _, _ in posted])
    chart.posted("LDL", "series-3", [ldl_mw for _, ldl_mw, _ in posted])
    ahead = dispatch.result.basepoint_mw[item.code].tolist()[dispatch.interval + 1 :]
    chart.posted("Basepoint", 0, [mw for _, _, mw in posted], ahead)
    if saved := viewer.commitment:
        later = saved.result.basepoint_mw[item.code].loc[dispatch.end - timedelta(minutes=1) :]
        chart.line("RTC", later.index.to_pydatetime(), later, 1, dash="4px,3px", steps=True)
    return chart


def _offer_chart(viewer: Viewer, dispatch: Dispatch, row: Row) -> Chart:
    chart, sced, code = (
        Chart(viewer, "offer", "Offer and price", "$/MWh", x_title="MW"),
        dispatch.result.sced,
        row.unit.code,
    )
    curves = {"Offer": pieces_of(dispatch.solved.pricing, code, dispatch.interval)}
    if not curves["Offer"]:
        return chart
    if sced and row.is_mitigated:
        curves = {"Submitted": pieces_of(sced.step1, code, dispatch.interval), "Mitigated": curves["Offer"]}
    for label, pieces in curves.items():
        mw, prices = [mw for piece in pieces for mw in piece[:2]], [price for piece in pieces for price in piece[2:]]
        chart.line(label, mw, prices, "series-3" if label == "Submitted" else 0)
    chart.line("LMP", [mw[0], mw[-1]], [row.lmp] * 2, 1)
    if sced:
        reference_lmp = dispatch.binding(sced.reference_lmp)[row.unit.bus.code]
        chart.line("Reference LMP", [mw[0], mw[-1]], [reference_lmp] * 2, 2, dash="dash")
    chart.line(
        "Basepoint", [row.basepoint_mw] * 2, [min(0.0, row.lmp, *prices), max(row.lmp, *prices)], "text", dash="dot"
    )
    return chart


def _curves_table(viewer: Viewer, dispatch: Dispatch, row: Row) -> Table | None:
    """A mitigated unit's two curves, piece by piece."""
    if not (sced := dispatch.result.sced) or not row.is_mitigated:
        return None
    submitted, mitigated = (
        pieces_of(priced, row.unit.code, dispatch.interval) for priced in (sced.step1, dispatch.solved.pricing)
    )

    reference_lmp = dispatch.binding(sced.reference_lmp)[row.unit.bus.code]

    def as_submitted(piece: Sequence[float]) -> float:
        from_mw, to_mw, first, last = next(whole for whole in submitted if whole[1] >= piece[1] - 1e-6)
        return first + (last - first) * (piece[1] - from_mw) / (to_mw - from_mw)

    def change(piece: Sequence[float]) -> str:
        moved = round(piece[3] - as_submitted(piece), 2)
        if not moved:
            return ""
        verb, bound = ("Capped at", "cap") if moved < 0 else ("Raised to", "floor")
        if abs(piece[3] - reference_lmp) < 0.005:
            return f"{verb} the reference LMP, which is beyond its own {bound}"
        return f"{verb} its own {bound}, which is beyond the reference LMP"

    columns = [
        Column("From", lambda piece: piece[0], "MW", 1),
        Column("To", lambda piece: piece[1], "MW", 1),
        Column("Submitted", as_submitted, "$/MWh", 2),
        Column("Mitigated", lambda piece: piece[3], "$/MWh", 2),
        Column("Change", change, show=lambda piece: marks.badge(change(piece), "notice") if change(piece) else ""),
    ]
    rows = [piece for piece in mitigated if piece[1] > piece[0]]
    return Table(
        viewer, "curves", "Mitigation, at the end of each piece of the offer", columns, rows, "", is_plain=True
    )
