"""The snapshot: a workspace's state at this moment, as a Case."""

from datetime import datetime, timedelta
from typing import Any

from django.db.models import QuerySet

from market.forecasting.series import Series
from market.forecasting.short_term import cautious_forecast, forecast
from market.models import Outage, Run, Telemetry, Workspace
from market.models.workspace import case_fields
from market.operations import corrective, horizons, registry
from market.operations.changes import steady
from market.operations.forecasts.published import in_use
from market.operations.horizons import Horizon, Occasion
from market.operations.overrides import overrides_in_force
from market.operations.procedures import procedures_of
from market.operations.snapshot import day_ahead, ercot
from market.operations.snapshot.interchange import interchange_entries
from market.operations.snapshot.network import network_entries
from market.operations.snapshot.plans import Plans
from market.operations.snapshot.resources import Resources
from market.operations.snapshot.watch import last_reached
from market.prepared import prepared
from solver import Case


def snapshot(workspace: Workspace, series: Series, occasion: Occasion) -> Case:
    with steady(workspace):
        document = _document(workspace, series, occasion)
    return Case.from_dict(document, "snapshot")


def _document(workspace: Workspace, series: Series, occasion: Occasion) -> dict[str, Any]:
    now, kind, horizon = occasion.start, occasion.kind, Horizon(workspace, occasion)
    series = in_use(workspace, series)
    telemetry, is_market = Telemetry.as_seen(workspace), occasion.role == Run.Role.DAY_AHEAD
    units, buses = list(registry.units(workspace).shared()), registry.buses(workspace).shared()
    outages = list(_outages(workspace, horizon.start if is_market else now))

    # A basepoint is for the end of its interval, while a commitment must serve the whole of one.
    kinds, is_sced = {unit.code: unit.kind for unit in units}, procedures_of(workspace).is_sced
    if kind == Run.Kind.RTD:
        expected = forecast(series, telemetry, now, horizon.edges_minutes[1:], kinds)
        # Under `ercot`, wind is given as it is now, and the rules make its look-ahead.
        for code in (code for code in expected.max_mw if is_sced and kinds[code] == "wind"):
            if (available_mw := telemetry.units[code].get("available_mw")) is not None:
                expected.max_mw[code] = [available_mw] * len(horizon.ends)
    else:
        firm_wind_share = horizons.FIRM_WIND_SHARE[kind]
        expected = cautious_forecast(series, telemetry, now, horizon.edges_minutes, kinds, firm_wind_share)

    firm = expected
    if is_market:
        expected = forecast(series, telemetry, now, (horizon.edges_minutes[:-1] + horizon.edges_minutes[1:]) / 2, kinds)
    elif workspace.load_offset_mw and not (is_sced and kind == Run.Kind.RTD):
        expected = expected.with_more_load(workspace.load_offset_mw)

    resources = Resources(workspace, occasion, horizon, telemetry, expected, outages)
    overrides = overrides_in_force(workspace)
    label = Run(kind=kind, role=occasion.role, mode=occasion.mode).label
    document: dict[str, Any] = {
        "name": f"{workspace.name}, {label} at {workspace.local(now):%Y-%m-%d %H:%M %Z}",
        "rules": workspace.rules,
        "start": workspace.local(horizon.start).isoformat(),
        "intervals": horizon.minutes,
        "settings": horizons.effort(occasion) | workspace.settings,
        "buses": [bus.case_entry() | {"load_mw": expected.load_mw[bus.code]} for bus in buses],
        "resources": [resources.entry(unit) | {"bus": unit.bus.code} for unit in units],
        "overrides": [{"resource": row.unit.code} | case_fields(row, ("hdl_mw", "ldl_mw")) for row in overrides],
        "reserves": [
            {"mw": expected.reserve_mw.get(requirement.code)} | requirement.case_entry()
            for requirement in registry.requirements(workspace)
        ],
        "watch": last_reached(workspace, kind),
        **network_entries(workspace, buses, outages, horizon),
        **interchange_entries(workspace, kind, horizon),
        **_operating_state(workspace, occasion, horizon),
    }
    if is_sced:
        plans = Plans(workspace, horizon, telemetry, expected, outages)
        if kind == Run.Kind.RTD:
            document = ercot.as_dispatch(document, workspace, units, plans, series, horizon)
        else:
            document = ercot.as_commitment(document, kind, units, plans)
    if is_market:
        document = day_ahead.as_market(document, workspace, occasion, horizon, firm)
    elif kind == Run.Kind.SCUC:
        document |= day_ahead.for_reliability(workspace, horizon)
    return document


@prepared
def _outages(workspace: Workspace, moment: datetime) -> QuerySet[Outage]:
    return Outage.objects.not_over(moment).filter(workspace=workspace).order_by("pk")


def _operating_state(workspace: Workspace, occasion: Occasion, horizon: Horizon) -> dict[str, Any]:
    if occasion.role == Run.Role.DAY_AHEAD:
        return {}
    state: dict[str, Any] = {"emergency_limits": True} if workspace.emergency_limits else {}
    if occasion.mode:
        state["corrective_action"] = {"mode": occasion.mode, "zones": occasion.action and occasion.action.zones}
    if since := corrective.recovering_since(workspace, horizon.start):
        state["minutes_since_pickup"] = (horizon.start - since) / timedelta(minutes=1)
    return state
