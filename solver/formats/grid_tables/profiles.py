"""Gathers tables of values over time into a system's forecast and actual profiles."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from solver.case import Case
from solver.case.refusals import suggestion
from solver.errors import CaseError
from solver.formats.grid_tables.entries import Reading, file_name
from solver.formats.grid_tables.layout import PROFILE_NAMES
from solver.formats.grid_tables.profile_tables import Column, read_columns
from solver.formats.names import name_key
from solver.formats.system import Profiles, zone_named
from solver.formats.tables import Table

_ABOUT = {"load_mw": "zone", "max_mw": "resource", "min_mw": "resource", "reserve_mw": "reserve"}
# Words in a table's name. They say what a heading is where it could be a zone as well as a resource.
_HINTS = {
    "min_mw": re.compile(r"\b(?:min|minimum|must ?take)\b"),
    "reserve_mw": re.compile(r"\b(?:reserves?|requirements?)\b"),
    "max_mw": re.compile(r"\b(?:available|max|wind|solar|pv|hydro|renewables?)\b"),
    "load_mw": re.compile(r"\b(?:loads?|demand|pal|isolf)\b"),
}
_FORECAST = re.compile(r"forecast|\b(?:isolf|day ?ahead|da)\b")
_WHOLE_SYSTEM = frozenset({"load", "demand", "mw", "total", "system", "systemload", "totalload", "nyiso", "nyca"})
_MW = re.compile(r"[\s_,]*[(\[]?mw[)\]]?$", re.IGNORECASE)
_HOUR, _LONGEST_GAP = pd.Timedelta(hours=1), pd.Timedelta(hours=3)
# In place of a zone, for the load of them all.
_ALL = ""


class _Key(NamedTuple):
    is_forecast: bool
    table: str
    item: str


def read_profiles(
    tables: Sequence[tuple[str, Table]], case: Case | None, zone_name: str, reading: Reading
) -> tuple[Profiles | None, Profiles | None]:
    """The forecast and the actual profiles, from tables with their names. Either is None if no table gives it.

    Without a case, which has errors of its own, the tables are still read for theirs. Any error so far is raised.
    """
    found: dict[_Key, list[Column]] = defaultdict(list)
    nominal_mw = nominal_load_mw(case) if case else dict.fromkeys(reading.ids["zone"] or (), 0.0)
    for name, table in tables:
        with reading.problems.noting():
            reading.assumptions.extend(table.assumptions)
            columns = list(read_columns(table, zone_named(zone_name), reading))
            can_tell = None not in (reading.ids[what] for what in _ABOUT.values())
            for key, column in _identified(columns, name, nominal_mw, reading) if can_tell else ():
                found[key].append(column)
    series = {key: _joined(key, columns, reading) for key, columns in found.items()}
    reading.problems.raise_any()
    if case is None or not series:
        return None, None
    nameplate_mw = {resource.id: float(np.max(resource.max_mw)) for resource in case.resources}
    series = {key: _within_limits(key, values, nameplate_mw, reading) for key, values in series.items()}
    _share_out(series, nominal_mw, reading)
    _require_overlap(series, found)
    forecast, actual = (
        _gathered(series, is_forecast, nominal_mw, reading)
        if any(key.is_forecast == is_forecast for key in series)
        else None
        for is_forecast in (True, False)
    )
    return forecast, actual


def nominal_load_mw(case: Case) -> dict[str, float]:
    load_mw = dict.fromkeys(case.zones, 0.0)
    for bus in case.buses:
        load_mw[bus.zone] += float(np.mean(bus.load_mw))
    return load_mw


def _identified(
    columns: list[Column], table_name: str, nominal_mw: Mapping[str, float], reading: Reading
) -> list[tuple[_Key, Column]]:
    words = re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", table_name).lower())
    is_forecast = bool(_FORECAST.search(words))
    hinted = [table for table, hint in _HINTS.items() if hint.search(words)]
    identified, unknown = [], []
    for column in columns:
        fitting = {
            table: item
            for table in (*hinted, "load_mw", "max_mw", "reserve_mw")
            if (item := reading.known(column.name, _ABOUT[table]) or reading.known(_bare(column), _ABOUT[table]))
        }
        if len(fitting) > 1 and not fitting.keys() & hinted:
            kinds = " and a ".join(_ABOUT[table] for table in fitting)
            cause = f"is the name of a {kinds}; call the table load, available or reserve_mw"
            reading.problems.add(CaseError(f"{column.table.place()}: {column.name!r:.100} {cause}"))
        elif fitting:
            identified.append((_Key(is_forecast, *next(iter(fitting.items()))), column))
        else:
            unknown.append(column)
    zones = {key.item for key, _ in identified if key.table == "load_mw"}
    is_load_whole = len(zones) == len(identified) == len(nominal_mw)
    for column in unknown:
        is_total = name_key(_bare(column) or column.name) in _WHOLE_SYSTEM and hinted[:1] in ([], ["load_mw"])
        if is_total and not zones:
            identified.append((_Key(is_forecast, "load_mw", _ALL), column))
        elif is_total or is_load_whole:
            source = file_name(column.table.source)
            reading.assumptions.add(f"Left out of {source}, being totals or no zones of this grid", column.name[:100])
        else:
            names = [name for what in ("zone", "resource", "reserve") for name in reading.ids[what] or ()]
            cause = f"{column.name!r:.100} is no zone, resource or reserve{suggestion(column.name, names)}"
            is_heading = column.name == column.heading
            place = column.table.place(None if is_heading else column.table.rows[column.rows[0]].line)
            reading.problems.add(CaseError(f"{place}: {cause}"))
    return identified


def _bare(column: Column) -> str:
    return _MW.sub("", column.name)


def _joined(key: _Key, columns: list[Column], reading: Reading) -> pd.Series:
    """One series from its parts, such as a file for each day."""
    values = pd.concat([column.values for column in columns])
    order = np.argsort(values.index.asi8, kind="stable")
    values, ends = values.iloc[order], np.cumsum([len(column.values) for column in columns])

    def note(at: np.intp, cause: str) -> None:
        part = int(ends.searchsorted(order[at], side="right"))
        reading.problems.add(columns[part].refusal(order[at] - ends[part], cause))

    mw, steps = values.to_numpy(), values.index[1:] - values.index[:-1]
    is_repeat = np.asarray(steps == pd.Timedelta(0))
    for at in np.flatnonzero(is_repeat & (np.diff(mw) != 0)):
        note(at + 1, f"{mw[at + 1]:g} is given for a time that already has {mw[at]:g}")
    for at in np.flatnonzero(mw < 0) if key.table != "load_mw" else ():
        note(at, f"must not be negative, but is {mw[at]:g}")
    if not is_repeat.all():
        usual = steps[~is_repeat].sort_values()[(np.count_nonzero(~is_repeat) - 1) // 2]
        for at in np.flatnonzero(steps > max(_LONGEST_GAP, 2 * usual)):
            note(at + 1, f"follows a gap of {steps[at] / _HOUR:,.4g} hours; fill it, or leave out what lies beyond")
        if (steps > 1.5 * usual).any():
            reading.assumptions.add("The last value holds through short gaps in the profiles of", key.item or "load")
    return values[~values.index.duplicated()]


def _within_limits(key: _Key, values: pd.Series, nameplate_mw: Mapping[str, float], reading: Reading) -> pd.Series:
    if _ABOUT[key.table] != "resource":
        return values
    if values.max() > nameplate_mw[key.item]:
        reading.assumptions.add("Profiles above a resource's max_mw are capped there", key.item)
    elif 0 < values.max() <= 1 < nameplate_mw[key.item] / 2:
        reading.assumptions.add("Profiles are in MW, not shares of capacity, though these never pass 1", key.item)
    return values.clip(upper=nameplate_mw[key.item])


def _share_out(series: dict[_Key, pd.Series], nominal_mw: Mapping[str, float], reading: Reading) -> None:
    for key in [key for key in series if key.item == _ALL]:
        values, total_mw = series.pop(key), sum(nominal_mw.values())
        if len(nominal_mw) > 1:
            how = "in proportion to their buses' load_mw" if total_mw > 0 else "equally"
            reading.assumptions.add(f"The system's load is shared among the zones {how}.")
        for zone, mw in nominal_mw.items():
            series.setdefault(
                key._replace(item=zone), values * (mw / total_mw if total_mw > 0 else 1 / len(nominal_mw))
            )


def _end(values: pd.Series) -> pd.Timestamp:
    return values.index[-1] + (values.index[-1] - values.index[-2] if len(values) > 1 else _HOUR)


def _require_overlap(series: Mapping[_Key, pd.Series], found: Mapping[_Key, list[Column]]) -> None:
    late, early = max(series, key=lambda key: series[key].index[0]), min(series, key=lambda key: _end(series[key]))
    begin, end = series[late].index[0], _end(series[early])
    if begin >= end:
        first, second = ((found.get(key) or found[key._replace(item=_ALL)])[0] for key in (early, late))
        raise CaseError(
            f"{first.table.source}: {first.name} ends at {end:%Y-%m-%d %H:%M} UTC, but {second.name} in "
            f"{file_name(second.table.source)} begins at {begin:%Y-%m-%d %H:%M}; the profiles need some time in common"
        )


def _gathered(
    series: Mapping[_Key, pd.Series], is_forecast: bool, nominal_mw: Mapping[str, float], reading: Reading
) -> Profiles:
    """The forecast and the actual tables get the same columns, in the same order."""
    columns: dict[str, dict[str, pd.Series]] = {table: {} for table in PROFILE_NAMES}
    for key, values in series.items():
        own = key._replace(is_forecast=is_forecast)
        if own not in series:
            what = "forecast stands in for the actual" if key.is_forecast else "actual stands in for the forecast"
            reading.assumptions.add(f"The {what} profile of", key.item)
        columns[key.table][key.item] = series.get(own, values)
    frames = {table: _aligned(by_item) for table, by_item in columns.items()}
    if frames["load_mw"].empty:
        frames["load_mw"] = pd.DataFrame(index=next(frame.index for frame in frames.values() if frame.size))
    for zone, mw in nominal_mw.items():
        if mw and zone not in frames["load_mw"]:
            reading.assumptions.add("Without a profile, the load is constant in zones", zone)
            frames["load_mw"][zone] = mw
    return Profiles(**frames)


def _aligned(columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    """One table for the time that all the series cover, with a row wherever any of them changes."""
    if not columns:
        return pd.DataFrame(index=pd.DatetimeIndex([], tz="UTC"))
    begin, end = max(values.index[0] for values in columns.values()), min(map(_end, columns.values()))
    index = reduce(pd.Index.union, (values.index for values in columns.values()))
    index = index[(index >= begin) & (index < end)]
    return pd.DataFrame({name: values.reindex(index, method="ffill") for name, values in columns.items()})
