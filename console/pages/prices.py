"""Prices by zone and by bus, with their parts."""

from itertools import accumulate

from django.db.models import QuerySet
from django.shortcuts import get_object_or_404

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.pages.units import unit_rows, units_table
from console.viewer import Onlooker, Viewer, for_anyone
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import Bus, Posting, PriceFlag, Workspace
from market.operations.store import pick
from market.prepared import prepared
from solver.explain.solved import pieces_of

_MOST_ZONES_CHARTED = 12
_PARTS = {"LMP": "lmp", "Energy": "lmp_energy", "Congestion": "lmp_congestion", "Losses": "lmp_loss"}


def prices(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Prices")
    parts = {label: dispatch.binding(getattr(dispatch.result, name)) for label, name in _PARTS.items()}
    load_mw = {bus.id: dispatch.value(bus.load_mw) for bus in dispatch.case.buses}
    borrowed = dispatch.binding(dispatch.result.deenergised)

    def name(bus: Bus) -> str:
        return marks.together([bus.name, marks.badge("De-energised", "medium") if borrowed.get(bus.code) else ""])

    def part(label: str) -> Column:
        return Column(label, lambda bus: parts[label][bus.code], "$/MWh", 2)

    columns = [
        linked(viewer, "Bus", "bus", lambda bus: bus.code),
        Column("Name", lambda bus: bus.name, show=name),
        Column("Zone", lambda bus: bus.zone),
        Column("Load", lambda bus: load_mw[bus.code], "MW", 1),
        *map(part, parts),
    ]
    if factors := dispatch.binding(dispatch.result.delivery_factor):
        columns.append(Column("Delivery factor", lambda bus: factors[bus.code], decimals=4))
    if sced := dispatch.result.sced:
        reference = dispatch.binding(sced.reference_lmp)
        columns[-1] = Column("Reference LMP", lambda bus: reference[bus.code], "$/MWh", 2)
    if dispatch.posting.corrections.exists():
        columns.append(Column("As corrected", lambda bus: dispatch.posted["lmp"][bus.code], "$/MWh", 2))
    columns.append(Column("", show=lambda bus: marks.why(viewer.why_url(bus.code), f"bus {bus}")))
    buses = sorted(viewer.scene.buses, key=lambda bus: -parts["LMP"][bus.code])
    table = Table(viewer, "buses", "Buses", columns, buses, "There are no buses.")
    return Page(
        "prices",
        "Prices",
        {
            "chart": zone_price_chart(viewer, dispatch),
            "zones": _zones(viewer, dispatch),
            "buses": table,
            "stack": _stack(viewer, dispatch) if viewer.may(Right.SEE_ALL) else None,
        },
    )


def _zones(viewer: Viewer, dispatch: Dispatch) -> Table:
    result = dispatch.result
    rows = [(zone, "Zone", price) for zone, price in dispatch.posting.zone_lmp.items()]
    rows += [(hub, "Hub", price) for hub, price in dispatch.binding(result.sced.hub_lmp).items()] if result.sced else []
    rows += [(proxy, "External", price) for proxy, price in dispatch.binding(result.proxy_lmp).items()]
    columns = [
        Column("Place", lambda row: row[0]),
        Column("Kind", lambda row: row[1]),
        Column("LMP", lambda row: row[2], "$/MWh", 2),
    ]
    return Table(
        viewer,
        "zones",
        "Zones, hubs and ties" if result.sced else "Zones and neighbours",
        columns,
        rows,
        "There are no zones.",
        page_rows=8,
    )


def bus(viewer: Viewer) -> Page:
    shown = get_object_or_404(Bus, workspace=viewer.workspace, code=viewer.query.get("id"))
    title = f"Bus {shown.code} {shown.name}".strip()
    if not (dispatch := viewer.dispatch):
        return waiting(title)
    chart = Chart(viewer, "lmp", "LMP", "$/MWh")
    past = [pick(posting.values, ("lmp", shown.code))[0] for posting in viewer.history]
    chart.posted("LMP", 0, past, dispatch.result.lmp[shown.code].tolist()[dispatch.interval + 1 :])
    tiles = [
        {
            "label": label,
            "value": marks.number(dispatch.binding(getattr(dispatch.result, name))[shown.code], 2),
            "unit": "$/MWh",
        }
        for label, name in _PARTS.items()
    ]
    if (posted := dispatch.posted["lmp"][shown.code]) != dispatch.binding(dispatch.result.lmp)[shown.code]:
        tiles[0]["warning"] = marks.badge(f"Corrected to {marks.number(posted, 2)}", "notice")
    columns = [
        Column("Interval", lambda row: row[0].start),
        Column("LMP", lambda row: row[1], "$/MWh", 2),
        Column("", show=lambda row: marks.why(viewer.why_url(shown.code, row[0]), viewer.time(row[0].start))),
    ]
    table = units_table(
        viewer, unit_rows(viewer, dispatch, [u for u in viewer.fleet if u.bus == shown]), "Units at this bus"
    )
    return Page(
        "bus",
        title,
        {
            "bus": shown,
            "is_deenergised": dispatch.binding(dispatch.result.deenergised).get(shown.code),
            "tiles": tiles,
            "chart": chart,
            "units": table,
            "why_url": viewer.why_url(shown.code),
            "intervals": Table(
                viewer,
                "intervals",
                "Posted intervals",
                columns,
                list(zip(viewer.history, past, strict=True))[::-1],
                "",
                page_rows=12,
            ),
        },
    )


@for_anyone
def zone_price_chart(viewer: Onlooker, dispatch: Dispatch) -> Chart:
    case = dispatch.case
    chart = Chart(viewer, "zones", "Load-weighted price by zone", "$/MWh")
    for index, zone in enumerate(case.zones[:_MOST_ZONES_CHARTED]):
        chart.posted(
            f"Zone {zone}" if len(case.zones) > 1 else "System",
            index,
            [posting.zone_lmp[zone] for posting in viewer.history],
            dispatch.result.zone_lmp[zone].tolist()[dispatch.interval + 1 :],
        )
    flags = _flags(viewer.workspace, viewer.history[0], viewer.history[-1]) if viewer.history else ()
    points = [
        (f.posting.start, max(f.posting.zone_lmp.values(), key=abs), viewer.why_url(f.bus, f.posting)) for f in flags
    ]
    chart.links("Flagged: click for why", points)
    return chart


@prepared
def _flags(workspace: Workspace, first: Posting, last: Posting) -> QuerySet[PriceFlag]:
    flags = PriceFlag.objects.filter(posting__workspace=workspace, posting__gte=first, posting__lte=last)
    return flags.select_related("posting").defer("posting__values")


@for_anyone
def _stack(viewer: Onlooker, dispatch: Dispatch) -> Chart:
    """What the pricing pass could take from each unit, in order of price."""
    pricing, interval = dispatch.result.pricing, dispatch.interval
    assert pricing is not None
    low_mw, high_mw = dispatch.binding(pricing.low_mw), dispatch.binding(pricing.high_mw)
    steps = sorted(
        ((first + last) / 2, width_mw)
        for code in low_mw
        for from_mw, to_mw, first, last in pieces_of(pricing, code, interval)
        if (width_mw := min(to_mw, high_mw[code]) - max(from_mw, low_mw[code])) > 0
    )
    chart = Chart(viewer, "stack", "Offer stack within the dispatch limits", "$/MWh", x_title="MW")
    if steps:
        prices, taken_mw = [price for price, _ in steps], sum(dispatch.binding(pricing.mw).values())
        edges_mw = accumulate((mw for _, mw in steps), initial=sum(low_mw.values()))
        chart.line("Offers", edges_mw, [*prices, prices[-1]], 0, steps=True)
        chart.line("Taken", [taken_mw] * 2, [min(0.0, prices[0]), prices[-1]], "text", dash="dot")
    return chart
