"""Whether a case's day-ahead inputs fit the rest of it."""

from collections.abc import Collection, Iterable
from typing import TYPE_CHECKING

from solver.case.day_ahead import DayAheadInputs
from solver.case.refusals import require_known, require_once
from solver.case.resources import WEATHER_KINDS

if TYPE_CHECKING:
    from solver.case.case import Case


def loop_ends(identifier: str) -> tuple[str, str]:
    """What a loop flow's two ends are called among a result's resources."""
    return f"{identifier[:96]} in", f"{identifier[:96]} out"


def check_day_ahead(case: "Case", inputs: DayAheadInputs) -> None:
    count = len(case.intervals)
    for where, values in inputs.lists():
        if len(values) != count:
            raise ValueError(f"day_ahead: {where}: the list's length is {len(values)}, but there are {count} intervals")
    if (inputs.market_intervals or 0) > count:
        raise ValueError(f"day_ahead: market_intervals: there are only {count} intervals")
    for name in ("bilaterals", "constrained_areas", "local_rules"):
        require_once((item.id for item in getattr(inputs, name)), f"day_ahead: {name}: {{!r}}: duplicate id")
    ends = [end for flow in inputs.loop_flows for end in loop_ends(flow.id)]
    named = [*(item.id for item in case.resources), *(bid.id for bid in inputs.bids), *ends]
    require_once(named, "day_ahead: {!r}: duplicate id among resources, bids and loop flows")
    _check_names(case, inputs)
    for item in case.transactions:
        if item.id in inputs.block_minutes:
            bid_mw, given_mw = case.per_interval([item.mw, item.scheduled_mw])
            if ((given_mw > 0) & (given_mw < bid_mw)).any():
                raise ValueError(f"day_ahead: block_minutes: {item.id}: its scheduled_mw is only part of its mw")
    for interface in case.interfaces:
        for branch in interface.branches.keys() & inputs.regulators.keys():
            if inputs.regulators[branch].mw is None:
                raise ValueError(f"day_ahead: regulators: {branch}: part of {interface.id!r}, so it must be scheduled")


def _check_names(case: "Case", inputs: DayAheadInputs) -> None:
    buses, zones = {bus.id for bus in case.buses}, case.zones
    committed = {resource.id for resource in case.resources if resource.start_minutes is not None}
    places, priced = {*buses, *zones}, {item.id for item in case.transactions if item.category == "economic"}
    weather = {resource.id for resource in case.resources if resource.kind in WEATHER_KINDS}
    resources = {resource.id for resource in case.resources}
    named: tuple[tuple[str, Iterable[str], Collection[str], str], ...] = (
        ("forecast_load_mw", inputs.forecast_load_mw, zones, "zone"),
        ("forecast_max_mw", inputs.forecast_max_mw, weather, "wind, solar or hydro resource"),
        ("block_minutes", inputs.block_minutes, priced, "economic transaction"),
        ("references", inputs.references, resources, "resource"),
        ("notification_curves", inputs.notification_curves, committed, "resource with start_minutes"),
        ("most_stops", inputs.most_stops, committed, "resource with start_minutes"),
        ("reliability_requests", inputs.reliability_requests, committed, "resource with start_minutes"),
        ("regulators", inputs.regulators, {branch.id for branch in case.branches or ()}, "branch"),
        *((f"bids: {bid.id}: at", [bid.at], places, "bus or zone") for bid in inputs.bids),
        *(
            (f"bilaterals: {item.id}", [item.source, item.sink], places | {p.id for p in case.proxies}, "place")
            for item in inputs.bilaterals
        ),
        *((f"constrained_areas: {area.id}", area.zones, zones, "zone") for area in inputs.constrained_areas),
        *((f"local_rules: {rule.id}", rule.resources, resources, "resource") for rule in inputs.local_rules),
        *((f"loop_flows: {flow.id}", [flow.from_bus, flow.to_bus], buses, "bus") for flow in inputs.loop_flows),
    )
    for where, names, known, what in named:
        require_known(names, known, what, f"day_ahead: {where}")
    require_once(
        [*inputs.regulators, *(line.id for line in case.dc_lines)], "day_ahead: regulators: {!r}: also a DC line's id"
    )
