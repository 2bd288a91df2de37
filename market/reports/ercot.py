"""A dispatch's reports, in the columns that ERCOT posts. The first row of each is its heading."""

from collections.abc import Collection, Iterator
from datetime import datetime, timedelta
from itertools import accumulate
from typing import Any

from market.models import Bus, Run
from solver import SaveCase
from solver.case import Branch, Interface
from solver.case.ercot import SuppliedConstraint

Rows = Iterator[list[Any]]
_INTERVAL_HEADINGS = ["RTDTimestamp", "RepeatedHourFlag", "IntervalId", "IntervalEnding", "IntervalRepeatedHourFlag"]
_CONSTRAINT_HEADINGS = [
    *("SCEDTimeStamp", "RepeatedHourFlag", "ConstraintID", "ConstraintName", "ContingencyName", "ShadowPrice"),
    *("MaxShadowPrice", "Limit", "Value", "ViolatedMW", "FromStation", "ToStation", "FromStationkV", "ToStationkV"),
    "CCTStatus",
]


def prices(run: Run, saved: SaveCase) -> Rows:
    """Every settlement point in every interval: resource nodes, load zones and hubs."""
    result = saved.result
    assert result.sced is not None
    yield [*_INTERVAL_HEADINGS, "SettlementPoint", "SettlementPointType", "LMP"]
    for interval, first in enumerate(_intervals(run, saved)):
        for kind, table in (("RN", result.sced.resource_lmp), ("LZ", result.zone_lmp), ("HU", result.sced.hub_lmp)):
            for point, price in table.iloc[interval].items():
                yield [*first, point, kind, _rounded(price, 2)]


def basepoints(run: Run, saved: SaveCase, qse: str, unit_codes: Collection[str]) -> Rows:
    """Of one QSE's resources. Those of retail load are only the market's own estimate, and are left out."""
    codes = [r.id for r in saved.case.resources if r.id in unit_codes and r.kind != "retail"]
    yield [*_INTERVAL_HEADINGS, "IntervalMinutes", "BindingFlag", "QSE", "ResourceName", "BasePoint"]
    for interval, first in enumerate(_intervals(run, saved)):
        is_binding = interval == 0 and run.role != Run.Role.ADVISORY
        described = [*first, round(saved.case.intervals[interval]), _flag(is_binding), qse]
        for code, mw in saved.result.basepoint_mw[codes].iloc[interval].items():
            yield [*described, code, _rounded(mw, 1)]


def constraints(run: Run, saved: SaveCase) -> Rows:
    """Those that are binding or violated in the first interval."""
    case = saved.case
    lists = case.branches or (), case.interfaces, case.ercot.constraints if case.ercot else ()
    limits = {item.id: item for items in lists for item in items}
    stations = {bus.code: bus.name or bus.code for bus in Bus.objects.filter(workspace=run.workspace)}
    yield _CONSTRAINT_HEADINGS
    active = (row for row in saved.result.constraints if row.shadow_price[0] or row.violation_mw[0])
    for number, row in enumerate(active, start=1):
        limit: Branch | Interface | SuppliedConstraint = limits[row.branch or row.interface or row.id]
        kv: list[float | None] = [None, None]
        name, ends = limit.id, ["", ""]
        if isinstance(limit, Branch):
            ends = [stations[limit.from_bus], stations[limit.to_bus]][:: row.direction[0]]
        elif isinstance(limit, SuppliedConstraint):
            name, ends, kv = limit.element or name, [limit.from_station, limit.to_station], [limit.from_kv, limit.to_kv]
        prices_per_mwh = (_rounded(price, 2) for price in (row.shadow_price[0], row.max_shadow_price))
        mw = (_rounded(mw, 1) for mw in (row.limit_mw[0], row.flow_mw[0] * row.direction[0], row.violation_mw[0]))
        named = [*_stamp(run, run.start), number, name, row.contingency or "BASE CASE"]
        yield [*named, *prices_per_mwh, *mw, *ends, *kv, "COMP" if limit.competitive else "NONCOMP"]


def _intervals(run: Run, saved: SaveCase) -> Rows:
    for number, minutes in enumerate(accumulate(saved.case.intervals), start=1):
        yield [*_stamp(run, run.start), number, *_stamp(run, run.start + timedelta(minutes=minutes))]


def _stamp(run: Run, moment: datetime) -> list[str]:
    """The local time, and whether it is in the hour that is repeated when the clocks go back."""
    local = run.workspace.local(moment)
    return [f"{local:%m/%d/%Y %H:%M:%S}", _flag(local.fold == 1)]


def _flag(is_so: bool) -> str:
    return "Y" if is_so else "N"


def _rounded(value: Any, decimals: int) -> float:
    return round(float(value), decimals) + 0.0
