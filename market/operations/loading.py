"""A system's items as the rows of a new workspace."""

import hashlib
from datetime import datetime
from typing import Any

from django.utils.text import slugify

from market.forecasting.series import Series
from market.models import (
    Bid,
    Branch,
    Bus,
    Contingency,
    DcLine,
    Interface,
    Override,
    Participant,
    Proxy,
    ReserveRequirement,
    Telemetry,
    Term,
    Transaction,
    Unit,
    Workspace,
)
from market.models.telemetry import UnitTelemetry
from market.operations.ercot import loading as ercot_loading
from market.operations.overlay import DEFAULT_OWNER, MarketSystem
from market.operations.procedures import procedures_of
from solver import Case
from solver.case import Resource
from solver.formats.standing import Owner

# A workspace has one value for each of these, where a case may have one for each interval.
_HELD_AT_FIRST_VALUE = {
    "branches": ("limit_mw", "emergency_limit_mw", "in_service"),
    "dc_lines": ("min_mw", "max_mw"),
    "interfaces": ("limit_mw", "reverse_limit_mw"),
    "resources": ("self_schedule_mw", "min_gen_cost", "startup_cost"),
    "proxies": ("import_limit_mw", "export_limit_mw"),
    "transactions": ("mw", "price"),
}
_FIRST_VALUE_FIELDS = {"min_mw", "max_mw", "emergency_max_mw"}.union(*_HELD_AT_FIRST_VALUE.values())
_NOT_LOADED = ("commitment", "later_offers", "responsibility_mw", "previous_basepoint_mw", "previous_ideal_mw")


def load_system(workspace: Workspace, market_system: MarketSystem, series: Series) -> None:
    case, start = market_system.system.case, workspace.reached
    buses = _load_network(workspace, case)
    _load_units(workspace, market_system, buses)
    _load_interchange(workspace, market_system)
    _load_terms(workspace, market_system)
    ercot_loading.load(workspace, market_system)
    for reserve in case.reserves:
        has_series = reserve.id in series.forecast.reserve_mw.position
        columns = _columns(reserve, ReserveRequirement.CASE_FIELDS)
        columns["shortage_curve"] = procedures_of(workspace).demand_curve(reserve, case.settings)
        columns["mw"] = None if has_series else columns["mw"]
        ReserveRequirement.objects.create(workspace=workspace, code=reserve.id, has_series=has_series, **columns)
    Telemetry.objects.create(workspace=workspace, units={r.id: _initial_state(r, start) for r in case.resources})


def _load_network(workspace: Workspace, case: Case) -> dict[str, Bus]:
    described = ("name", "zone", "external", "latitude", "longitude")
    servers = {zone: _load_server(zone) for zone in case.zones}
    rows = Bus.objects.bulk_create(
        Bus(workspace=workspace, code=bus.id, participant=servers[bus.zone], **_columns(bus, described))
        for bus in case.buses
    )
    buses = {row.code: row for row in rows}
    contingencies = () if case.contingencies == "all" else case.contingencies
    model: Any
    for model, items in (
        (Branch, case.branches or ()),
        (DcLine, case.dc_lines),
        (Interface, case.interfaces),
        (Contingency, contingencies),
    ):
        model.objects.bulk_create(
            model(
                workspace=workspace,
                code=item.id,
                **_columns(item, model.CASE_FIELDS),
                **{end: buses[getattr(item, end)] for end in ("from_bus", "to_bus") if hasattr(item, end)},
            )
            for item in items
        )
    return buses


def _load_units(workspace: Workspace, market_system: MarketSystem, buses: dict[str, Bus]) -> None:
    case = market_system.system.case
    units, participants = {}, _participants(market_system)
    for resource in case.resources:
        columns = _columns(resource, Unit.CASE_FIELDS)
        for name, nameplate in (("min_mw", min), ("max_mw", max), ("emergency_max_mw", max)):
            if isinstance(values := getattr(resource, name), tuple):
                columns[name] = nameplate(values)
        if resource.ramp_curve:
            columns["ramp_mw_per_min"] = max(rate for _, rate in resource.ramp_curve)
        units[resource.id] = Unit(
            workspace=workspace,
            code=resource.id,
            bus=buses[resource.bus],
            participant=participants[market_system.owners.get(resource.id, DEFAULT_OWNER)],
            scheduled_online=resource.online,
            mitigated_cap=resource.mitigated_cap,
            ercot=resource.ercot and resource.ercot.model_dump(include=set(Unit.ERCOT_FIELDS), exclude_defaults=True),
            **columns,
        )
    Unit.objects.bulk_create(units.values())
    Bid.objects.bulk_create(
        Bid(
            workspace=workspace,
            unit=units[resource.id],
            submitted_at=workspace.reached,
            effective_at=workspace.reached,
            **_columns(resource, Bid.OWN_FIELDS) | market_system.bids.get(resource.id, {}),
        )
        for resource in case.resources
    )
    Override.objects.bulk_create(
        Override(
            workspace=workspace,
            unit=(unit := units[override.resource]),
            hdl_mw=override.hdl_mw,
            ldl_mw=override.ldl_mw,
            original_hdl_mw=unit.max_mw,
            original_ldl_mw=unit.min_mw,
            reason="Given in the system's file",
            set_at=workspace.reached,
        )
        for override in case.overrides
    )


