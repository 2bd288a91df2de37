"""A case and its result as arrays, with a row for each item in the case's order and a column for each interval."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from solver.case import PRODUCTS, Case, Result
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


class Published:
    """Needs a result that has passed the shape check."""

    def __init__(self, case: Case, result: Result, island_names: Sequence[str]) -> None:
        assert result.pricing is not None
        self.case = case
        self.result = result
        self.minutes = np.array(case.intervals)
        self.hours = self.minutes / 60
        self.begin_minutes = np.concatenate([[0.0], np.cumsum(self.minutes)[:-1]])

        self.buses = Rows("bus", [bus.id for bus in case.buses])
        self.islands = Rows("island", island_names)
        self.branches = Rows("branch", [branch.id for branch in case.branches or ()])
        self.dc_lines = Rows("DC line", [line.id for line in case.dc_lines])
        self.resources = Rows("resource", [resource.id for resource in case.resources])
        self.requirements = Rows("reserve requirement", [reserve.id for reserve in case.reserves])
        self.zones = Rows("zone", case.zones)
        self.store_rows = np.flatnonzero([resource.kind == "storage" for resource in case.resources])
        self.store_items = [case.resources[row] for row in self.store_rows]
        self.stores = Rows("storage", [store.id for store in self.store_items])

        bus_row = {identifier: row for row, identifier in enumerate(self.buses.ids)}
        zone_row = {identifier: row for row, identifier in enumerate(self.zones.ids)}
        self.resource_bus = np.array([bus_row[resource.bus] for resource in case.resources], dtype=int)
        self.resource_zone = np.array([zone_row[case.buses[bus].zone] for bus in self.resource_bus], dtype=int)
        self.dc_from_bus = np.array([bus_row[line.from_bus] for line in case.dc_lines], dtype=int)
        self.dc_to_bus = np.array([bus_row[line.to_bus] for line in case.dc_lines], dtype=int)
        self.dc_in_service = mask(line.in_service for line in case.dc_lines)
        self.dc_min_mw = case.per_interval(line.min_mw for line in case.dc_lines) * self.dc_in_service
        self.dc_max_mw = case.per_interval(line.max_mw for line in case.dc_lines) * self.dc_in_service
        self.initial_mw = column(resource.initial_mw for resource in case.resources)
        self.online_at_start = mask(resource.online for resource in case.resources)

        self.basepoint_mw = self.read(result.basepoint_mw, self.resources)
        self.online = self.read(result.online, self.resources) == 1
        self.ldl_mw = self.read(result.ldl_mw, self.resources)
        self.hdl_mw = self.read(result.hdl_mw, self.resources)
        self.storage_mwh = self.read(result.storage_mwh, self.stores)
        self.dc_flow_mw = self.read(result.dc_flow_mw, self.dc_lines)
        self.imbalance_mw = self.read(result.imbalance_mw, self.islands)
        self.lmp = self.read(result.lmp, self.buses)
        # These two have a leading axis over PRODUCTS.
        self.reserve_mw = np.array([self.read(result.reserve_mw[name], self.resources) for name in PRODUCTS])
        self.reserve_price = np.array([self.read(result.reserve_price[name], self.zones) for name in PRODUCTS])
        self.reserve_shortage_mw = self.read(result.reserve_shortage_mw, self.requirements)
        self.pricing_mw = self.read(result.pricing.mw, self.resources)
        self.pricing_low_mw = self.read(result.pricing.low_mw, self.resources)
        self.pricing_high_mw = self.read(result.pricing.high_mw, self.resources)
        self.pricing_offers = [result.pricing.offers[identifier] for identifier in self.resources.ids]

        largest_price = max(
            np.abs(self.lmp).max(),
            np.abs(self.reserve_price).max(),
            max((max(row.shadow_price) for row in result.constraints), default=0.0),
        )
        self.price_tolerance = TOLERANCE_PER_MWH + RELATIVE_PRICE_TOLERANCE * float(largest_price)

    def read(self, table: pd.DataFrame, rows: Rows) -> np.ndarray:
        if not rows.ids:
            return np.zeros((0, len(self.minutes)))
        values = table.to_numpy(dtype=float).T
        found = table.columns.tolist()
        if found == rows.ids:
            return values
        position = {identifier: index for index, identifier in enumerate(found)}
        return values[[position[identifier] for identifier in rows.ids]]
