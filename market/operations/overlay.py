"""What a market needs and a public test system lacks: owners, turbine classes, reserve regions, neighbours and bids."""

from dataclasses import dataclass, fields, replace
from datetime import datetime
from typing import Any

from market.daily import all_values
from market.home import FIXTURES
from solver import Case
from solver.formats import System, read_document, zone_named
from solver.formats.standing import Document, Standing
from solver.rules.ercot import as_dispatched

DEFAULT_OWNER = ("generation", "Generation")
_RATE_STEPS_PER_MW = 5


@dataclass
class MarketSystem(Standing):
    system: System

    def whole(self) -> System:
        """The system with all that was laid over it, as tables hold it."""
        standing = Standing(**{part.name: getattr(self, part.name) for part in fields(Standing)})
        return replace(self.system, standing=standing, is_rts_gmlc=False)


def with_overlay(system: System, rules: str | None) -> MarketSystem:
    """A system in RTS-GMLC's layout gets its overlay, wherever that matches it. Any other is taken as it is."""
    if not system.is_rts_gmlc or system.span is None:
        return _as_filed(replace(system, case=system.case.replace(rules=rules or system.case.rules)))
    base = read_document(FIXTURES / "rts-gmlc.json")
    rules, market_system = rules or base["rules"], MarketSystem(system)
    document, series = (
        system.case.to_dict() | {"rules": rules},
        set(system.forecast.reserve_mw if system.forecast else ()),
    )
    layers = [base, *(read_document(FIXTURES / name) for name in base["by_rules"].get(rules, ()))]
    for layer in layers:
        document["assumptions"] = [*document.get("assumptions", ()), *layer["assumptions"]]
        document["settings"] = document.get("settings", {}) | layer["settings"]
        _lay_network(layer, document)
        _lay_resources(layer, document, market_system)
        _lay_reserves(layer, document, series)
        _lay_interchange(layer, document, market_system)
        _lay_terms(layer, document, market_system)
    market_system.system = replace(system, case=Case.from_dict(document, "the overlay"))
    first, last = system.span
    demo_start = datetime.fromisoformat(base["demo_start"]).replace(tzinfo=zone_named(system.timezone))
    market_system.demo_start = demo_start if first <= demo_start < last else None
    return market_system


def _as_filed(system: System) -> MarketSystem:
    """Without owners, a file's QSEs are its participants. A telemetered status says whether a unit is online."""
    case = system.case
    if case.rules != "ercot":
        return MarketSystem(system, **vars(system.standing))
    qses = {resource.id: qse for resource in case.resources if resource.ercot and (qse := resource.ercot.qse)}
    case = case.replace(resources=as_dispatched(case).resources)
    owners = {code: (qse, qse) for code, qse in qses.items()} | system.standing.owners
    return MarketSystem(replace(system, case=case), **vars(replace(system.standing, owners=owners)))


def _lay_network(layer: Document, document: Document) -> None:
    buses = {bus["id"] for bus in document["buses"]}
    for branch in document["branches"]:
        branch.update(layer.get("branches", {}).get(branch["id"], {}))
    if inputs := layer.get("ercot"):
        document["ercot"] = {
            "hubs": [hub for hub in inputs["hubs"] if set(hub["buses"]) <= buses],
            "constraints": [limit for limit in inputs["constraints"] if set(limit["shift_factors"]) <= buses],
        }
    if "contingencies" in layer:
        document["contingencies"] = layer["contingencies"]
    for branch in document["branches"] if "margins" in layer else ():
        if min(branch.get("limit_mw", 0), branch.get("emergency_limit_mw", 1e9)) >= layer["margins"]["from_rating_mw"]:
            branch["margin_mw"] = layer["margins"]["margin_mw"]


