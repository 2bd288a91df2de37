"""Resources, from gen.csv and storage.csv."""

import math
from collections.abc import Collection
from itertools import count
from typing import Any

from solver.case import Resource
from solver.formats.assumptions import Assumptions
from solver.formats.items import build
from solver.formats.names import name_key
from solver.formats.rts_gmlc.folder import Folder, identifier, reference
from solver.formats.tables import Row

_WEATHER_KINDS = {"wind": "wind", "pv": "solar", "rtpv": "solar", "csp": "solar", "hydro": "hydro", "ror": "hydro"}
_REQUIRED = ("Bus ID", "Unit Type", "Category", "PMax MW", "PMin MW")
_NEVER_HOURS = 9999
# The data are hourly and name no fast-start class, so no unit is made one here.
_SHORTEST_START_MINUTES = 60.0
# Breakpoints are printed as fractions of PMax; this many decimals of a MW undo their rounding.
_MW_DECIMALS = 5
# Enough for any heat rate times any fuel price, without binary noise in the last digits.
_PRICE_DECIMALS = 10
# BTU/kWh is MMBTU/GWh.
_MWH_PER_GWH = 1000


def read_stores(folder: Folder) -> list[Row]:
    """The rows of storage.csv, which gives batteries their size and ties inflow series to units."""
    if not folder.find("storage.csv"):
        return []
    return list(folder.items("storage.csv", "Storage", ["GEN UID", "Max Volume GWh"]).values())


def read_resources(folder: Folder, buses: Collection[str], stores: list[Row]) -> tuple[list[Resource], set[str]]:
    """The resources, and the ids of the units left out."""
    resources, left_out = [], set()
    for resource, row in folder.items("gen.csv", "GEN UID", _REQUIRED, ["VOM", "Non Fuel Start Cost $"]).items():
        unit_type = name_key(row.text("Unit Type"))
        if unit_type == "synccond":
            folder.assumptions.add("Synchronous condensers make no real power and are left out", resource)
            left_out.add(resource)
            continue
        if unit_type == "storage":
            fields = _storage(row, resource, stores, folder.assumptions)
        elif unit_type in _WEATHER_KINDS:
            fields = _weather(row, resource, unit_type, folder.assumptions)
        else:
            fields = _thermal(row, resource, folder.assumptions)
        resources.append(
            build(
                Resource,
                row.place,
                id=resource,
                bus=reference(row, "Bus ID", buses, "bus"),
                fuel=row.text("Category"),
                max_mw=row.number("PMax MW"),
                ramp_mw_per_min=row.number("Ramp Rate MW/Min"),
                **fields,
            )
        )
    return resources, left_out


def _weather(row: Row, resource: str, unit_type: str, assumptions: Assumptions) -> dict[str, Any]:
    if unit_type == "csp":
        assumptions.add("CSP is solar limited to its inflow and to PMax, without heat storage or a minimum", resource)
    elif _WEATHER_KINDS[unit_type] == "hydro":
        assumptions.add("Hydro follows its series, without a reservoir", resource)
    price = row.optional_number("VOM")
    return {
        "kind": _WEATHER_KINDS[unit_type],
        "min_mw": None if unit_type == "csp" else row.number("PMin MW") or None,
        "offer": [(row.number("PMax MW"), price)] if price else None,
    }


def _storage(row: Row, resource: str, stores: list[Row], assumptions: Assumptions) -> dict[str, Any]:
    own = (store for store in stores if identifier(store, "GEN UID") == resource)
    if (head := next((store for store in own if name_key(store.optional_text("position")) != "tail"), None)) is None:
        raise row.refusal("Unit Type", "is STORAGE, but storage.csv has no row to give its capacity")
    percent = row.number("Storage Roundtrip Efficiency")
    if not 1 < percent <= 100:
        raise row.refusal(
            "Storage Roundtrip Efficiency", f"must be a percentage above 1 and up to 100, not {percent:g}"
        )
    assumptions.add("Storage has no offer, and its round-trip loss falls equally on charge and discharge", resource)
    return {
        "kind": "storage",
        "min_mw": -row.number("Pump Load MW"),
        "capacity_mwh": head.number("Max Volume GWh") * _MWH_PER_GWH,
        "initial_mwh": head.number("Initial Volume GWh") * _MWH_PER_GWH,
        "charge_efficiency": math.sqrt(percent / 100),
        "discharge_efficiency": math.sqrt(percent / 100),
    }


