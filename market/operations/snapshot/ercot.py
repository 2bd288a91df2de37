"""A snapshot as the `ercot` rules want it. Only the dispatch is theirs: commitments are made under `plain`."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from market.forecasting.series import Series
from market.forecasting.short_term import forecast
from market.models import Run, SuppliedLimit, Telemetry, Unit, Workspace
from market.operations.horizons import RTD_MINUTES, Horizon
from market.operations.schedules import Schedules
from market.operations.snapshot.network import as_adjusted
from market.operations.snapshot.plans import Entry, Plans

# They are prices for five minutes, at which a commitment would rather go short than start a unit.
_DISPATCH_ONLY = ("shortage_curve", "surplus_curve")


def as_commitment(document: Entry, kind: str, units: list[Unit], plans: Plans) -> Entry:
    return document | {
        "rules": "plain",
        "settings": {name: value for name, value in document["settings"].items() if name not in _DISPATCH_ONLY},
        "resources": [
            plans.for_commitment(u, entry, kind) for u, entry in zip(units, document["resources"], strict=True)
        ],
        # A dispatch cannot dip into services when the forecast is wrong, so RTC keeps spinning room besides them.
        "reserves": [r for r in document["reserves"] if kind == Run.Kind.SCUC or r["product"] == "spin10"],
    }


def as_dispatch(
    document: Entry, workspace: Workspace, units: list[Unit], plans: Plans, series: Series, horizon: Horizon
) -> Entry:
    telemetry, kinds = Telemetry.as_seen(workspace), {unit.code: unit.kind for unit in units}
    resources = [plans.for_dispatch(unit, entry) for unit, entry in zip(units, document["resources"], strict=True)]
    _add_wind_forecasts(resources, series, telemetry, horizon.start, 60 - workspace.local(horizon.start).minute, kinds)

    ahead_minutes = RTD_MINUTES * np.arange(1.0, np.ceil(sum(horizon.minutes) / RTD_MINUTES) + 1)
    load_mw = np.sum(list(forecast(series, telemetry, horizon.start, ahead_minutes, kinds).load_mw.values()), axis=0)
    ties = Schedules(workspace, horizon.start)
    import_mw = sum(ties.net_mw(ties.flowing_mw(horizon.start + timedelta(minutes=RTD_MINUTES))).values())
    limits = [
        limit.case_entry() | {"flow_mw": round(limit.idle_flow_mw + caused_mw(limit.shift_factors, document), 3)}
        for limit in SuppliedLimit.objects.filter(workspace=workspace).order_by("pk")
    ]
    inputs = {
        "gtbd_mw": round(float(load_mw[0]) + workspace.load_offset_mw - import_mw, 3),
        "load_forecast_mw": np.maximum(load_mw, 0.0).round(3).tolist(),
        "load_offset_mw": workspace.load_offset_mw,
        "rrs_deployed": telemetry.rrs_deployed_mw > 0,
        "qses": plans.qses(),
        "hubs": workspace.hubs,
        "constraints": as_adjusted(workspace, limits),
    }
    buses = [bus | {"load_mw": bus["load_mw"][0]} for bus in document["buses"]]
    return document | {"buses": buses, "resources": resources, "reserves": [], "ercot": inputs}


def caused_mw(shift_factors: Mapping[str, float], document: Mapping[str, Any]) -> float:
    """The flow that a case document's resources and ties put on a supplied constraint, as they are at its start."""
    flow_mw = 0.0
    for item in (*document["resources"], *document.get("proxies", ())):
        shares = item.get("shares") or item.get("buses") or {item["bus"]: 1.0}
        factor = sum(shift_factors.get(bus, 0.0) * share for bus, share in shares.items()) / sum(shares.values())
        flow_mw += factor * (item.get("initial_mw") or 0.0)
    return flow_mw


def _add_wind_forecasts(
    resources: list[Entry], series: Series, telemetry: Telemetry, now: datetime, to_the_hour: int, kinds: dict[str, str]
) -> None:
    """Each is for the middle of what is left of its hour."""
    hourly_mw = forecast(series, telemetry, now, np.array([to_the_hour / 2, to_the_hour + 30]), kinds).max_mw
    for entry in resources:
        if entry["kind"] == "wind" and entry["id"] in hourly_mw:
            entry["ercot"]["wind_forecast_mw"] = [max(mw, 0.0) for mw in hourly_mw[entry["id"]]]