def _lay_resources(layer: Document, document: Document, market_system: MarketSystem) -> None:
    zone_of = {bus["id"]: bus["zone"] for bus in document["buses"]}
    document["resources"] += [entry for entry in layer.get("added_resources", ()) if entry["bus"] in zone_of]
    for entry in document["resources"]:
        facts = {"kind": "generator", "fuel": "", "zone": zone_of[entry["bus"]]} | entry
        for change in (change for change in layer["resources"] if _matches(change["match"], facts)):
            if "emergency" in change:
                _add_emergency_range(entry, **change["emergency"])
            if change.get("single_block"):
                _make_single_block(entry)
            if "cap" in change:
                entry["mitigated_cap"] = round(entry["offer"][-1][1] * change["cap"], 2)
            if "last_price" in change:
                entry["offer"] = [*entry["offer"][:-1], [entry["offer"][-1][0], change["last_price"]]]
            entry.update(change.get("set", {}))
        if owner := next((owner for owner in layer["participants"] if _matches(owner["match"], facts)), None):
            market_system.owners[entry["id"]] = owner["code"], owner["name"]
    market_system.bids |= layer.get("bids", {})
    market_system.plans |= layer.get("plans", {})


def _add_emergency_range(entry: Document, rate: float, limit: float | None = None, price: float = 1.0) -> None:
    """Each figure is a multiple of the unit's normal one."""
    if limit:
        entry["emergency_max_mw"] = round(entry["max_mw"] * limit, 2)
        entry["offer"] = [*entry["offer"], [entry["emergency_max_mw"], round(entry["offer"][-1][1] * price, 2)]]
    entry["emergency_ramp_mw_per_min"] = (
        round(entry["ramp_mw_per_min"] * rate * _RATE_STEPS_PER_MW) / _RATE_STEPS_PER_MW
    )


def _make_single_block(entry: Document) -> None:
    """Its full output costs the same, offered at the average so that a price that it sets covers it."""
    from_mw, dollars = entry["min_mw"], entry.pop("min_gen_cost")
    for to_mw, price in entry["offer"]:
        dollars, from_mw = dollars + price * max(to_mw - from_mw, 0.0), max(to_mw, from_mw)
    entry["min_mw"], entry["offer"] = entry["max_mw"], [[entry["max_mw"], round(dollars / entry["max_mw"], 2)]]


def _lay_reserves(layer: Document, document: Document, series: set[str]) -> None:
    """An entry with nothing but an id removes that requirement."""
    zones = {bus["zone"] for bus in document["buses"]}
    reserves = {entry["id"]: entry for entry in document.get("reserves", ())}
    for entry in layer["reserves"]:
        if "product" not in entry:
            reserves.pop(entry["id"], None)
        elif set(entry.get("zones", ())) <= zones and ("mw" in entry or entry["id"] in series):
            reserves[entry["id"]] = {"mw": 0.0} | entry
    document["reserves"] = list(reserves.values())


def _lay_interchange(layer: Document, document: Document, market_system: MarketSystem) -> None:
    buses = {bus["id"] for bus in document["buses"]}
    proxies = [proxy for proxy in layer.get("proxies", ()) if set(proxy["buses"]) <= buses]
    document.setdefault("proxies", []).extend(proxies)
    ends = {None, *(proxy["id"] for proxy in proxies)}
    for entry in layer.get("transactions", ()):
        if {entry.get("source"), entry.get("sink")} <= ends:
            trader = entry.pop("trader", layer["trader"])
            daily = {name: entry[name] for name in ("mw", "price") if name in entry}
            document.setdefault("transactions", []).append(
                entry | {name: max(all_values(v)) for name, v in daily.items()}
            )
            market_system.transactions[entry["id"]] = daily
            market_system.traders[entry["id"]] = trader["code"], trader["name"]


def _lay_terms(layer: Document, document: Document, market_system: MarketSystem) -> None:
    names = {item["id"] for part in ("buses", "resources", "transactions") for item in document.get(part, ())}
    names |= {bus["zone"] for bus in document["buses"]}
    for term in layer.get("day_ahead", ()):
        about = [term["values"][name] for name in ("at", "source", "sink") if name in term["values"]]
        if set(about or term["values"].get("resources", [term["code"]])) <= names:
            market_system.terms.append(term)


def _matches(wanted: dict[str, list[str]], facts: dict[str, Any]) -> bool:
    return all(facts[name] in values for name, values in wanted.items())
