"""A System: a grid and its fleet, with the time series that drive it."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from functools import cached_property, lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from solver.case import Case
from solver.errors import CaseError
from solver.formats.standing import Standing

DEFAULT_INTERVALS = (5.0,) * 12
_DAY_AHEAD_MINUTES = 60
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_MICROSECONDS_PER_MINUTE = 60_000_000


@dataclass(frozen=True)
class Profiles:
    """Values over time. Each table has a UTC index of period starts; a value holds until the next row."""

    # By zone. A zone's load is spread over its buses in proportion to their load in the system's case.
    load_mw: pd.DataFrame
    # By resource, for those whose limits follow the weather.
    max_mw: pd.DataFrame
    min_mw: pd.DataFrame
    # By reserve requirement.
    reserve_mw: pd.DataFrame

    @cached_property
    def span(self) -> tuple[datetime, datetime]:
        """From when until when every table has values, in UTC. A last period is as long as the one before it."""
        starts_us = [times_us for times_us, values in self._arrays if values.size]
        first_us = max(times_us[0] for times_us in starts_us)
        last_us = min(times_us[-1] + _last_period_us(times_us) for times_us in starts_us)
        return _EPOCH + int(first_us) * _MICROSECOND, _EPOCH + int(last_us) * _MICROSECOND

    def means(self, start: datetime, minutes: Sequence[float]) -> "Profiles":
        """Time-weighted means, with a row for each of the consecutive intervals that begin at the aware `start`.

        Before and after its series, a table holds its first and last value.
        """
        offsets_us = np.rint(np.cumsum([0.0, *minutes]) * _MICROSECONDS_PER_MINUTE).astype(np.int64)
        edges_us = (start - _EPOCH) // _MICROSECOND + offsets_us
        index = pd.DatetimeIndex(edges_us[:-1].astype("datetime64[us]"), tz=UTC)
        tables = (
            pd.DataFrame(_means(times_us, values, edges_us), index=index, columns=table.columns, copy=False)
            for table, (times_us, values) in zip(self._tables, self._arrays, strict=True)
        )
        return Profiles(*tables)

    @property
    def _tables(self) -> tuple[pd.DataFrame, ...]:
        return self.load_mw, self.max_mw, self.min_mw, self.reserve_mw

    @cached_property
    def _arrays(self) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(pd.DatetimeIndex(table.index).as_unit("us").asi8, table.to_numpy(float)) for table in self._tables]


def _last_period_us(times_us: np.ndarray) -> int:
    return times_us[-1] - times_us[-2] if len(times_us) > 1 else _DAY_AHEAD_MINUTES * _MICROSECONDS_PER_MINUTE


def _means(times_us: np.ndarray, values: np.ndarray, edges_us: np.ndarray) -> np.ndarray:
    """Cut the horizon wherever an interval or a period begins, and add up each interval's pieces."""
    if not values.size:
        return np.zeros((len(edges_us) - 1, values.shape[1]))
    first, last = times_us.searchsorted(edges_us[[0, -1]])
    cuts_us = np.union1d(edges_us, times_us[first:last])
    rows = np.maximum(times_us.searchsorted(cuts_us[:-1], side="right") - 1, 0)
    intervals = edges_us.searchsorted(cuts_us[:-1], side="right") - 1
    weights = np.diff(cuts_us) / np.diff(edges_us)[intervals]
    return np.add.reduceat(values[rows] * weights[:, None], cuts_us.searchsorted(edges_us[:-1]))


@lru_cache
def zone_named(name: str) -> tzinfo:
    """An IANA zone, or a fixed offset written as Python names it, such as `UTC+05:30`."""
    return datetime.strptime(name, "UTC%z").tzinfo or UTC if name.startswith(("UTC+", "UTC-")) else ZoneInfo(name)


