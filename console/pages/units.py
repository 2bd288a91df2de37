"""Every unit's limits, output and basepoint, and one unit in detail."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import timedelta

from django.shortcuts import get_object_or_404

from console.live import Page, waiting
from console.pages.bids import BID_MODES
from console.pages.transitions import transitions_table
from console.viewer import Dispatch, Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import Override, Unit
from market.operations.store import unpack
from solver.case import WEATHER_KINDS

_SHOWN_AS_ZERO_MW = 0.05


@dataclass(frozen=True)
class Row:
    unit: Unit
    state: str
    is_astray: bool
    output_mw: float | None
    basepoint_mw: float
    ldl_mw: float
    hdl_mw: float
    regulation_mw: float
    reserve_mw: float
    lmp: float
    override: Override | None

    @property
    def pk(self) -> int:
        return self.unit.pk


def units(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Units")
    # What the market steers comes first, by size. The order never changes, so no row moves from under the pointer.
    rows = unit_rows(viewer, dispatch, sorted(viewer.units, key=lambda u: (u.kind in WEATHER_KINDS, -u.max_mw)))
    in_force = [row.override for row in rows if row.override]
    context = {
        "units": units_table(viewer, rows, "Limits, output and basepoints"),
        "overrides": _overrides_table(viewer, dispatch, in_force, "Overrides in force") if in_force else None,
    }
    return Page("units", "Units", context)


def unit(viewer: Viewer) -> Page:
    shown = get_object_or_404(viewer.units, code=viewer.query.get("id"))
    if not (dispatch := viewer.dispatch):
        return waiting(shown.code)
    (row,) = unit_rows(viewer, dispatch, [shown])
    overrides = list(shown.overrides.select_related("unit").order_by("-pk"))
    context = {
        "unit": shown,
        "state": _state_badges(row),
        "bus_link": marks.link(viewer.url("bus", shown.bus.code), f"{shown.bus.code} {shown.bus.name}"),
        "buttons": _action_buttons(viewer, shown),
        "tiles": [
            {"label": label, "value": marks.number(value, decimals), "unit": unit_name}
            for label, value, decimals, unit_name in (
                ("Output", row.output_mw, 1, "MW"),
                ("Basepoint", row.basepoint_mw, 1, "MW"),
                ("Low dispatch limit", row.ldl_mw, 1, "MW"),
                ("High dispatch limit", row.hdl_mw, 1, "MW"),
                ("LMP", row.lmp, 2, "$/MWh"),
                ("Stored", viewer.telemetry.units[shown.code].get("mwh"), 1, "MWh"),
            )
            if value is not None
        ],
        "bid_mode": BID_MODES[viewer.bids[shown.pk].bid_mode],
        "kinds": _kinds_table(viewer, dispatch, shown),
        "basepoint_chart": _basepoint_chart(viewer, dispatch, shown),
        "offer_chart": _offer_chart(viewer, dispatch, row),
        "overrides": _overrides_table(viewer, dispatch, overrides, "Overrides"),
        "coming": transitions_table(viewer, shown),
    }
    return Page("unit", shown.code, context)


def unit_rows(viewer: Viewer, dispatch: Dispatch, shown: Iterable[Unit]) -> list[Row]:
    result = dispatch.result
    basepoint = dispatch.sent_mw
    ldl, hdl, lmp, online = map(dispatch.binding, (result.ldl_mw, result.hdl_mw, result.lmp, result.online))
    reserves = {product: dispatch.binding(table) for product, table in result.reserve_mw.items()}
    regulation = reserves.pop("regulation")
    in_force = Override.objects.filter(workspace=viewer.workspace, cleared_at=None).select_related("unit")
    overrides = {override.unit_id: override for override in in_force}
    rows = []
    for item in shown:
        code, output_mw = item.code, viewer.telemetry.units[item.code]["mw"]
        rows.append(
            Row(
                unit=item,
                state=_state(viewer, item, bool(online[code]), output_mw or 0.0, basepoint[code]),
                is_astray=code in result.not_following,
                output_mw=output_mw,
                basepoint_mw=basepoint[code],
                ldl_mw=ldl[code],
                hdl_mw=hdl[code],
                regulation_mw=regulation[code],
                reserve_mw=sum(awards[code] for awards in reserves.values()),
                lmp=lmp[item.bus.code],
                override=overrides.get(item.pk),
            )
        )
    return rows


def units_table(viewer: Viewer, rows: list[Row], title: str) -> Table:
    def bar(row: Row) -> str:
        limits = min(row.unit.min_mw, 0.0), row.unit.max_mw, row.ldl_mw, row.hdl_mw
        return marks.range_bar(*limits, row.output_mw or 0.0, row.basepoint_mw)

    def award(label: str, name: str) -> Column:
        def show(row: Row) -> str:
            return marks.number(mw) if (mw := getattr(row, name)) >= _SHOWN_AS_ZERO_MW else marks.quiet("–")

        return Column(label, lambda row: getattr(row, name), "MW", 1, show)

    columns = [
        linked(viewer, "Unit", "unit", lambda row: row.unit.code),
        Column("Fuel", lambda row: row.unit.fuel or row.unit.kind.capitalize()),
        linked(viewer, "Bus", "bus", lambda row: row.unit.bus.code),
        Column(
            "State",
            lambda row: row.state + ", not following" * row.is_astray + ", manual" * bool(row.override),
            show=_state_badges,
        ),
        Column("Output", lambda row: row.output_mw, "MW", 1),
        Column("Basepoint", lambda row: row.basepoint_mw, "MW", 1),
        Column("LDL", lambda row: row.ldl_mw, "MW", 1),
        Column("HDL", lambda row: row.hdl_mw, "MW", 1),
        Column("Range", show=bar),
        award("Regulation", "regulation_mw"),
        award("Reserves", "reserve_mw"),
        Column("LMP", lambda row: row.lmp, "$/MWh", 2),
    ]
    if viewer.may(Right.OVERRIDE):
        columns.append(Column("", show=lambda row: _override_button(viewer, row.unit.code)))
    return Table(viewer, "units", title, columns, rows, "There are no units here for you to see.")


def _state(viewer: Viewer, item: Unit, online: bool, output_mw: float, basepoint_mw: float) -> str:
    outages = [outage for outage in viewer.outages if outage.unit_id == item.pk]
    if outages:
        return "Out" if any(outage.available_mw is None for outage in outages) else "Derated"
    if not online:
        return "Stopping" if abs(output_mw) > _SHOWN_AS_ZERO_MW else "Offline"
    if item.kind in WEATHER_KINDS or output_mw >= item.min_mw - _SHOWN_AS_ZERO_MW:
        return "Online"
    return "Starting" if basepoint_mw > output_mw and item.start_minutes is not None else "Below minimum"


def _state_badges(row: Row) -> str:
    if row.state in ("Online", "Offline"):
        state = row.state if row.state == "Online" else marks.quiet(row.state)
    else:
        state = marks.badge(row.state, "medium" if row.state in ("Out", "Derated") else "")
    astray = marks.badge("Not following", "medium") if row.is_astray else ""
    return marks.together([state, astray, marks.badge("Manual", "notice") if row.override else ""])


def _override_button(viewer: Viewer, code: str) -> str:
    return marks.dialog_button(viewer.url("override", code), "Override", code)


def _clear_button(viewer: Viewer, code: str) -> str:
    return marks.post_button(viewer.url("clear-override", code), "Clear", f"the override of {code}")


def _action_buttons(viewer: Viewer, item: Unit) -> str:
    buttons = (
        (Right.OVERRIDE, "override", "Override"),
        (Right.UNIT_OUTAGES, "unit-outage", "Enter outage"),
        (Right.BID, "bid", "Edit bid"),
    )
    return marks.together(
        marks.dialog_button(viewer.url(name, item.code), label, item.code)
        for right, name, label in buttons
        if viewer.may(right) and not (name == "bid" and viewer.bids[item.pk].is_called(item))
    )


def _overrides_table(viewer: Viewer, dispatch: Dispatch, overrides: list[Override], title: str) -> Table:
    def limit_columns(name: str) -> list[Column]:
        field, final = f"{name.lower()}_mw", dispatch.binding(getattr(dispatch.result, f"{name.lower()}_mw"))
        return [
            Column(f"Original {name}", lambda row: getattr(row, f"original_{field}"), "MW", 1),
            Column(f"Manual {name}", lambda row: getattr(row, field), "MW", 1),
            Column(f"Final {name}", lambda row: None if row.cleared_at else final[row.unit.code], "MW", 1),
        ]

    columns = [
        linked(viewer, "Unit", "unit", lambda row: row.unit.code),
        *limit_columns("HDL"),
        *limit_columns("LDL"),
        Column("Set", lambda row: row.set_at),
    ]
    if any(override.cleared_at for override in overrides):
        columns.append(Column("Cleared", lambda row: row.cleared_at))
    # An operator's reason may name other participants' units.
    if viewer.may(Right.SEE_ALL):
        columns += [Column("By", lambda row: row.set_by), Column("Reason", lambda row: row.reason, wraps=True)]
    if viewer.may(Right.OVERRIDE):
        columns.append(Column("", show=lambda row: "" if row.cleared_at else _clear_button(viewer, row.unit.code)))
    return Table(viewer, "overrides", title, columns, overrides, "This unit has never been overridden.")


def _kinds_table(viewer: Viewer, dispatch: Dispatch, item: Unit) -> Table | None:
    """Under rules that keep several kinds of basepoint."""
    result = dispatch.result
    if result.sent_basepoint_mw.empty or result.pricing is None:
        return None
    tables = {
        "Scheduling basepoint": result.basepoint_mw,
        "Sent basepoint": result.sent_basepoint_mw,
        "Billing basepoint": result.billing_basepoint_mw,
        "Ideal basepoint": result.pricing.mw,
    }

    def basepoints(label: str) -> Column:
        return Column(label, lambda interval: tables[label][item.code].iloc[interval], "MW", 1)

    columns = [
        Column("From", lambda interval: result.lmp.index[interval].to_pydatetime()),
        Column("Status", lambda interval: "Binding" if interval == dispatch.interval else "Advisory"),
        *map(basepoints, tables),
        Column("May set the ex post price", lambda at: "Yes" if result.ex_post_eligible[item.code].iloc[at] else "No"),
    ]
    return Table(
        viewer, "kinds", "Basepoints of the last dispatch", columns, range(dispatch.interval, len(result.intervals)), ""
    )


def _basepoint_chart(viewer: Viewer, dispatch: Dispatch, item: Unit) -> Chart:
    chart = Chart(viewer, "basepoint", "Basepoint and dispatch limits", "MW")
    posted = [unpack(posting.values) for posting in viewer.history]
    for label, name, colour in (("HDL", "hdl_mw", "faint"), ("LDL", "ldl_mw", "series-3")):
        chart.posted(label, colour, [values[name][item.code] for values in posted])
    ahead = dispatch.result.basepoint_mw[item.code].tolist()[dispatch.interval + 1 :]
    chart.posted("Basepoint", 0, [values["basepoint_mw"][item.code] for values in posted], ahead)
    if saved := viewer.commitment:
        later = saved.result.basepoint_mw[item.code].loc[dispatch.end - timedelta(minutes=1) :]
        chart.line("RTC", later.index.to_pydatetime(), later, 1, dash="4px,3px", steps=True)
    return chart


def _offer_chart(viewer: Viewer, dispatch: Dispatch, row: Row) -> Chart:
    chart = Chart(viewer, "offer", "Offer and price", "$/MWh", x_title="MW")
    pieces = dispatch.result.pricing.offers[row.unit.code] if dispatch.result.pricing else []
    if pieces:
        prices = [price for piece in pieces for price in piece[2:]]
        chart.line("Offer", [mw for piece in pieces for mw in piece[:2]], prices, 0)
        chart.line("LMP", [pieces[0][0], pieces[-1][1]], [row.lmp] * 2, 1)
        chart.line(
            "Basepoint", [row.basepoint_mw] * 2, [min(0.0, row.lmp, *prices), max(row.lmp, *prices)], "text", dash="dot"
        )
    return chart
