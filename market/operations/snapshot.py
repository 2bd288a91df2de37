"""The snapshot: a workspace's state at this moment, as a Case."""

from collections import defaultdict
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Any

import numpy as np
from django.db import transaction

from market.forecasting.series import Series
from market.forecasting.short_term import Forecast, cautious_forecast, forecast
from market.models import (
    Bid,
    Branch,
    Bus,
    Contingency,
    DcLine,
    Interface,
    Outage,
    Override,
    ReserveRequirement,
    Run,
    Telemetry,
    Unit,
    Workspace,
)
from market.models.telemetry import UnitTelemetry
from market.models.workspace import case_fields
from market.operations import horizons
from market.operations.commitments import Schedule
from market.operations.horizons import Occasion
from solver import Case
from solver.case import Watch

_LONGEST_FALL_MINUTES = 6 * 60


class Horizon:
    def __init__(self, start: datetime, minutes: list[float]) -> None:
        self.start, self.minutes = start, minutes
        edges = [start + timedelta(minutes=offset) for offset in accumulate(minutes, initial=0.0)]
        self.begins, self.ends = edges[:-1], edges[1:]

    def touched_by(self, outage: Outage, lead_minutes: float = 0.0) -> np.ndarray:
        """The intervals that overlap an outage, or the minutes before it."""
        start = outage.start - timedelta(minutes=lead_minutes)
        spans = zip(self.begins, self.ends, strict=True)
        return np.array([start < end and (outage.end is None or outage.end > begin) for begin, end in spans])


@transaction.atomic
def snapshot(workspace: Workspace, series: Series, occasion: Occasion, watch: tuple[Watch, ...] = ()) -> Case:
    start, kind = occasion.start, occasion.kind
    horizon = Horizon(start, horizons.intervals(occasion, workspace.local(start).minute))
    telemetry = Telemetry.objects.get(workspace=workspace)
    units = list(Unit.objects.filter(workspace=workspace).order_by("pk"))
    buses = list(Bus.objects.filter(workspace=workspace).order_by("pk"))
    bus_codes = {bus.pk: bus.code for bus in buses}
    outages = list(Outage.objects.not_over(start).filter(workspace=workspace))

    # A basepoint is for the end of its interval, while a commitment must serve the whole of one.
    basis = series, telemetry, start, np.cumsum(horizon.minutes), {unit.code: unit.kind for unit in units}
    expected = forecast(*basis) if kind == Run.Kind.RTD else cautious_forecast(*basis, horizons.FIRM_WIND_SHARE[kind])

    bids = {bid.unit_id: bid for bid in Bid.objects.filter(workspace=workspace, is_current=True)}
    unit_outages = defaultdict(list)
    for outage in outages:
        unit_outages[outage.unit_id].append(outage)
    schedule, resources = Schedule(workspace), []
    for unit in units:
        entry = unit.case_entry() | {"bus": bus_codes[unit.bus_id]} | case_fields(bids[unit.pk], Bid.CASE_FIELDS)
        entry |= _state(unit, telemetry.units[unit.code], start) | _weather_limits(unit, expected)
        pins = schedule.pins(unit, kind, horizon.begins, is_first=occasion.trigger == Run.Trigger.START_UP)
        for outage in unit_outages[unit.pk]:
            _apply_unit_outage(unit, entry, pins, outage, horizon)
        if any(pin != entry["online"] for pin in pins) or (unit.start_minutes is not None and kind != Run.Kind.RTD):
            entry["commitment"] = pins
        resources.append(entry)

    overrides = Override.objects.filter(workspace=workspace, cleared_at=None).select_related("unit").order_by("pk")
    document = {
        "name": f"{workspace.name}, {Run.Kind(kind).label} at {workspace.local(start):%Y-%m-%d %H:%M %Z}",
        "rules": workspace.rules,
        "start": workspace.local(start).isoformat(),
        "intervals": horizon.minutes,
        "settings": horizons.effort(occasion) | workspace.settings,
        "buses": [bus.case_entry() | {"load_mw": expected.load_mw[bus.code]} for bus in buses],
        "resources": resources,
        "overrides": [{"resource": row.unit.code} | case_fields(row, ("hdl_mw", "ldl_mw")) for row in overrides],
        "reserves": [
            {"mw": expected.reserve_mw.get(requirement.code)} | requirement.case_entry()
            for requirement in ReserveRequirement.objects.filter(workspace=workspace).order_by("pk")
        ],
        "watch": watch,
    }
    return Case.from_dict(document | _network(workspace, bus_codes, outages, horizon), "snapshot")


