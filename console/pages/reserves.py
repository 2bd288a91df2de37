"""Reserves against their requirements, their demand curves and their prices."""

from console.live import Page, waiting
from console.viewer import Dispatch, Viewer
from console.widgets import marks
from console.widgets.curves import steps_in_words
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import ReserveRequirement
from solver.case import PRODUCTS, PRODUCTS_COUNTED

PRODUCT_NAMES = {
    "regulation": "Regulation",
    "spin10": "10-minute spinning",
    "nonsync10": "10-minute offline",
    "reserve30": "30-minute",
    "total10": "10-minute total",
    "total30": "30-minute total",
}


def reserves(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Reserves")
    prices = {product: dispatch.binding(table) for product, table in dispatch.result.reserve_price.items()}

    def price(product: str) -> Column:
        return Column(PRODUCT_NAMES[product], lambda zone: prices[product][zone], "$/MWh", 2)

    columns = [Column("Zone", str), *map(price, PRODUCTS)]
    context = {
        "requirements": requirements_table(viewer, dispatch),
        "prices": Table(viewer, "prices", "Prices", columns, dispatch.case.zones, "There are no zones."),
    }
    return Page("reserves", "Reserves", context)


def requirements_table(viewer: Viewer, dispatch: Dispatch, *, is_glance: bool = False) -> Table:
    case, result = dispatch.case, dispatch.result
    required_mw = {reserve.id: dispatch.value(reserve.mw) for reserve in case.reserves}
    short_mw, shadow_price = dispatch.binding(result.reserve_shortage_mw), dispatch.binding(result.reserve_shadow_price)
    awards = {product: dispatch.binding(table) for product, table in result.reserve_mw.items()}
    zone_of = {bus.id: bus.zone for bus in case.buses}
    held_mw = {
        reserve.id: sum(
            awards[product][resource.id]
            for resource in case.resources
            if reserve.zones is None or zone_of[resource.bus] in reserve.zones
            for product in PRODUCTS_COUNTED[reserve.product]
        )
        for reserve in case.reserves
    }

    def state(row: ReserveRequirement) -> str:
        return f"{marks.number(short_mw[row.code])} MW short" if short_mw[row.code] else "Met"

    def edit(row: ReserveRequirement) -> str:
        return marks.dialog_button(viewer.url("reserve-curve", row.code), "Edit", row.code)

    columns = [
        Column("Requirement", lambda row: row.code),
        Column("Product", lambda row: PRODUCT_NAMES[row.product]),
        Column("Zones", lambda row: ", ".join(row.zones or ["All"])),
        Column("Required", lambda row: required_mw[row.code], "MW", 1),
        Column("Held", lambda row: held_mw[row.code], "MW", 1),
        Column(
            "State",
            state,
            show=lambda row: marks.badge(state(row), "medium") if short_mw[row.code] else marks.quiet("Met"),
        ),
        Column("Shadow price", lambda row: shadow_price[row.code], "$/MWh", 2),
        Column("Demand curve", lambda row: steps_in_words(row.shortage_curve), wraps=True),
    ]
    if is_glance:
        columns = [column for column in columns if column.label not in ("Product", "Zones", "Demand curve")]
    elif viewer.may(Right.RESERVE_CURVES):
        columns.append(Column("", show=edit))
    return Table(
        viewer,
        "requirements",
        "Reserves" if is_glance else "Requirements",
        columns,
        list(ReserveRequirement.objects.filter(workspace=viewer.workspace).order_by("pk")),
        empty="This system has no reserve requirements.",
        glance_url=viewer.url("reserves") if is_glance else "",
    )
