"""Follows timeseries_pointers.csv to the series, and gathers them into Profiles."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from solver.case import Bus, Resource
from solver.errors import CaseError
from solver.formats.names import name_key
from solver.formats.rts_gmlc.folder import Folder, identifier, reference
from solver.formats.rts_gmlc.series import DATE_COLUMNS, MINUTES_PER_DAY, read_series
from solver.formats.system import Profiles
from solver.formats.tables import Row

_POINTERS = "timeseries_pointers.csv"
_DEFAULT_PERIOD_MINUTES = {"DAY_AHEAD": 60, "REAL_TIME": 5}
_SIMULATIONS = {name_key(simulation): simulation for simulation in _DEFAULT_PERIOD_MINUTES}
# The table of Profiles that each category and parameter fills.
_TABLES = {
    ("area", "mwload"): "load_mw",
    ("region", "mwload"): "load_mw",
    ("generator", "pmaxmw"): "max_mw",
    ("generator", "naturalinflow"): "max_mw",
    ("generator", "pminmw"): "min_mw",
    ("reserve", "requirement"): "reserve_mw",
}


@dataclass(frozen=True)
class _Key:
    simulation: str
    table: str
    item: str


def read_profiles(
    folder: Folder, buses: Sequence[Bus], resources: Sequence[Resource], stores: list[Row], left_out: Collection[str]
) -> tuple[Profiles, Profiles]:
    """The day-ahead and the real-time profiles."""
    nameplate_mw = {resource.id: float(np.max(resource.max_mw)) for resource in resources}
    owners = {identifier(store, "Storage"): identifier(store, "GEN UID") for store in stores}
    pointers = _pointers(folder, buses, owners | {unit: unit for unit in (*nameplate_mw, *left_out)}, nameplate_mw)
    series = _in_mw(folder, pointers, _read_all(folder, pointers))
    for key, values in series.items():
        if key.table != "load_mw" and values.to_numpy().min() < 0:
            cause = f"the series of {key.item} is negative at {values.idxmin().isoformat()}"
            raise pointers[key].refusal("Data File", cause)
        if key.table in ("min_mw", "max_mw") and values.to_numpy().max() > nameplate_mw[key.item]:
            folder.assumptions.add("Series above a unit's PMax are capped there", key.item)
            series[key] = values.clip(upper=nameplate_mw[key.item])
    forecast, actual = (_gather(folder, series, simulation) for simulation in _DEFAULT_PERIOD_MINUTES)
    if max(forecast.span[0], actual.span[0]) >= min(forecast.span[1], actual.span[1]):
        raise CaseError(f"{folder.path / _POINTERS}: the series that it points to have no time in common")
    return forecast, actual


def _pointers(folder: Folder, buses: Sequence[Bus], units: Mapping[str, str], kept: Collection[str]) -> dict[_Key, Row]:
    """The pointer for each series. `units` gives the unit that each name of a unit or a store stands for."""
    pointers: dict[_Key, Row] = {}
    for row in folder.table(_POINTERS, ["Simulation", "Category", "Object", "Parameter", "Data File"], "Object"):
        simulation = _SIMULATIONS.get(name_key(row.text("Simulation")))
        if simulation is None:
            raise row.refusal("Simulation", f"must be DAY_AHEAD or REAL_TIME, not {row.text('Simulation')!r:.40}")
        table = _TABLES.get((name_key(row.text("Category")), name_key(row.text("Parameter"))))
        item = identifier(row, "Object")
        if table == "load_mw":
            reference(row, "Object", {bus.zone for bus in buses}, "area")
            if sum(np.mean(bus.load_mw) for bus in buses if bus.zone == item) <= 0:
                raise row.refusal("Object", "the area's buses have no MW Load by which to share its series")
        elif table in ("min_mw", "max_mw"):
            item = units[reference(row, "Object", units, "unit")]
            table = table if item in kept else None
        if table is None:
            folder.assumptions.add("Series that are not read", f"{row.text('Parameter')} of {item}")
        elif (first := pointers.setdefault(_Key(simulation, table, item), row)) is not row:
            raise row.refusal("Parameter", f"duplicate series, also on line {first.line}")
    if not pointers:
        raise CaseError(f"{folder.path / _POINTERS}: points to no series")
    return pointers


def _period_minutes(folder: Folder) -> dict[str, int]:
    name = "simulation_objects.csv"
    rows = folder.items(name, "Simulation_Parameters", []) if folder.find(name) else {}
    row = next((row for parameter, row in rows.items() if name_key(parameter) == "periodresolution"), None)
    if row is None:
        folder.assumptions.add(
            f"With no Period_Resolution in {name}, periods last 60 minutes day-ahead and 5 in real time."
        )
        return _DEFAULT_PERIOD_MINUTES
    minutes = {simulation: row.number(simulation) / 60 for simulation in _DEFAULT_PERIOD_MINUTES}
    for simulation, length in minutes.items():
        if length < 1 or not length.is_integer() or MINUTES_PER_DAY % length:
            raise row.refusal(simulation, f"{length * 60:g} seconds must be whole minutes that divide a day")
    return {simulation: int(length) for simulation, length in minutes.items()}


def _read_all(folder: Folder, pointers: Mapping[_Key, Row]) -> dict[_Key, pd.Series]:
    period_minutes = _period_minutes(folder)
    keys_by_file: dict[tuple[str, str], list[_Key]] = defaultdict(list)
    for key, row in pointers.items():
        keys_by_file[row.text("Data File"), key.simulation].append(key)
    series: dict[_Key, pd.Series] = {}
    for (name, simulation), keys in keys_by_file.items():
        if not folder.holds(name):
            cause = f"{name!r:.100} lies outside this folder and ../timeseries_data_files"
            raise pointers[keys[0]].refusal("Data File", cause)
        if not folder.find(name):
            raise pointers[keys[0]].refusal("Data File", f"no such file: {name}")
        # An inflow's pointer names the store, but its column is headed by the unit.
        headings = {key.item: (key.item, identifier(pointers[key], "Object")) for key in keys}
        frame = read_series(folder.table(name, DATE_COLUMNS), headings, period_minutes[simulation])
        series |= {key: frame[key.item] for key in keys}
    return series


def _in_mw(folder: Folder, pointers: Mapping[_Key, Row], series: dict[_Key, pd.Series]) -> dict[_Key, pd.Series]:
    """The published series are in MW although they have scaling factors. Load that never passes 1 cannot be."""
    peaks = [values.to_numpy().max() for key, values in series.items() if key.table == "load_mw"]
    if not peaks or max(peaks) > 1:
        folder.assumptions.add("The series are in MW already, so the pointers' Scaling Factor is not applied.")
        return series
    folder.assumptions.add("No load series passes 1, so every series is multiplied by its Scaling Factor.")
    return {key: values * pointers[key].number("Scaling Factor") for key, values in series.items()}


def _gather(folder: Folder, series: Mapping[_Key, pd.Series], simulation: str) -> Profiles:
    columns: dict[str, dict[str, pd.Series]] = {table.name: {} for table in fields(Profiles)}
    for key, values in series.items():
        if key.simulation == simulation:
            columns[key.table][key.item] = values
        elif _Key(simulation, key.table, key.item) not in series:
            folder.assumptions.add(
                f"The {key.simulation} series stands in where there is no {simulation} one", key.item
            )
            columns[key.table][key.item] = values
    return Profiles(**{table: _aligned(folder, by_item) for table, by_item in columns.items()})


def _aligned(folder: Folder, columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    """One table for the time that all the series cover, in periods short enough for each of them."""
    if not columns:
        return pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    indexes = [values.index for values in columns.values()]
    step_minutes = np.gcd.reduce([pd.Timedelta(index.freq) // pd.Timedelta(minutes=1) for index in indexes])
    first, end = max(index[0] for index in indexes), min(index[-1] + index.freq for index in indexes)
    common = pd.date_range(first, end, freq=f"{step_minutes}min", inclusive="left", unit="us")
    if first >= end:
        raise CaseError(f"{folder.path / _POINTERS}: the series of {', '.join(columns):.200} have no time in common")
    rows = [
        values if values.index.equals(common) else values.reindex(common, method="ffill") for values in columns.values()
    ]
    return pd.DataFrame(np.array([row.to_numpy() for row in rows]).T, index=common, columns=list(columns), copy=False)
