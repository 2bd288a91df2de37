"""What a person wants to know of a system before running it."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from solver import Case, Result
from solver.case import DEMAND_KINDS
from solver.case.result import interval_index
from solver.formats import System, zone_named
from solver.formats.system import DEFAULT_INTERVALS

_MOST_POINTS = 400
_MOST_BINDING = 5
_COUNTED = ("buses", "zones", "branches", "dc_lines", "interfaces", "resources", "reserves", "proxies", "transactions")


@dataclass(frozen=True)
class Trial:
    """One dispatch, of the units that are online to begin with."""

    status: str
    error: str | None
    start: datetime
    minutes: float
    cost: float
    lowest_lmp: float | None
    highest_lmp: float | None
    binding: list[str]
    # The most of each, by what is violated.
    violations_mw: dict[str, float]
    notices: list[str]


@dataclass(frozen=True)
class Point:
    at: datetime
    load_mw: float
    capacity_mw: float


@dataclass(frozen=True)
class Preview:
    name: str
    rules: str
    timezone: str
    counts: dict[str, int]
    # By kind of resource.
    installed_mw: dict[str, float]
    # Of the profiles, if it has any.
    span: tuple[datetime, datetime] | None
    peak: Point
    # Where the least capacity is left over.
    tightest: Point
    # Thinned to the tightest of each stretch.
    points: list[Point]
    assumptions: list[str]
    trial: Trial


def preview_of(system: System, solve: Callable[[Case], Result]) -> Preview:
    case, zone, span = system.case, zone_named(system.timezone), system.span
    frame = _load_and_capacity(system).tz_convert(zone)
    spare_mw = (frame["capacity_mw"] - frame["load_mw"]).to_numpy()

    def point(at: int) -> Point:
        return Point(frame.index[at].to_pydatetime(), *frame.iloc[at].round(3).tolist())

    installed_mw = Counter[str]()
    for resource in case.resources:
        installed_mw[resource.kind] += np.max(resource.max_mw).item()
    stretches = np.array_split(np.arange(len(frame)), min(len(frame), _MOST_POINTS))
    owners = {*system.standing.owners.values(), *system.standing.traders.values()}
    return Preview(
        name=case.name,
        rules=case.rules,
        timezone=system.timezone,
        counts={name: len(getattr(case, name) or ()) for name in _COUNTED} | {"owners": len(owners)},
        installed_mw=dict(installed_mw.most_common()),
        span=span and (span[0].astimezone(zone), span[1].astimezone(zone)),
        peak=point(int(frame["load_mw"].argmax())),
        tightest=point(int(spare_mw.argmin())),
        points=[point(stretch[spare_mw[stretch].argmin()]) for stretch in stretches],
        assumptions=list(case.assumptions),
        trial=_trial(system, solve),
    )


def _load_and_capacity(system: System) -> pd.DataFrame:
    """Capacity is that of all supply, online or not, with wind and solar at what is available."""
    case, profiles = system.case, system.actual or system.forecast
    supply = [resource for resource in case.resources if resource.kind not in {"retail", *DEMAND_KINDS}]
    if profiles is None or system.span is None:
        index = interval_index(case.start, case.intervals)
        load_mw = case.per_interval(bus.load_mw for bus in case.buses).sum(axis=0)
        capacity_mw = case.per_interval(resource.max_mw for resource in supply).sum(axis=0)
        return pd.DataFrame({"load_mw": load_mw, "capacity_mw": capacity_mw}, index)
    (first, last), varying = system.span, [resource.id for resource in supply if resource.id in profiles.max_mw]
    index = profiles.load_mw.index.union(profiles.max_mw.index) if varying else profiles.load_mw.index
    index = index[(index > first) & (index < last)].insert(0, first)
    constant_mw = sum(np.max(resource.max_mw) for resource in supply if resource.id not in profiles.max_mw)
    available_mw = profiles.max_mw[varying].sum(axis=1).reindex(index, method="ffill") if varying else 0.0
    load_mw = profiles.load_mw.sum(axis=1).reindex(index, method="ffill")
    return pd.DataFrame({"load_mw": load_mw, "capacity_mw": constant_mw + available_mw}, index)


def _trial(system: System, solve: Callable[[Case], Result]) -> Trial:
    case = system.case
    if span := system.span:
        start = system.standing.demo_start or span[0]
        left_minutes = (span[1] - start) / timedelta(minutes=1)
        count = int(left_minutes // DEFAULT_INTERVALS[0])
        case = system.case_at(
            start.astimezone(zone_named(system.timezone)), DEFAULT_INTERVALS[:count] or [left_minutes]
        )
    result = solve(case)
    binding = sorted((row for row in result.constraints if any(row.shadow_price)), key=lambda r: -max(r.shadow_price))
    prices = result.lmp.to_numpy()
    return Trial(
        status=result.status,
        error=result.error,
        start=case.start,
        minutes=sum(case.intervals),
        cost=result.cost,
        lowest_lmp=float(prices.min()) if prices.size else None,
        highest_lmp=float(prices.max()) if prices.size else None,
        binding=[row.id for row in binding[:_MOST_BINDING]],
        violations_mw={} if result.error else {name: float(max(mw)) for name, mw in result.violations_mw().items()},
        notices=[notice for notice in result.notices if notice not in case.assumptions],
    )
