"""Every table is there, with the right rows and columns, and holds finite numbers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
import pandas as pd

from solver.case import PRODUCTS, Case, Pass, Result
from solver.verify.findings import Finding, Rows
from solver.verify.published import is_sced, supplied_constraints

CONSTRAINT_LISTS = ("flow_mw", "direction", "limit_mw", "shadow_price", "violation_mw", "relaxed")
FLAG_TABLES = ("online", "storage_mode", "deenergised", "transaction_binding", "ex_post_eligible", "mitigated")
PROXY_TABLES = ("interchange_mw", "interchange_cut_mw", "proxy_lmp", "proxy_lmp_loss", "proxy_shadow_price")
NYISO_DISPATCH_TABLES = ("sent_basepoint_mw", "billing_basepoint_mw", "ex_post_eligible")


def check_shape(case: Case, result: Result, island_names: Sequence[str]) -> Iterator[Finding]:
    if result.status == "failed" or result.pricing is None:
        yield Finding("shape", f"the result (status {result.status!r}) has failed or has no pricing pass")
        return
    if result.start != case.start or tuple(result.intervals) != case.intervals:
        yield Finding("shape", f"the horizon is {result.intervals} minutes from {result.start}, not that of the case")
        return
    count = len(case.intervals)
    resources = [resource.id for resource in case.resources]
    buses = [bus.id for bus in case.buses]
    requirements = [reserve.id for reserve in case.reserves]
    proxies = [proxy.id for proxy in case.proxies]
    is_nyiso_dispatch = case.rules == "nyiso" and result.run == "rtd"
    columns = {
        **dict.fromkeys(("basepoint_mw", "online", "ldl_mw", "hdl_mw"), resources),
        **dict.fromkeys(NYISO_DISPATCH_TABLES, resources if is_nyiso_dispatch else []),
        **dict.fromkeys(("lmp", "lmp_energy", "lmp_congestion", "lmp_loss"), buses),
        **dict.fromkeys(("reserve_required_mw", "reserve_shadow_price"), requirements),
        **dict.fromkeys(PROXY_TABLES, proxies),
        "zone_lmp": case.zones,
        "delivery_factor": buses if case.settings.losses else [],
        "deenergised": list(set(buses).intersection(result.deenergised.columns)),
        "flow_mw": [branch.id for branch in case.branches or ()],
        "transaction_binding": [transaction.id for transaction in case.transactions],
    }
    for name, ids in columns.items():
        yield from check_table(name, getattr(result, name), ids, count)
    for product in PRODUCTS:
        table = result.reserve_price[product] if product in result.reserve_price else pd.DataFrame()
        yield from check_table(f"reserve_price[{product}]", table, case.zones, count)
    yield from _check_quantities(case, result, "", island_names)
    yield from check_pass(case, result.pricing, "pricing", island_names, is_pricing_run=is_sced(case, result))
    if result.initial_ideal is not None:
        yield from check_pass(case, result.initial_ideal, "initial_ideal", island_names)

    for name in ("shortage_mw", "surplus_mw", "interval_cost", "startup_cost", "interchange_ramp_violation_mw"):
        if not is_grid([getattr(result, name)], count):
            yield Finding("shape", f"{name} is not one finite number for each of {count} intervals")
    for name in ("cost", "penalty_cost", "gap", "delivery_factor_error"):
        if not np.isfinite(getattr(result, name)):
            yield Finding("shape", f"{name} is {getattr(result, name)}")
    if result.initial_ideal is not None and case.rules != "nyiso":
        yield Finding("shape", f"there is an initial_ideal pass, which {case.rules!r} does not have")
    if (result.sced is not None) != is_sced(case, result):
        yield Finding("shape", "sced is given for a dispatch under 'ercot', and for no other run")
    if unknown := set(result.not_following).difference(resources if is_nyiso_dispatch else ()):
        yield Finding("shape", f"not_following should not name {sorted(unknown)[:5]}")
    yield from _check_constraints(case, result)


def _check_quantities(
    case: Case, source: Result | Pass, prefix: str, islands: Sequence[str], is_pricing_run: bool = False
) -> Iterator[Finding]:
    """The tables that the schedule and the other passes have alike."""
    count = len(case.intervals)
    stores = [resource.id for resource in case.resources if resource.kind == "storage"]
    curved = {unit.id for unit in case.resources if unit.ramp_curve or unit.emergency_ramp_curve or unit.ercot}
    if is_pricing_run:
        stores, curved = [], set()
    columns = {
        "reserve_shortage_mw": [reserve.id for reserve in case.reserves],
        "storage_mwh": stores,
        "storage_mode": [] if source.storage_mode.empty else stores,
        "ramp_segment": list(curved.intersection(source.ramp_segment.columns)),
        "dc_flow_mw": [line.id for line in case.dc_lines],
        "transaction_mw": [transaction.id for transaction in case.transactions],
        "imbalance_mw": islands,
        "loss_mw": [] if source.loss_mw.empty and not case.settings.losses else islands,
    }
    for name, ids in columns.items():
        yield from check_table(prefix + name, getattr(source, name), ids, count)
    resources = [resource.id for resource in case.resources]
    for product in PRODUCTS:
        table = source.reserve_mw[product] if product in source.reserve_mw else pd.DataFrame()
        yield from check_table(f"{prefix}reserve_mw[{product}]", table, resources, count)


def check_pass(
    case: Case, other: Pass, name: str, islands: Sequence[str], *, is_pricing_run: bool = False
) -> Iterator[Finding]:
    """A pricing run takes each interval alone, so it has no levels, directions or ramp steps."""
    yield from _check_quantities(case, other, f"{name}.", islands, is_pricing_run)
    resources = [resource.id for resource in case.resources]
    for table in ("mw", "low_mw", "high_mw"):
        yield from check_table(f"{name}.{table}", getattr(other, table), resources, len(case.intervals))
    if missing := [identifier for identifier in resources if identifier not in other.offers]:
        yield Finding("shape", f"{name}.offers lacks {missing[0]!r}")
    known, count = set(resources), len(case.intervals)
    if wrong := [key for key, curves in other.interval_offers.items() if key not in known or len(curves) != count]:
        yield Finding("shape", f"{name}.interval_offers of {wrong[0]!r} is not a resource's curve for each interval")
    elif wrong := [key for key, curves in other.interval_offers.items() if curves[0] != other.offers.get(key)]:
        yield Finding("shape", f"{name}.interval_offers of {wrong[0]!r} does not begin with its curve in offers")
    curves = chain(other.offers.values(), *other.interval_offers.values())
    if not is_grid([piece for pieces in curves for piece in pieces], 4):
        yield Finding("shape", f"{name}.offers has a piece that is not four finite numbers")


def check_table(name: str, table: pd.DataFrame, ids: Sequence[str], count: int) -> Iterator[Finding]:
    found = table.columns.tolist()
    if len(found) != len(ids) or set(found) != set(ids):
        missing, extra = list(Counter(ids) - Counter(found)), list(Counter(found) - Counter(ids))
        yield Finding("shape", f"{name} lacks the columns {missing[:5]} and should not have {extra[:5]}")
    elif found and len(table) != count:
        yield Finding("shape", f"{name} has {len(table)} rows for {count} intervals")
    elif found:
        values = table.to_numpy(dtype=float).T
        wrong = ~np.isfinite(values)
        if name.endswith(FLAG_TABLES):
            wrong = (values != 0) & (values != 1)
        elif name.endswith("ramp_segment"):
            wrong |= (values < 0) | (values != values.round())
        yield from Rows(f"{name} of", found).flag("shape", wrong, "the value is {}", values)


def is_grid(rows: Sequence[Sequence[float]], width: int) -> bool:
    return all(len(row) == width for row in rows) and bool(np.isfinite(np.array(rows, dtype=float)).all())


def _check_constraints(case: Case, result: Result) -> Iterator[Finding]:
    count = len(case.intervals)
    branches = {b.id for b in case.branches or () if b.in_service is True or np.any(b.in_service)}
    interfaces = {interface.id for interface in case.interfaces}
    contingencies = branches if case.contingencies == "all" else {outage.id for outage in case.contingencies}
    supplied = {(constraint.id, constraint.contingency) for constraint in supplied_constraints(case, result)}
    seen = set()
    for row in result.constraints:
        key = (row.branch, row.interface, row.contingency)
        if row.branch is None and row.interface is None:
            key, known = (row.id, None, None), (row.id, row.contingency) in supplied
        elif row.interface is None:
            known = row.branch in branches and (row.contingency is None or row.contingency in contingencies)
        else:
            known = row.interface in interfaces and row.branch is None and row.contingency is None
        if not known or key in seen:
            yield Finding("shape", f"constraint {row.id!r} is listed twice or is no limit of the case: {key}")
        elif not is_grid([getattr(row, name) for name in CONSTRAINT_LISTS], count) or set(row.direction) - {1, -1}:
            yield Finding("shape", f"constraint {row.id!r} lacks a finite number or a direction for some interval")
        elif set(row.relaxed) - {0, 1} or not np.isfinite(row.max_shadow_price):
            yield Finding("shape", f"constraint {row.id!r} has a relaxed flag or max_shadow_price that cannot be")
        seen.add(key)
