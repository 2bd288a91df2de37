"""What a market needs and a public test system lacks: owners, turbine classes, reserve regions and their curves."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from market.home import FIXTURES
from solver.formats import System, read_document, zone_named

DEFAULT_OWNER = ("generation", "Generation")


@dataclass(frozen=True)
class MarketSystem:
    system: System
    # Participant code and name, by resource id.
    owners: dict[str, tuple[str, str]] = field(default_factory=dict)
    # Where a demo is worth starting.
    demo_start: datetime | None = None


def with_overlay(system: System) -> MarketSystem:
    """Systems with time series are in RTS-GMLC's layout, and get its overlay wherever that matches them."""
    if system.span is None:
        return MarketSystem(system)
    overlay, case = read_document(FIXTURES / "rts-gmlc.json"), system.case
    zone_of = {bus.id: bus.zone for bus in case.buses}
    document, owners = case.to_dict(), {}
    for resource, entry in zip(case.resources, document["resources"], strict=True):
        facts = {"fuel": resource.fuel, "kind": resource.kind, "zone": zone_of[resource.bus]}
        for change in overlay["resources"]:
            if _matches(change["match"], facts):
                entry.update(change["set"])
        matching = (owner for owner in overlay["participants"] if _matches(owner["match"], facts))
        if owner := next(matching, None):
            owners[resource.id] = owner["code"], owner["name"]

    series = set(system.forecast.reserve_mw) if system.forecast else set()
    reserves = {entry["id"]: entry for entry in document.get("reserves", ())}
    for entry in overlay["reserves"]:
        if set(entry.get("zones", ())) <= set(case.zones) and ("mw" in entry or entry["id"] in series):
            reserves[entry["id"]] = {"mw": 0.0} | entry
    case = case.replace(
        resources=document["resources"],
        reserves=list(reserves.values()),
        contingencies=overlay["contingencies"],
        settings=overlay["settings"],
        assumptions=[*case.assumptions, *overlay["assumptions"]],
    )
    first, last = system.span
    demo_start = datetime.fromisoformat(overlay["demo_start"]).replace(tzinfo=zone_named(system.timezone))
    return MarketSystem(replace(system, case=case), owners, demo_start if first <= demo_start < last else None)


def _matches(wanted: dict[str, list[str]], facts: dict[str, Any]) -> bool:
    return all(facts[name] in values for name, values in wanted.items())