def _load_interchange(workspace: Workspace, market_system: MarketSystem) -> None:
    case, participants = market_system.system.case, _participants(market_system)
    proxies: dict[str | None, Proxy] = {
        proxy.id: Proxy.objects.create(workspace=workspace, code=proxy.id, **_columns(proxy, Proxy.CASE_FIELDS))
        for proxy in case.proxies
    }
    Transaction.objects.bulk_create(
        Transaction(
            workspace=workspace,
            code=item.id,
            participant=participants[market_system.traders.get(item.id, DEFAULT_OWNER)],
            source=proxies.get(item.source),
            sink=proxies.get(item.sink),
            start=workspace.reached,
            **_columns(item, ("category", "mw", "price")) | market_system.transactions.get(item.id, {}),
        )
        for item in case.transactions
    )


def _load_terms(workspace: Workspace, market_system: MarketSystem) -> None:
    owners = {code: participant for (code, _), participant in _participants(market_system).items()}
    Term.objects.bulk_create(
        Term(
            workspace=workspace,
            start=workspace.reached,
            participant=owners.get(term.get("owner", "")),
            **{name: term[name] for name in ("kind", "code", "values")},
        )
        for term in market_system.terms
    )


def _participants(market_system: MarketSystem) -> dict[Owner, Participant]:
    case = market_system.system.case
    owners = {market_system.owners.get(resource.id, DEFAULT_OWNER) for resource in case.resources}
    owners |= {market_system.traders.get(transaction.id, DEFAULT_OWNER) for transaction in case.transactions}
    return {
        (code, name): Participant.objects.get_or_create(code=code, defaults={"name": name})[0]
        for code, name in sorted(owners)
    }


def _load_server(zone: str) -> Participant:
    """Zones whose names differ only in what a slug leaves out must not share one."""
    slug = slugify(zone)[:36]
    code = f"load-{slug}" if slug == zone.lower() else f"load-{slug}-{hashlib.sha256(zone.encode()).hexdigest()[:6]}"
    return Participant.objects.get_or_create(code=code, defaults={"name": f"Load in zone {zone}"})[0]


def _columns(item: object, names: tuple[str, ...]) -> dict[str, Any]:
    values = {name: getattr(item, name) for name in names}
    lists = {name: v for name, v in values.items() if isinstance(v, tuple) and name in _FIRST_VALUE_FIELDS}
    return values | {name: next((value for value in v if value is not None), 0.0) for name, v in lists.items()}


def _initial_state(resource: Resource, start: datetime) -> UnitTelemetry:
    since = None if resource.minutes_in_state is None else start.timestamp() - 60 * resource.minutes_in_state
    state = UnitTelemetry(mw=resource.initial_mw, online=resource.online, since=since)
    if resource.kind == "storage":
        state["mwh"] = resource.initial_mwh or 0.0
    return state


def simplifications(case: Case) -> list[str]:
    """What a workspace cannot hold of a case."""
    notes = [
        f"{item.id}: {field} is held at its first interval's value."
        for name, fields in _HELD_AT_FIRST_VALUE.items()
        for item in getattr(case, name) or ()
        for field in fields
        if isinstance(getattr(item, field), tuple)
    ]
    notes += [
        f"{name} belongs to a single run, and is not loaded into the market."
        for name in ("corrective_action", "minutes_since_pickup", "day_ahead")
        if getattr(case, name) is not None
    ]
    notes += [
        f"{item.id}: scheduled_mw is left to the market's runs." for item in case.transactions if item.scheduled_mw
    ]
    if any(resource.ramp_envelope for resource in case.resources):
        notes.append("ramp_envelope is not loaded into the market, so units that have one ramp without limit.")
    return notes + [
        f"{resource.id}: {field} belongs to a single run, and is not loaded into the market."
        for resource in case.resources
        for field in _NOT_LOADED
        if getattr(resource, field) not in (None, ())
    ]
