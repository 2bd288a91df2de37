"""A system's load, weather and reserve series as smooth curves over time."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from datetime import UTC
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse

from solver import Case
from solver.case import WEATHER_KINDS
from solver.case.result import interval_index
from solver.formats import Profiles, System


class Curves:
    """Straight lines through the middle of each period, and flat before the first and after the last."""

    def __init__(self, table: pd.DataFrame, last_minutes: float | None = None) -> None:
        self.names: list[str] = list(table.columns)
        self.position = {name: index for index, name in enumerate(self.names)}
        self._values = table.to_numpy(float) if table.size else np.zeros((1, len(self.names)))
        begins = pd.DatetimeIndex(table.index).as_unit("s").asi8.astype(float) if table.size else np.zeros(1)
        lengths = np.diff(begins)
        last = 60 * last_minutes if last_minutes else lengths[-1] if len(lengths) else 0.0
        self._middles = begins + np.append(lengths, last) / 2

    @cached_property
    def is_ever_nonzero(self) -> np.ndarray:
        return np.count_nonzero(self._values, axis=0) > 0

    def same_in(self, other: "Curves") -> list[str]:
        """The names that have the same values in both."""
        both = (name for name in self.names if name in other.position)
        return [
            n for n in both if np.array_equal(self._values[:, self.position[n]], other._values[:, other.position[n]])
        ]

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """[time, series], for times in seconds since 1970."""
        after = np.minimum(self._middles.searchsorted(seconds), len(self._middles) - 1)
        before = np.maximum(after - 1, 0)
        span = np.maximum(self._middles[after] - self._middles[before], 1e-9)
        share = np.clip((seconds - self._middles[before]) / span, 0.0, 1.0)[:, None]
        return self._values[before] + share * (self._values[after] - self._values[before])


class Computed(Curves):
    """Curves that a function gives, in place of a table."""

    def __init__(self, names: list[str], function: Callable[[np.ndarray], np.ndarray]) -> None:
        self.names, self._function = names, function
        self.position = {name: index for index, name in enumerate(names)}

    def at(self, seconds: np.ndarray) -> np.ndarray:
        return self._function(seconds)


@dataclass(frozen=True)
class Outlook:
    """One version of events: what was expected the day before, or what came."""

    load_mw: Curves
    max_mw: Curves
    min_mw: Curves
    reserve_mw: Curves

    @classmethod
    def of(cls, profiles: Profiles, last_minutes: float | None = None) -> Self:
        tables = profiles.load_mw, profiles.max_mw, profiles.min_mw, profiles.reserve_mw
        return cls(*(Curves(table, last_minutes) for table in tables))


class Series:
    """A system without time series of its own follows its case's lists, and then holds their last values."""

    def __init__(self, system: System) -> None:
        case = system.case
        self.bus_ids = [bus.id for bus in case.buses]
        forecast, actual = system.forecast or system.actual, system.actual or system.forecast
        if forecast and actual:
            self.forecast, self.actual = Outlook.of(forecast), Outlook.of(actual)
            self.to_buses = _zone_shares(case, self.forecast.load_mw.names)
            self.zone_of = {name: name for name in (*self.actual.load_mw.names, *self.forecast.load_mw.names)}
        else:
            self.forecast = self.actual = Outlook.of(_case_profiles(case), case.intervals[-1])
            self.to_buses = sparse.eye_array(len(case.buses), format="csr")
            self.zone_of = {bus.id: bus.zone for bus in case.buses}
        self.begins = (actual.span[0] if actual else case.start).astimezone(UTC)
        self.span = system.span
        self.weather_units = [resource.id for resource in case.resources if resource.kind in WEATHER_KINDS]
        # Such as rooftop solar, whose least is all that it has.
        self.must_take = self.forecast.min_mw.same_in(self.forecast.max_mw)
        self.has_forecast = bool(system.forecast and system.actual)
        self.zones = list(dict.fromkeys(self.zone_of.values()))
        loads = zip(self.actual.load_mw.names, self.actual.load_mw.is_ever_nonzero, strict=True)
        self.zones_with_load = {self.zone_of[name] for name, has_load in loads if has_load}

    def with_load_forecast(self, load_mw: pd.DataFrame) -> Self:
        """`load_mw` has the columns of the forecast that it replaces."""
        other = copy(self)
        other.forecast = replace(self.forecast, load_mw=Curves(load_mw))
        return other


def _zone_shares(case: Case, zones: list[str]) -> sparse.csr_array:
    """[bus, zone]: how a zone's load is spread."""
    load_mw = case.per_interval(bus.load_mw for bus in case.buses)[:, :1]
    shares = load_mw * (np.array([bus.zone for bus in case.buses])[:, None] == np.array(zones))
    total_mw = shares.sum(axis=0)
    return sparse.csr_array(shares / np.where(total_mw == 0, 1.0, total_mw))


def _case_profiles(case: Case) -> Profiles:
    def table(items: Sequence, field: str) -> pd.DataFrame:
        values = case.per_interval(getattr(item, field) for item in items).T
        return pd.DataFrame(values, index=interval_index(case.start, case.intervals), columns=[i.id for i in items])

    def varying(items: Sequence, field: str) -> list:
        return [item for item in items if isinstance(getattr(item, field), tuple)]

    return Profiles(
        load_mw=table(case.buses, "load_mw"),
        max_mw=table(varying(case.resources, "max_mw"), "max_mw"),
        min_mw=table(varying(case.resources, "min_mw"), "min_mw"),
        reserve_mw=table(varying(case.reserves, "mw"), "mw"),
    )
