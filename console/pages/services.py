"""Under `ercot`: the services that units are responsible for, and what has been deployed of them."""

from console.dispatch import Dispatch
from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.curves import steps_in_words
from console.widgets.glossary import PRODUCT_NAMES, SERVICE_NAMES
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import ReserveRequirement, Unit
from market.operations.ercot.base_plan import BasePlan
from solver.case.fields import values_of

_LEAST_SHOWN_MW = 0.05
_PRODUCTS = {
    "reg_up": ["regulation"],
    "reg_down": ["regulation"],
    "rrs": ["spin10"],
    "non_spin": ["total10", "total30"],
}


def services(viewer: Viewer, dispatch: Dispatch) -> Page:
    recent = viewer.readings
    chart, times = Chart(viewer, "deployed", "Deployed by load frequency control", "MW"), [r.at for r in recent]
    chart.line("AGC", times, [reading.regulation_mw for reading in recent], 0)
    chart.line("RRS", times, [reading.rrs_deployed_mw for reading in recent], 1, steps=True)
    context = {
        "tiles": _tiles(viewer, dispatch),
        "chart": chart,
        "carriers": _carriers(viewer, dispatch),
        "requirements": _requirements(viewer),
    }
    return Page("services", "Reserves", context)


def services_glance(viewer: Viewer, dispatch: Dispatch) -> Table:
    columns = [
        Column("Service", SERVICE_NAMES.get),
        Column("Carried", lambda service: sum(_carried_mw(dispatch, service).values()), "MW", 1),
        Column("State", show=lambda service: _state(viewer, dispatch, service) or marks.quiet("Ready")),
    ]
    return Table(viewer, "requirements", "Reserves", columns, list(SERVICE_NAMES), "", viewer.url("reserves"))


def deployment(viewer: Viewer, service: str) -> str:
    """A badge if any of it is deployed."""
    if service == "rrs" and (mw := viewer.telemetry.rrs_deployed_mw):
        return marks.badge(f"{marks.number(mw)} MW of RRS deployed", "medium")
    return (
        marks.badge("Non-Spin deployed", "notice")
        if service == "non_spin" and viewer.workspace.non_spin_deployed
        else ""
    )


def _state(viewer: Viewer, dispatch: Dispatch, service: str) -> str:
    """A badge if it is short: never bought, or given to units that are not running."""
    given = (resource.responsibility_mw for resource in dispatch.case.resources if resource.responsibility_mw)
    lost_mw = sum(values_of(getattr(mw, service))[0] for mw in given) - sum(_carried_mw(dispatch, service).values())
    unbought = BasePlan(viewer.workspace).short_mw(viewer.workspace.reached)
    short_mw = lost_mw + max((mw for reserve, mw in unbought if reserve.product in _PRODUCTS[service]), default=0)
    return deployment(viewer, service) or (
        marks.badge(f"{marks.number(short_mw)} MW short", "medium") if short_mw >= 1 else ""
    )


def _carried_mw(dispatch: Dispatch, service: str) -> dict[str, float]:
    """By unit. Only Non-Spin can be carried offline."""
    statuses = dispatch.result.sced.resource_status if dispatch.result.sced else {}
    return {
        resource.id: values_of(getattr(resource.responsibility_mw, service))[0]
        for resource in dispatch.case.resources
        if resource.responsibility_mw
        if statuses[resource.id][dispatch.interval] not in (("OUT",) if service == "non_spin" else ("OUT", "OFF"))
    }


def _tiles(viewer: Viewer, dispatch: Dispatch) -> list[dict[str, str]]:
    def tile(service: str, label: str, note: str) -> dict[str, str]:
        value = marks.number(sum(_carried_mw(dispatch, service).values()), 0)
        return {
            "label": label,
            "value": value,
            "unit": "MW",
            "note": note,
            "warning": _state(viewer, dispatch, service),
        }

    offset_mw, inputs = viewer.workspace.load_offset_mw, dispatch.case.ercot
    return [
        tile("reg_up", "Regulation, each way", f"{marks.number(viewer.telemetry.regulation_left_mw or 0.0)} MW left"),
        tile("rrs", "Responsive reserve (RRS)", "Held until regulation runs out"),
        tile("non_spin", "Non-Spin", "Held until the operator deploys it"),
        {
            "label": "Generation to be dispatched",
            "tip": "GTBD: the load expected in five minutes, with the operator's offset, less DC-tie imports.",
            "value": marks.number(inputs.gtbd_mw if inputs else None, 0),
            "unit": "MW",
            "note": "The load has no offset",
            "warning": marks.badge(f"Load offset by {offset_mw:+,g} MW", "notice") if offset_mw else "",
        },
    ]


def _carriers(viewer: Viewer, dispatch: Dispatch) -> Table:
    sced, carried = dispatch.result.sced, {service: _carried_mw(dispatch, service) for service in SERVICE_NAMES}
    assert sced is not None
    lasl_mw, hasl_mw = dispatch.binding(sced.lasl_mw), dispatch.binding(sced.hasl_mw)

    def responsibility(service: str) -> Column:
        def show(unit: Unit) -> str:
            return (
                marks.number(mw) if (mw := carried[service].get(unit.code, 0)) >= _LEAST_SHOWN_MW else marks.quiet("–")
            )

        return Column(SERVICE_NAMES[service], lambda unit: carried[service].get(unit.code, 0.0), "MW", 1, show)

    columns = [
        linked(viewer, "Unit", "unit", lambda unit: unit.code),
        Column("Status", lambda unit: sced.resource_status[unit.code][dispatch.interval]),
        *map(responsibility, SERVICE_NAMES),
        Column("LASL", lambda unit: lasl_mw[unit.code], "MW", 1),
        Column("HASL", lambda unit: hasl_mw[unit.code], "MW", 1),
    ]
    total_mw = {unit: sum(mw.get(unit.code, 0.0) for mw in carried.values()) for unit in viewer.fleet}
    rows = sorted((unit for unit, mw in total_mw.items() if mw >= _LEAST_SHOWN_MW), key=lambda unit: -total_mw[unit])
    empty = "No unit that you can see carries a service."
    return Table(viewer, "carriers", "Responsibilities this hour", columns, rows, empty, page_rows=10)


def _requirements(viewer: Viewer) -> Table:
    columns = [
        Column("Requirement", lambda row: row.code),
        Column("Product", lambda row: PRODUCT_NAMES[row.product]),
        Column("Zones", lambda row: ", ".join(row.zones or ["All"])),
        Column("Required", lambda row: row.mw, "MW", 1, lambda row: marks.number(row.mw) or marks.quiet("By the hour")),
        Column("Demand curve", lambda row: steps_in_words(row.shortage_curve), "by MW short", wraps=True),
    ]
    if viewer.may(Right.RESERVE_CURVES):
        columns.append(Column("", show=lambda r: marks.dialog_button(viewer.url("reserve-curve", r.code), "Edit", r)))
    rows = list(ReserveRequirement.objects.filter(workspace=viewer.workspace).order_by("pk"))
    title, empty = "What an SRE buys", "This system has no reserve requirements."
    return Table(viewer, "requirements", title, columns, rows, empty)
