"""Tables of weather, and of each zone's station weights. Headings carry the units."""

from collections.abc import Collection
from dataclasses import replace
from datetime import tzinfo

import numpy as np
import pandas as pd

from market.forecasting.files import first_column, names_of, timed_table, times_of
from market.forecasting.hours import index_of
from market.forecasting.weather import VARIABLES, Weather
from solver.case.refusals import suggestion
from solver.errors import CaseError
from solver.formats.books import Book
from solver.formats.names import name_key
from solver.formats.numerals import parse_number
from solver.formats.tables import Row, Table

ONLY_STATION = "the only station"
_FAHRENHEIT = (5 / 9, -160 / 9)
# By variable and heading: the factor and the offset that give the variable's own unit.
_HEADINGS: dict[str, dict[str, tuple[float, float]]] = {
    "temp_c": {"temp_c": (1, 0), "temperature_c": (1, 0), "temp_f": _FAHRENHEIT, "temperature_f": _FAHRENHEIT},
    "dewpoint_c": {"dewpoint_c": (1, 0), "dewpoint_f": _FAHRENHEIT},
    "rh_pct": {"rh_pct": (1, 0)},
    "wind_m_per_s": {"wind_m_per_s": (1, 0), "wind_kph": (1 / 3.6, 0), "wind_mph": (0.44704, 0)},
    "cloud_share": {"cloud_pct": (0.01, 0)},
    "precip_mm": {"precip_mm": (1, 0), "precip_in": (25.4, 0)},
}
# Beyond these lie the marks that weather services use for a missing value, such as -9999.
_POSSIBLE = {
    "temp_c": (-70, 60),
    "dewpoint_c": (-80, 40),
    "rh_pct": (1, 101),
    "wind_m_per_s": (0, 100),
    "cloud_share": (0, 1),
    "precip_mm": (0, 400),
}
_MOST_IMPOSSIBLE_SHARE = 0.2
# The middle of each METAR class, in eighths of the sky.
_OKTAS = {
    "": np.nan,
    "NA": np.nan,
    "N/A": np.nan,
    "CLR": 0,
    "SKC": 0,
    "FEW": 1.5,
    "SCT": 3.5,
    "BKN": 6,
    "OVC": 8,
    "VV": 8,
}


def read_weather(book: Book, zone: tzinfo) -> tuple[Weather, list[str]]:
    """The weather, and what was assumed. Readings may come at any times."""
    table, time_column = timed_table(book, ["station"])
    station_column, sky_column = table.id_column, first_column(table, ["cloud"])
    stations = names_of(table, station_column) if station_column else [ONLY_STATION] * len(table.rows)
    headings = {name: heading for name in _HEADINGS if (heading := first_column(table, list(_HEADINGS[name])))}
    if "temp_c" not in headings:
        raise CaseError(f"{table.source}: no column of temperature; head it temp_f or temp_c, after its unit")
    notices, readings = list(table.assumptions), pd.DataFrame(np.nan, range(len(stations)), list(_HEADINGS))
    for (name, heading), values in zip(
        headings.items(), table.optional_numbers(list(headings.values())).T, strict=True
    ):
        readings[name] = _converted(table, name, heading, values, notices)
    if readings["temp_c"].isna().all():
        raise CaseError(f"{table.source}: {headings['temp_c']}: has no values")
    if sky_column:
        readings["cloud_share"] = readings["cloud_share"].fillna(pd.Series([_sky(row, sky_column) for row in table]))
    readings["dewpoint_c"] = readings["dewpoint_c"].fillna(_dewpoint_c(readings["temp_c"], readings["rh_pct"]))
    used = {time_column, station_column, sky_column, *headings.values()}
    if unused := [name for name in table.columns if name and name not in used]:
        notices.append(f"{table.source}: not used: {', '.join(unused):.200}.")
    readings.index = index_of(times_of(table, time_column, zone))
    by_station = readings[list(VARIABLES)].groupby(np.array(stations))
    if len(by_station) > 1:
        notices.append(f"{table.source}: has {len(by_station)} stations: {', '.join(dict.fromkeys(stations)):.200}.")
    return Weather({str(name): rows.groupby(level=0).mean() for name, rows in by_station}), notices


def with_weights(weather: Weather, book: Book, zones: Collection[str]) -> tuple[Weather, list[str]]:
    """From rows of `zone`, `station` and `weight`."""
    table, weights = book.table(None, ["zone", "station", "weight"]), dict[str, dict[str, float]]()
    for row in table:
        zone, station = _one_of(row, "zone", zones), _one_of(row, "station", weather.stations)
        try:
            weight = parse_number(row.text("weight").removesuffix("%").strip(), lambda: table.decimal_marks)
        except ValueError as error:
            raise row.refusal("weight", str(error).rpartition("weight: ")[2]) from None
        if weight < 0:
            raise row.refusal("weight", "must not be negative")
        if station in weights.setdefault(zone, {}):
            raise row.refusal("station", f"{station!r} is listed twice for {zone!r}")
        weights[zone][station] = weight / 100 if row.text("weight").endswith("%") else weight
    for zone in (zone for zone, shares in weights.items() if not any(shares.values())):
        raise CaseError(f"{table.source}: zone {zone!r}: weight: all are zero")
    notices = list(table.assumptions)
    if unweighted := [zone for zone in zones if zone not in weights]:
        notices.append(
            f"{table.source}: no weights for {', '.join(unweighted):.200}, so all stations count alike there."
        )
    return replace(weather, weights=weights), notices


def _one_of(row: Row, column: str, names: Collection[str]) -> str:
    given = row.text(column)
    if found := [name for name in names if name == given] or [n for n in names if name_key(n) == name_key(given)]:
        return found[0]
    raise row.refusal(column, f"unknown {column} {given!r:.100}{suggestion(given, list(names))}")


def _converted(table: Table, name: str, heading: str, values: np.ndarray, notices: list[str]) -> np.ndarray:
    factor, offset = next(terms for known, terms in _HEADINGS[name].items() if name_key(known) == name_key(heading))
    converted, (least, most) = values * factor + offset, _POSSIBLE[name]
    if len(impossible := np.flatnonzero((converted < least) | (converted > most))):
        row, count = table.rows[impossible[0]], len(impossible)
        if name == "temp_c" and count > _MOST_IMPOSSIBLE_SHARE * len(values):
            raise row.refusal(heading, f"{row.text(heading)} is impossible, like {count - 1} more; is the unit right?")
        notices.append(f"{row.place}: {heading}: {row.text(heading)} is impossible; {count} such are taken as missing.")
        converted[impossible] = np.nan
    return converted


def _sky(row: Row, column: str) -> float:
    if (code := row.optional_text(column).upper()) not in _OKTAS:
        raise row.refusal(column, f"must be CLR, FEW, SCT, BKN or OVC, not {code!r:.40}; head percentages cloud_pct")
    return _OKTAS[code] / 8


def _dewpoint_c(temp_c: pd.Series, rh_pct: pd.Series) -> pd.Series:
    """The Magnus formula."""
    gamma = np.log(rh_pct / 100) + 17.62 * temp_c / (243.12 + temp_c)
    return 243.12 * gamma / (17.62 - gamma)
