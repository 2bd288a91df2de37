"""Reserves against their requirements, their demand curves and their prices."""

from collections.abc import Collection

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.pages.services import services
from console.viewer import Onlooker, Viewer, for_anyone
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.curves import steps_in_words
from console.widgets.glossary import PRODUCT_NAMES
from console.widgets.tables import GLANCE_ROWS, PAGE_ROWS, Column, Table, linked
from market.access import Right
from market.models import ReserveRequirement, Unit
from market.operations import registry
from market.operations.procedures import procedures_of
from solver.case import PRODUCTS, PRODUCTS_COUNTED, Product
from solver.rules.nyiso.reserves import TEN_MINUTE_PRODUCTS

_LEAST_SHOWN_MW = 0.05


def reserves(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Reserves")
    if dispatch.result.sced:
        return services(viewer, dispatch)
    posting = dispatch.posting

    def price(product: str) -> Column:
        return Column(PRODUCT_NAMES[product], lambda zone: posting.reserve_price[product][zone], "$/MWh", 2)

    columns = [Column("Zone", str), *map(price, PRODUCTS)]
    context = {
        "is_from_rtc": posting.reserve_source_id != posting.source_id,
        "held_chart": held_chart(viewer, dispatch),
        "price_chart": _price_chart(viewer, dispatch),
        "requirements": requirements_table(viewer, dispatch),
        "prices": Table(viewer, "prices", "Prices", columns, dispatch.case.zones, "There are no zones."),
        "providers": _providers(viewer, dispatch),
    }
    return Page("reserves", "Reserves", context)


def worst_shortage_mw(dispatch: Dispatch, products: Collection[str] = PRODUCTS_COUNTED) -> float:
    """Requirements overlap, so their shortages do not add up."""
    short_mw = dispatch.binding(dispatch.result.reserve_shortage_mw)
    return max((short_mw.get(r.id, 0.0) for r in dispatch.case.reserves if r.product in products), default=0.0)


@for_anyone
def held_chart(viewer: Onlooker, dispatch: Dispatch) -> Chart:
    """The requirements of the whole system. A dip is a shortage, or a pickup and the recovery after it."""
    chart, result = Chart(viewer, "held", "Held toward each system requirement (dotted)", "MW"), dispatch.result
    everywhere = [reserve for reserve in dispatch.case.reserves if not reserve.zones] or dispatch.case.reserves
    held_mw = result.reserve_required_mw - result.reserve_shortage_mw
    for colour, reserve in enumerate(everywhere):
        ahead = held_mw[reserve.id].tolist()[dispatch.interval + 1 :]
        chart.posted(reserve.id, colour, [posting.reserve_mw[reserve.id][1] for posting in viewer.history], ahead)
        required_mw = [posting.reserve_mw[reserve.id][0] for posting in viewer.history]
        starts = [posting.start for posting in viewer.history]
        chart.line(f"{reserve.id}, required", starts, required_mw, colour, dash="dot", steps=True, in_legend=False)
    return chart


@for_anyone
def _price_chart(viewer: Onlooker, dispatch: Dispatch) -> Chart:
    chart = Chart(viewer, "reserve-prices", "Highest zonal price", "$/MWh")
    for colour, product in enumerate(PRODUCTS if dispatch.case.reserves else ()):
        past = [max(posting.reserve_price[product].values()) for posting in viewer.history]
        ahead = dispatch.result.reserve_price[product].max(axis=1).tolist()[dispatch.interval + 1 :]
        chart.posted(PRODUCT_NAMES[product], colour, past, ahead)
    return chart


def _providers(viewer: Viewer, dispatch: Dispatch) -> Table:
    awards = {product: dispatch.binding(table) for product, table in dispatch.result.reserve_mw.items()}
    online = dispatch.binding(dispatch.result.online)

    def award(product: Product) -> Column:
        def show(unit: Unit) -> str:
            return marks.number(mw) if (mw := awards[product][unit.code]) >= _LEAST_SHOWN_MW else marks.quiet("–")

        return Column(PRODUCT_NAMES[product], lambda unit: awards[product][unit.code], "MW", 1, show)

    columns = [
        linked(viewer, "Unit", "unit", lambda unit: unit.code),
        Column("Zone", lambda unit: unit.bus.zone),
        Column("State", lambda unit: "Online" if online[unit.code] else "Offline"),
        *map(award, PRODUCTS),
    ]
    carried_mw = {unit: sum(mw[unit.code] for mw in awards.values()) for unit in viewer.fleet}
    rows = sorted(
        (unit for unit, mw in carried_mw.items() if mw >= _LEAST_SHOWN_MW), key=lambda unit: -carried_mw[unit]
    )
    return Table(
        viewer, "providers", "Providers", columns, rows, "No unit that you can see carries reserve.", page_rows=10
    )


@for_anyone
def _held_mw(viewer: Onlooker, dispatch: Dispatch) -> dict[str, float]:
    case, result = dispatch.case, dispatch.result
    awards = {product: dispatch.binding(table) for product, table in result.reserve_mw.items()}
    zone_of = {bus.id: bus.zone for bus in case.buses}
    return {
        reserve.id: sum(
            awards[product][resource.id]
            for resource in case.resources
            if reserve.zones is None or zone_of[resource.bus] in reserve.zones
            for product in PRODUCTS_COUNTED[reserve.product]
        )
        for reserve in case.reserves
    }


def requirements_table(viewer: Viewer, dispatch: Dispatch, *, is_glance: bool = False) -> Table:
    case, result = dispatch.case, dispatch.result
    required_mw = dispatch.binding(result.reserve_required_mw)
    short_mw, shadow_price = dispatch.binding(result.reserve_shortage_mw), dispatch.binding(result.reserve_shadow_price)
    held_mw = _held_mw(viewer, dispatch)
    priced_short_mw = dispatch.binding((result.pricing or result).reserve_shortage_mw)
    is_pickup = dispatch.posting.source.is_pickup
    in_force = procedures_of(viewer.workspace).requirements(case)
    curves = {reserve.id: in_force.curve_in(row, dispatch.interval) for row, reserve in enumerate(case.reserves)}

    def curve(row: ReserveRequirement) -> str:
        if case.minutes_since_pickup is not None and row.product in TEN_MINUTE_PRODUCTS and not is_pickup:
            return f"Recovering: {steps_in_words(curves[row.code])}"
        return steps_in_words(row.shortage_curve)

    def state(row: ReserveRequirement) -> str:
        if is_pickup and row.product in TEN_MINUTE_PRODUCTS:
            return "Released"
        words = f"{marks.number(short_mw[row.code])} MW short" if short_mw[row.code] else "Met"
        # It is the pricing pass's shortage that meets the demand curve.
        if abs(priced_short_mw[row.code] - short_mw[row.code]) >= _LEAST_SHOWN_MW and not is_glance:
            return f"{words}; {marks.number(priced_short_mw[row.code])} short in pricing"
        return words

    def mark(row: ReserveRequirement) -> str:
        return marks.quiet(state(row)) if state(row).startswith("Met") else marks.badge(state(row), "medium")

    def edit(row: ReserveRequirement) -> str:
        return marks.dialog_button(viewer.url("reserve-curve", row.code), "Edit", row.code)

    columns = [
        Column("Requirement", lambda row: row.code),
        Column("Product", lambda row: PRODUCT_NAMES[row.product]),
        Column("Zones", lambda row: ", ".join(row.zones or ["All"]) + " (price capped)" * row.capped_at_parent),
        Column("Required", lambda row: required_mw[row.code], "MW", 1),
        Column("Held", lambda row: held_mw[row.code], "MW", 1),
        Column("State", state, show=mark),
        Column("Shadow price", lambda row: shadow_price[row.code], "$/MWh", 2),
        Column("Demand curve", curve, "by MW short", wraps=True),
    ]
    if is_glance:
        columns = [column for column in columns if column.label not in ("Product", "Zones", "Demand curve")]
    elif viewer.may(Right.RESERVE_CURVES):
        columns.append(Column("", show=edit))
    rows = list(registry.requirements(viewer.workspace))
    return Table(
        viewer,
        "requirements",
        "Reserves" if is_glance else "Requirements",
        columns,
        sorted(rows, key=lambda row: not short_mw[row.code]) if is_glance else rows,
        empty="This system has no reserve requirements.",
        glance_url=viewer.url("reserves") if is_glance else "",
        page_rows=GLANCE_ROWS if is_glance else PAGE_ROWS,
    )