def _state(unit: Unit, reported: UnitTelemetry, start: datetime) -> dict[str, Any]:
    state: dict[str, Any] = {"online": reported["online"]}
    if reported["mw"] is not None:
        state["initial_mw"] = reported["mw"]
    if reported["since"] is not None:
        state["minutes_in_state"] = (start.timestamp() - reported["since"]) / 60
    if unit.capacity_mwh is not None:
        state["initial_mwh"] = min(max(reported.get("mwh", 0.0), 0.0), unit.capacity_mwh)
    return state


def _weather_limits(unit: Unit, expected: Forecast) -> dict[str, Any]:
    if unit.code not in expected.max_mw and unit.code not in expected.min_mw:
        return {}
    max_mw = np.minimum(expected.max_mw.get(unit.code, unit.max_mw), unit.max_mw)
    return {"max_mw": max_mw, "min_mw": np.minimum(expected.min_mw.get(unit.code, unit.min_mw), max_mw)}


def _apply_unit_outage(
    unit: Unit, entry: dict[str, Any], pins: list[int | None], outage: Outage, horizon: Horizon
) -> None:
    touched, most_mw = horizon.touched_by(outage), outage.available_mw or 0.0
    for name in ("min_mw", "max_mw", "emergency_max_mw"):
        if name in entry:
            entry[name] = np.where(touched, np.clip(entry[name], -most_mw, most_mw), entry[name])
    if outage.available_mw is None:
        # A unit is stopped in time to have ramped from its minimum to zero when a planned outage begins.
        fall_minutes = max(unit.min_mw, 0.0) / unit.ramp_mw_per_min if unit.ramp_mw_per_min else 0.0
        for interval in np.flatnonzero(horizon.touched_by(outage, min(fall_minutes, _LONGEST_FALL_MINUTES))):
            pins[interval] = 0
        # The unit has tripped, though telemetry will not show it until the next scan.
        if outage.start <= horizon.start and entry["online"]:
            entry.update(online=False, initial_mw=0.0, minutes_in_state=0.0)


def _network(
    workspace: Workspace, bus_codes: dict[int, str], outages: list[Outage], horizon: Horizon
) -> dict[str, Any]:
    def rows(model: Any) -> list[Any]:
        return list(model.objects.filter(workspace=workspace).order_by("pk"))

    branches = {branch.pk: branch.entry_between(bus_codes) for branch in rows(Branch)}
    for outage in outages:
        if outage.branch_id is None:
            continue
        entry, touched = branches[outage.branch_id], horizon.touched_by(outage)
        if outage.available_mw is None:
            # A run has one topology: that of its start.
            entry["in_service"] &= outage.start > horizon.start
            continue
        entry.setdefault("limit_mw", 1e9)
        for name in entry.keys() & {"limit_mw", "emergency_limit_mw"}:
            entry[name] = np.where(touched, np.minimum(entry[name], outage.available_mw), entry[name])
    return {
        "branches": list(branches.values()) if workspace.has_network else None,
        "dc_lines": [line.entry_between(bus_codes) for line in rows(DcLine)],
        "interfaces": [interface.case_entry() for interface in rows(Interface)],
        "contingencies": "all" if workspace.secures_every_branch else [row.case_entry() for row in rows(Contingency)],
    }
