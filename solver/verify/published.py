"""A case and its result as arrays, with a row for each item in the case's order and a column for each interval."""

from collections.abc import Iterable, Sequence
from copy import copy
from typing import Self

import numpy as np
import pandas as pd

from solver.case import PRODUCTS, WEATHER_KINDS, Case, Pass, Result
from solver.case.ercot import SuppliedConstraint
from solver.verify.clock import begin_minutes
from solver.verify.findings import RELATIVE_PRICE_TOLERANCE, TOLERANCE_PER_MWH, Rows


def column(values: Iterable[float | None], absent: float = np.nan) -> np.ndarray:
    """One number for each item, shaped to broadcast over intervals."""
    return np.array([absent if value is None else value for value in values], dtype=float).reshape(-1, 1)


def mask(values: Iterable[bool]) -> np.ndarray:
    """One truth value for each item, shaped to broadcast over intervals."""
    return np.array(list(values), dtype=bool).reshape(-1, 1)


def previous(values: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """Each interval's value in the interval before."""
    return np.hstack([initial, values[:, :-1]])


def or_else(values: np.ndarray, default: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(values), default, values)


def is_sced(case: Case, result: Result) -> bool:
    """Whether the run is a dispatch under `ercot`. Its other runs are solved as under `plain`."""
    return case.rules == "ercot" and result.run == "rtd"


def supplied_constraints(case: Case, result: Result) -> Sequence[SuppliedConstraint]:
    return case.ercot.constraints if case.ercot and is_sced(case, result) else ()


def total_by(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Add up the rows of `values` that share a `group`, which is by row or by row and interval."""
    width = values.shape[1]
    place = (group if group.ndim == 2 else group[:, None]) * width + np.arange(width)
    return np.bincount(place.ravel(), values.ravel(), count * width).reshape(count, width).astype(float)


class Published:
    """The run with the quantities of one pass, at first the schedule. Needs a result that passed the shape check."""

    def __init__(self, case: Case, result: Result, island_names: Sequence[str]) -> None:
        self.case = case
        self.result = result
        self.minutes = np.array(case.intervals)
        self.hours = self.minutes / 60
        self.begin_minutes = begin_minutes(case)

        self.buses = Rows("bus", [bus.id for bus in case.buses])
        self.islands = Rows("island", island_names)
        self.branches = Rows("branch", [branch.id for branch in case.branches or ()])
        self.dc_lines = Rows("DC line", [line.id for line in case.dc_lines])
        self.resources = Rows("resource", [resource.id for resource in case.resources])
        self.requirements = Rows("reserve requirement", [reserve.id for reserve in case.reserves])
        self.zones = Rows("zone", case.zones)
        self.proxies = Rows("proxy", [proxy.id for proxy in case.proxies])
        self.transactions = Rows("transaction", [transaction.id for transaction in case.transactions])
        self.supplied = supplied_constraints(case, result)
        self.store_rows = np.flatnonzero([resource.kind == "storage" for resource in case.resources])
        self.store_items = [case.resources[row] for row in self.store_rows]
        self.stores = Rows("storage", [store.id for store in self.store_items])

        self.bus_row = bus_row = {identifier: row for row, identifier in enumerate(self.buses.ids)}
        zone_row = {identifier: row for row, identifier in enumerate(self.zones.ids)}
        self.bus_zone = np.array([zone_row[bus.zone] for bus in case.buses], dtype=int)
        self.resource_bus = np.array([bus_row[resource.bus] for resource in case.resources], dtype=int)
        self.resource_zone = self.bus_zone[self.resource_bus]
        self.dc_from_bus = np.array([bus_row[line.from_bus] for line in case.dc_lines], dtype=int)
        self.dc_to_bus = np.array([bus_row[line.to_bus] for line in case.dc_lines], dtype=int)
        self.dc_in_service = mask(line.in_service for line in case.dc_lines)
        self.dc_min_mw = case.per_interval(line.min_mw for line in case.dc_lines) * self.dc_in_service
        self.dc_max_mw = case.per_interval(line.max_mw for line in case.dc_lines) * self.dc_in_service
        self._read_resources()

        self.online = self.read(result.online, self.resources) == 1
        self.lmp = self.read(result.lmp, self.buses)
        self.reserve_shadow_price = self.read(result.reserve_shadow_price, self.requirements)
        # This and `reserve_mw` have a leading axis over PRODUCTS.
        self.reserve_price = np.array([self.read(result.reserve_price[name], self.zones) for name in PRODUCTS])
        largest_price = max(
            np.abs(self.lmp).max(),
            np.abs(self.reserve_price).max(),
            np.abs(self.reserve_shadow_price).max(initial=0),
            max((max(row.shadow_price) for row in result.constraints), default=0.0),
        )
        self.price_tolerance = TOLERANCE_PER_MWH + RELATIVE_PRICE_TOLERANCE * float(largest_price)
        self._read_pass(result, result.basepoint_mw, result.ldl_mw, result.hdl_mw)

    def _read_resources(self) -> None:
        case, resources = self.case, self.case.resources
        self.initial_mw = column(resource.initial_mw for resource in resources)
        self.online_at_start = mask(resource.online for resource in resources)
        self.start_minutes = column((resource.start_minutes for resource in resources), np.inf)
        self.is_weather = mask(resource.kind in WEATHER_KINDS for resource in resources)
        self.min_mw = case.per_interval(resource.min_mw for resource in resources)
        self.max_mw = case.per_interval(resource.max_mw for resource in resources)
        self.emergency_max_mw = np.fmax(case.per_interval(unit.emergency_max_mw for unit in resources), self.max_mw)
        # These three are NaN where there is none.
        self.self_schedule_mw = case.per_interval(resource.self_schedule_mw for resource in resources)
        overrides = {override.resource: (override.ldl_mw, override.hdl_mw) for override in case.overrides}
        asked_mw = np.array([overrides.get(name, (None, None)) for name in self.resources.ids], dtype=float)
        self.ldl_override_mw, self.hdl_override_mw = asked_mw.reshape(-1, 2).T[:, :, None]
        self.has_override = ~np.isnan(self.ldl_override_mw) | ~np.isnan(self.hdl_override_mw)
        # These two are by interval, as a resource is dispatchable wherever it has no self-schedule.
        self.is_self_fixed, self.is_self_flexible = (
            mask(resource.bid_mode == mode for resource in resources) & ~np.isnan(self.self_schedule_mw)
            for mode in ("self_fixed", "self_flexible")
        )

    def _read_pass(self, source: Result | Pass, mw: pd.DataFrame, low_mw: pd.DataFrame, high_mw: pd.DataFrame) -> None:
        self.basepoint_mw = self.read(mw, self.resources)
        self.ldl_mw = self.read(low_mw, self.resources)
        self.hdl_mw = self.read(high_mw, self.resources)
        self.reserve_mw = np.array([self.read(source.reserve_mw[name], self.resources) for name in PRODUCTS])
        self.reserve_shortage_mw = self.read(source.reserve_shortage_mw, self.requirements)
        self.storage_mwh = self.read(source.storage_mwh, self.stores)
        self.dc_flow_mw = self.read(source.dc_flow_mw, self.dc_lines)
        self.transaction_mw = self.read(source.transaction_mw, self.transactions)
        self.imbalance_mw = self.read(source.imbalance_mw, self.islands)
        self.loss_mw = self.read(source.loss_mw, self.islands, absent=0.0)
        # These two are -1 where the run chose nothing.
        self.storage_mode = self.read(source.storage_mode, self.stores, absent=-1.0)
        self.ramp_segment = self.read(source.ramp_segment, self.resources, absent=-1.0)

    def with_pass(self, other: Pass) -> Self:
        """The same run with another pass's quantities, so that every check of a schedule serves for it too."""
        run = copy(self)
        run._read_pass(other, other.mw, other.low_mw, other.high_mw)
        return run

    def with_prices(self, lmp: np.ndarray) -> Self:
        run = copy(self)
        run.lmp = lmp
        run.price_tolerance = max(
            self.price_tolerance, TOLERANCE_PER_MWH + RELATIVE_PRICE_TOLERANCE * np.abs(lmp).max()
        )
        return run

    def starting_from(self, online_at_start: np.ndarray) -> Self:
        run = copy(self)
        run.online_at_start = online_at_start
        return run

    def without_stores(self) -> Self:
        """For a pass that keeps no levels, in which a store is a resource like any other."""
        run = copy(self)
        run.store_rows, run.store_items, run.stores = self.store_rows[:0], [], Rows("storage", [])
        return run

    def quantities(self) -> list[tuple[str, Rows, np.ndarray]]:
        """All that may differ from pass to pass, named as in a `Pass`."""
        return [
            ("mw", self.resources, self.basepoint_mw),
            ("low_mw", self.resources, self.ldl_mw),
            ("high_mw", self.resources, self.hdl_mw),
            *((f"reserve_mw[{name}]", self.resources, mw) for name, mw in zip(PRODUCTS, self.reserve_mw, strict=True)),
            ("reserve_shortage_mw", self.requirements, self.reserve_shortage_mw),
            ("storage_mwh", self.stores, self.storage_mwh),
            ("storage_mode", self.stores, self.storage_mode),
            ("ramp_segment", self.resources, self.ramp_segment),
            ("dc_flow_mw", self.dc_lines, self.dc_flow_mw),
            ("transaction_mw", self.transactions, self.transaction_mw),
            ("imbalance_mw", self.islands, self.imbalance_mw),
            ("loss_mw", self.islands, self.loss_mw),
        ]

    def read(self, table: pd.DataFrame, rows: Rows, absent: float = np.nan) -> np.ndarray:
        """`absent` stands in for the columns of a table that may leave some out."""
        found = table.columns.tolist()
        if not found:
            return np.full((len(rows.ids), len(self.minutes)), absent)
        values = table.to_numpy(dtype=float).T
        if found == rows.ids:
            return values
        position = {identifier: index for index, identifier in enumerate(found)}
        values = np.vstack([values, np.full(len(self.minutes), absent)])
        return values[[position.get(identifier, -1) for identifier in rows.ids]]
