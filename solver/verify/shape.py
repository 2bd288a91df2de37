"""Every table is there, with the right rows and columns, and holds finite numbers."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from solver.case import PRODUCTS, Case, Result
from solver.verify.findings import Finding, Rows

CONSTRAINT_LISTS = ("flow_mw", "direction", "limit_mw", "shadow_price", "violation_mw")


def check_shape(case: Case, result: Result, island_names: Sequence[str]) -> Iterator[Finding]:
    if result.status == "failed" or result.pricing is None:
        yield Finding("shape", f"the result (status {result.status!r}) has failed or has no pricing pass")
        return
    if result.start != case.start or tuple(result.intervals) != case.intervals:
        yield Finding("shape", f"the horizon is {result.intervals} minutes from {result.start}, not that of the case")
        return
    count = len(case.intervals)
    resources = [resource.id for resource in case.resources]
    stores = [resource.id for resource in case.resources if resource.kind == "storage"]
    buses = [bus.id for bus in case.buses]
    requirements = [reserve.id for reserve in case.reserves]
    columns = {
        **dict.fromkeys(("basepoint_mw", "online", "ldl_mw", "hdl_mw"), resources),
        **dict.fromkeys(("lmp", "lmp_energy", "lmp_congestion", "lmp_loss"), buses),
        **dict.fromkeys(("reserve_shortage_mw", "reserve_shadow_price"), requirements),
        "storage_mwh": stores,
        "storage_mode": [] if result.storage_mode.empty else stores,
        "deenergised": list(set(buses).intersection(result.deenergised.columns)),
        "flow_mw": [branch.id for branch in case.branches or ()],
        "dc_flow_mw": [line.id for line in case.dc_lines],
        "imbalance_mw": island_names,
    }
    for name, ids in columns.items():
        yield from _check_table(name, getattr(result, name), ids, count)
    for name, ids in (("reserve_mw", resources), ("reserve_price", case.zones)):
        for product in PRODUCTS:
            yield from _check_table(
                f"{name}[{product}]", getattr(result, name).get(product, pd.DataFrame()), ids, count
            )
    for name in ("mw", "low_mw", "high_mw"):
        yield from _check_table(f"pricing.{name}", getattr(result.pricing, name), resources, count)

    for name in ("shortage_mw", "surplus_mw", "interval_cost"):
        if not _is_grid([getattr(result, name)], count):
            yield Finding("shape", f"{name} is not one finite number for each of {count} intervals")
    for name in ("cost", "penalty_cost", "gap"):
        if not np.isfinite(getattr(result, name)):
            yield Finding("shape", f"{name} is {getattr(result, name)}")
    offers = result.pricing.offers
    if missing := [identifier for identifier in resources if identifier not in offers]:
        yield Finding("shape", f"pricing.offers lacks {missing[0]!r}")
    if not _is_grid([piece for pieces in offers.values() for piece in pieces], 4):
        yield Finding("shape", "pricing.offers has a piece that is not four finite numbers")
    yield from _check_constraints(case, result)


def _check_table(name: str, table: pd.DataFrame, ids: Sequence[str], count: int) -> Iterator[Finding]:
    found = table.columns.tolist()
    if len(found) != len(ids) or set(found) != set(ids):
        missing, extra = list(Counter(ids) - Counter(found)), list(Counter(found) - Counter(ids))
        yield Finding("shape", f"{name} lacks the columns {missing[:5]} and should not have {extra[:5]}")
    elif found and len(table) != count:
        yield Finding("shape", f"{name} has {len(table)} rows for {count} intervals")
    elif found:
        values = table.to_numpy(dtype=float).T
        is_flag = name in ("online", "storage_mode", "deenergised")
        wrong = (values != 0) & (values != 1) if is_flag else ~np.isfinite(values)
        yield from Rows(f"{name} of", found).flag("shape", wrong, "the value is {}", values)


def _is_grid(rows: Sequence[Sequence[float]], width: int) -> bool:
    return all(len(row) == width for row in rows) and bool(np.isfinite(np.array(rows, dtype=float)).all())


def _check_constraints(case: Case, result: Result) -> Iterator[Finding]:
    count = len(case.intervals)
    branches = {branch.id for branch in case.branches or () if branch.in_service}
    interfaces = {interface.id for interface in case.interfaces}
    contingencies = branches if case.contingencies == "all" else {outage.id for outage in case.contingencies}
    seen = set()
    for row in result.constraints:
        key = (row.branch, row.interface, row.contingency)
        if row.interface is None:
            known = row.branch in branches and (row.contingency is None or row.contingency in contingencies)
        else:
            known = row.interface in interfaces and row.branch is None and row.contingency is None
        if not known or key in seen:
            yield Finding("shape", f"constraint {row.id!r} is listed twice or is no limit of the case: {key}")
        elif not _is_grid([getattr(row, name) for name in CONSTRAINT_LISTS], count) or set(row.direction) - {1, -1}:
            yield Finding("shape", f"constraint {row.id!r} lacks a finite number or a direction for some interval")
        seen.add(key)