@dataclass(frozen=True)
class System:
    # With time series: one interval, with nameplate limits and each bus's nominal load. Without: the case as read.
    case: Case
    timezone: str
    # What was expected the day before, and what came. None where the source has no time series.
    forecast: Profiles | None = None
    actual: Profiles | None = None
    standing: Standing = field(default_factory=Standing)
    # Read from RTS-GMLC's own layout, which has no place for what a market needs besides.
    is_rts_gmlc: bool = False

    @property
    def span(self) -> tuple[datetime, datetime] | None:
        """From when until when both sets of profiles have values, in UTC. None without time series."""
        spans = [profiles.span for profiles in (self.forecast, self.actual) if profiles]
        return (max(first for first, _ in spans), min(last for _, last in spans)) if spans else None

    def case_at(self, start: datetime | None = None, intervals: Sequence[float] | None = None) -> Case:
        """The case for a horizon within the time series, by default an hour in 5-minute intervals.

        It starts where the system says, or else with the series. A naive `start` is in the system's zone.
        The values are `actual`, or `forecast` if no interval is under an hour.
        """
        minutes = self.case.replace(intervals=DEFAULT_INTERVALS if intervals is None else intervals).intervals
        if min(minutes) < 1 / 60:
            raise CaseError(f"intervals: each must last at least a second, but one is {min(minutes):g} minutes")
        hourly = bool(self.forecast) and (min(minutes) >= _DAY_AHEAD_MINUTES or not self.actual)
        profiles = self.forecast if hourly else self.actual
        series = "day-ahead" if hourly else "real-time"
        if profiles is None:
            raise CaseError("start and intervals: the system has no time series to choose a horizon from")
        zone = zone_named(self.timezone)
        first, last = profiles.span
        if start is None:
            start = (self.standing.demo_start or (self.span or profiles.span)[0]).astimezone(zone)
        elif start.utcoffset() is None:
            start = start.replace(tzinfo=zone)
        if not first <= start <= last - timedelta(minutes=sum(minutes)):
            raise CaseError(
                f"start and intervals: {sum(minutes):g} minutes from {start.isoformat()} lie outside the {series} "
                f"series, which run from {first.astimezone(zone).isoformat()} to {last.astimezone(zone).isoformat()}"
            )
        note = f"Loads, limits and requirements are the {series} series, averaged over each interval."
        return self.case.replace(
            start=start.isoformat(),
            intervals=minutes,
            assumptions=(*self.case.assumptions, note),
            **_following(self.case, profiles.means(start, minutes)),
        )


def _following(case: Case, means: Profiles) -> dict[str, list[dict[str, Any]]]:
    """The case's buses, resources and reserves, with their values taken from `means` where it has them."""
    document = case.to_dict()
    zone_load_mw: dict[str, float] = defaultdict(float)
    for bus in case.buses:
        zone_load_mw[bus.zone] += float(np.mean(bus.load_mw))
    for bus, entry in zip(case.buses, document["buses"], strict=True):
        if bus.zone in means.load_mw and bus.load_mw and zone_load_mw[bus.zone]:
            entry["load_mw"] = means.load_mw[bus.zone].to_numpy() * (np.mean(bus.load_mw) / zone_load_mw[bus.zone])
    for entry in document["resources"]:
        if entry["id"] in means.min_mw:
            entry["min_mw"] = means.min_mw[entry["id"]].to_numpy()
        if entry["id"] in means.max_mw:
            entry["max_mw"] = means.max_mw[entry["id"]].to_numpy()
            # What is available outranks what must be taken.
            if np.any(entry.get("min_mw", 0.0) > entry["max_mw"]):
                entry["min_mw"] = np.minimum(entry.get("min_mw", 0.0), entry["max_mw"])
    for entry in document.setdefault("reserves", []):
        if entry["id"] in means.reserve_mw:
            entry["mw"] = means.reserve_mw[entry["id"]].to_numpy()
    return {name: document[name] for name in ("buses", "resources", "reserves")}
