"""Tables of load over time: a column for each zone, or a row for each zone and time."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from market.forecasting.files import first_column, names_of, timed_table, times_of
from market.forecasting.hours import HOUR_SECONDS, index_of, seconds_of
from solver.errors import CaseError
from solver.formats.books import Book
from solver.formats.names import name_key, without_zero_decimals
from solver.formats.tables import Table

_TOTALS = frozenset({"total", "system", "sum", "statewide", "nyiso", "nyca", "ercot"})
_TOTAL_TOLERANCE = 0.01
_LARGEST_MW = 1e12


def read_load(book: Book, zone: tzinfo) -> tuple[pd.DataFrame, list[str]]:
    """MW by zone, in order of time, and what was assumed. Stamps begin their periods, and NaN marks a gap."""
    table, time_column = timed_table(book, ("zone", "name"))
    name_column, mw_column = table.id_column, first_column(table, ("load_mw", "load", "mw"))
    notices = list(table.assumptions)
    if name_column and mw_column:
        items = names_of(table, name_column)
        columns = [mw_column]
    else:
        items, columns = [""] * len(table.rows), _zone_columns(table, time_column, notices)
    seconds, values = times_of(table, time_column, zone), table.optional_numbers(columns)
    for row, column in np.argwhere(np.abs(values) > _LARGEST_MW)[:1]:
        raise table.rows[row].refusal(columns[column], f"{values[row, column]:g} MW is no load")
    load_mw = pd.DataFrame(values, pd.MultiIndex.from_arrays([seconds, items]), columns)
    load_mw = _without_repeats(load_mw, table, time_column)
    if name_column and mw_column:
        load_mw = load_mw[mw_column].unstack()[list(dict.fromkeys(items))]
    else:
        load_mw = load_mw.droplevel(1).rename(columns=without_zero_decimals)
    load_mw = load_mw.set_axis(index_of(load_mw.index.to_numpy())).sort_index()
    if len(load_mw) > 1 and (step := np.median(np.diff(seconds_of(load_mw.index)))) > HOUR_SECONDS:
        raise CaseError(
            f"{table.source}: {time_column}: rows are {step / 3600:g} hours apart; give hourly load or finer"
        )
    totals = [name for name in load_mw if _is_total(load_mw, name)]
    notices += [f"{table.source}: {name} is the sum of the other columns, and is left out." for name in totals]
    return load_mw.drop(columns=totals), notices


def _zone_columns(table: Table, time_column: str, notices: list[str]) -> list[str]:
    columns = [name for name in table.columns if name and name != time_column and name_key(name) != "timezone"]
    for name in [name for name in columns if _is_words(table, name)]:
        columns.remove(name)
        notices.append(f"{table.source}: {name} holds no numbers, and is left out.")
    if not columns:
        raise CaseError(f"{table.source}: has no column of load beside {time_column}")
    # A first column without a heading holds row numbers. Any other may be a zone that has lost its name.
    for position in (at for at, name in enumerate(table.columns) if at and not name):
        if row := next((row for row in table.rows if row.cells[position]), None):
            raise CaseError(f"{row.place}: column {position + 1} has a value, but no heading")
    return columns


def _is_words(table: Table, column: str) -> bool:
    """Remarks, say. An empty column is a zone without load, which training refuses."""
    has_digits = any(mark.isdigit() for row in table for mark in row.optional_text(column))
    return not has_digits and any(row.optional_text(column) for row in table)


def _without_repeats(load_mw: pd.DataFrame, table: Table, time_column: str) -> pd.DataFrame:
    is_repeat = load_mw.index.duplicated()
    if is_repeat.any():
        is_copy = load_mw.set_axis(range(load_mw.shape[1]), axis=1).reset_index().duplicated().to_numpy()
        for position in np.flatnonzero(is_repeat & ~is_copy)[:1]:
            row, first = table.rows[position], table.rows[list(load_mw.index).index(load_mw.index[position])]
            raise row.refusal(time_column, f"{row.text(time_column)} is on line {first.line} too, with another load")
    return load_mw[~is_repeat]


def _is_total(load_mw: pd.DataFrame, name: str) -> bool:
    if name_key(name) not in _TOTALS or load_mw.shape[1] < 2:
        return False
    others_mw = load_mw.drop(columns=name).sum(axis=1)
    return bool((others_mw / load_mw[name] - 1).abs().median() < _TOTAL_TOLERANCE)