def _thermal(row: Row, resource: str, assumptions: Assumptions) -> dict[str, Any]:
    assumptions.add("Thermal units begin online and free to stop, with no initial output.")
    fuel_price = row.number("Fuel Price $/MMBTU")
    # Upstream's header says MBTU, and its documentation MMBTU, for the same million BTU.
    start_heat = "Start Heat Cold MMBTU" if row.optional_text("Start Heat Cold MMBTU") else "Start Heat Cold MBTU"
    assumptions.add("Every start costs a cold start's fuel, and stopping is free.")
    hot_hours = row.number("Start Time Hot Hr")
    if hot_hours >= _NEVER_HOURS:
        assumptions.add(f"Units with a start time of {_NEVER_HOURS} hours are never started or stopped", resource)
    else:
        assumptions.add("The data give no notice to start; it is taken as Start Time Hot Hr, and at least an hour.")
    return {
        "min_mw": row.number("PMin MW"),
        "startup_cost": row.number(start_heat) * fuel_price + (row.optional_number("Non Fuel Start Cost $") or 0.0),
        "start_minutes": None if hot_hours >= _NEVER_HOURS else max(hot_hours * 60, _SHORTEST_START_MINUTES),
        "min_run_minutes": row.number("Min Up Time Hr") * 60,
        "min_down_minutes": row.number("Min Down Time Hr") * 60,
    } | _offer(row, fuel_price)


def _offer(row: Row, fuel_price: float) -> dict[str, Any]:
    """Steps from the incremental heat rates, and the cost at minimum from the average one."""
    vom = row.optional_number("VOM") or 0.0

    def price(column: str) -> float:
        return round(row.number(column) / _MWH_PER_GWH * fuel_price + vom, _PRICE_DECIMALS)

    def point_mw(point: int) -> float:
        if not 0 <= (share := row.number(f"Output_pct_{point}")) <= 1:
            raise row.refusal(f"Output_pct_{point}", f"must be a fraction of PMax from 0 to 1, not {share:g}")
        return round(share * row.number("PMax MW"), _MW_DECIMALS)

    min_mw, from_mw = row.number("PMin MW"), point_mw(0)
    min_gen_cost = price("HR_avg_0") * min(min_mw, from_mw)
    steps: list[tuple[float, float]] = []
    for point in count(1):
        if not row.optional_number(f"Output_pct_{point}"):
            break
        to_mw, step_price = point_mw(point), price(f"HR_incr_{point}")
        if to_mw < from_mw:
            raise row.refusal(f"Output_pct_{point}", f"falls from {from_mw:g} to {to_mw:g} MW")
        if to_mw == from_mw:
            continue
        if steps and step_price < steps[-1][1]:
            raise row.refusal(f"HR_incr_{point}", f"the price falls from {steps[-1][1]:g} to {step_price:g} $/MWh")
        min_gen_cost += step_price * max(min(min_mw, to_mw) - from_mw, 0.0)
        steps.append((to_mw, step_price))
        from_mw = to_mw
    if from_mw < round(row.number("PMax MW"), _MW_DECIMALS):
        raise row.refusal(f"Output_pct_{point}", f"is missing, so the heat rates end at {from_mw:g} MW, below PMax")
    return {"offer": steps or [(from_mw, price("HR_avg_0"))], "min_gen_cost": min_gen_cost}
