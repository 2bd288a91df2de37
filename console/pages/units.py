"""Every unit's limits, output and basepoint."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.viewer import Onlooker, Viewer, for_anyone
from console.widgets import marks
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import Override, Unit
from solver.case import WEATHER_KINDS

LIMIT_FLAGS = {-1: "LDL", 0: "", 1: "HDL", 2: "Both"}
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
    # Under `ercot`.
    status: str = ""
    at_limit: str = ""
    is_mitigated: bool = False

    @property
    def pk(self) -> int:
        return self.unit.pk


def units(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Units")
    # What the market steers comes first, by size. The order never changes, so no row moves from under the pointer.
    rows = unit_rows(viewer, dispatch, sorted(viewer.fleet, key=lambda u: (u.kind in WEATHER_KINDS, -u.max_mw)))
    astray = [row for row in rows if row.is_astray]
    in_force = [row.override for row in rows if row.override]
    context = {
        "units": units_table(viewer, rows, "Limits, output and basepoints"),
        "astray": astray
        and replace(units_table(viewer, astray, "Not following their basepoints"), name="astray", is_plain=True),
        "overrides": overrides_table(viewer, dispatch, in_force, "Overrides in force") if in_force else None,
    }
    return Page("units", "Units", context)


def unit_rows(viewer: Viewer, dispatch: Dispatch, shown: Iterable[Unit]) -> list[Row]:
    result = dispatch.result
    basepoint = dispatch.posted["basepoint_mw"]
    ldl, hdl, online = map(dispatch.binding, (result.ldl_mw, result.hdl_mw, result.online))
    lmp = dispatch.posted["lmp"]
    reserves = {product: dispatch.binding(table) for product, table in result.reserve_mw.items()}
    del reserves["regulation"]
    posted, sced = dispatch.posted, result.sced
    mitigated, at_limit = (dispatch.binding(sced.mitigated), dispatch.binding(sced.at_limit)) if sced else ({}, {})
    overrides, rows = _overrides(viewer), []
    for item in shown:
        code, output_mw = item.code, viewer.telemetry.units[item.code]["mw"]
        rows.append(
            Row(
                unit=item,
                state=_state(viewer, item, bool(online[code]), output_mw or 0.0, basepoint[code]),
                is_astray=code in result.not_following or code in posted["astray_mw"],
                output_mw=output_mw,
                basepoint_mw=basepoint[code],
                ldl_mw=ldl[code],
                hdl_mw=hdl[code],
                regulation_mw=posted["regulation_mw"][code],
                reserve_mw=sum(awards[code] for awards in reserves.values()) + posted.get("rrs_mw", {}).get(code, 0.0),
                lmp=lmp[item.bus.code],
                override=overrides.get(item.pk),
                status=sced.resource_status[code][dispatch.interval] if sced else "",
                at_limit=LIMIT_FLAGS[int(at_limit.get(code, 0))] if online[code] else "",
                is_mitigated=bool(mitigated.get(code)),
            )
        )
    return rows


@for_anyone
def _overrides(viewer: Onlooker) -> dict[int, Override]:
    return {row.unit_id: row for row in Override.objects.in_force(viewer.workspace).select_related("unit")}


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
            lambda row: ", ".join([row.status or row.state, *(word.lower() for word in _flags(row))]),
            show=state_badges,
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
    if any(row.status for row in rows):
        columns[8:11] = [
            columns[8],
            Column("At limit", lambda row: row.at_limit),
            columns[9],
            award("RRS", "reserve_mw"),
        ]
    if viewer.may(Right.OVERRIDE):
        columns.append(Column("", show=lambda row: override_button(viewer, row.unit.code)))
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


def _flags(row: Row) -> dict[str, str]:
    """Each with its tone."""
    flags = (
        ("Not following", "medium", row.is_astray),
        ("Manual", "notice", row.override),
        ("Mitigated", "", row.is_mitigated),
    )
    return {word: tone for word, tone, is_so in flags if is_so}


def state_badges(row: Row) -> str:
    word = row.status if row.status and row.state not in ("Derated", "Below minimum") else row.state
    if row.state in ("Online", "Offline"):
        state = word if row.state == "Online" else marks.quiet(word)
    else:
        state = marks.badge(word, "medium" if row.state in ("Out", "Derated") else "")
    return marks.together([state, *(marks.badge(word, tone) for word, tone in _flags(row).items())])


def override_button(viewer: Viewer, code: str) -> str:
    return marks.dialog_button(viewer.url("override", code), "Override", code)


def _clear_button(viewer: Viewer, override: Override) -> str:
    url = f"{viewer.url('clear-override', override.unit.code)}&seen={override.pk}"
    return marks.post_button(url, "Clear", f"the override of {override.unit.code}")


def overrides_table(viewer: Viewer, dispatch: Dispatch, overrides: list[Override], title: str) -> Table:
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
        columns.append(Column("", show=lambda row: "" if row.cleared_at else _clear_button(viewer, row)))
    return Table(viewer, "overrides", title, columns, overrides, "This unit has never been overridden.")
