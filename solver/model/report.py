"""From a run's passes to its Result."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from solver.case import PRODUCTS, Case, Pass, Product, Result, RunKind
from solver.case.result import interval_index, table, tidy
from solver.model.constraint_report import report_constraints
from solver.model.limits import MW_TOLERANCE, limit_notices
from solver.model.market import Clearing, Market
from solver.model.notices import interchange_notices, network_notices
from solver.model.offers import offer_notices
from solver.model.prices import Prices
from solver.model.reserves import counts_toward
from solver.model.schedule import Schedule
from solver.network.topology import incidence


class Report:
    def __init__(self, market: Market) -> None:
        self._market, self._case = market, market.case
        self._problem, self._fleet, self._grid = market.problem, market.problem.fleet, market.problem.grid
        self._index = interval_index(market.case.start, market.case.intervals)

    def result(self, run: RunKind, scheduling: Clearing, pricing: Clearing) -> Result:
        """MW from one pass, and prices from another or the same."""
        market, case, schedule = self._market, self._case, scheduling.schedule
        with market.timing("price"):
            prices, market.pricing = pricing.prices, pricing
        transactions, constraints = (
            self._problem.transactions,
            report_constraints(case, self._grid, schedule.flow_mw, prices),
        )
        if supplied := self._problem.supplied:
            constraints += supplied.report(
                schedule.output_mw, prices.supplied_shadow_price, case.settings.near_limit_fraction
            )
        startup_cost = market.as_offered.fleet.startup_dollars(schedule.limits.online).sum(axis=0)
        cost = schedule.cost(replace(self._problem, offers=market.as_offered.offers)) + startup_cost
        shortfall = 0.0 if market.bound is None else max(schedule.objective - market.bound, 0.0)
        cut_mw = np.where(np.abs(transactions.cut_mw) > MW_TOLERANCE, transactions.cut_mw, 0.0)
        result = Result(
            status="ok",
            name=case.name,
            run=run,
            rules=case.rules,
            start=case.start,
            intervals=list(case.intervals),
            cost=round(float(cost.sum()), 6),
            interval_cost=cost.round(6).tolist(),
            startup_cost=startup_cost.round(6).tolist(),
            penalty_cost=round(schedule.penalty_cost, 6),
            gap=round(shortfall / max(abs(schedule.objective), 1.0), 9),
            basepoint_mw=self.by_resource(schedule.output_mw),
            online=self.by_resource(schedule.limits.online),
            ldl_mw=self.by_resource(schedule.limits.low_mw),
            hdl_mw=self.by_resource(schedule.limits.high_mw),
            flow_mw=self._by("branches", schedule.flow_mw),
            constraints=constraints,
            unsecured_contingencies=self._grid.unsecured_contingencies,
            reserve_required_mw=self._by("reserves", self._problem.requirements.mw),
            transaction_binding=self._by("transactions", transactions.is_binding),
            interchange_mw=self._by("proxies", schedule.interchange_mw),
            interchange_cut_mw=self._by("proxies", cut_mw),
            interchange_ramp_violation_mw=tidy(schedule.interchange_ramp_violation_mw).tolist(),
            shortage_mw=tidy(schedule.shortage_mw.sum(axis=0)).tolist(),
            surplus_mw=tidy(schedule.surplus_mw.sum(axis=0)).tolist(),
            pricing=self.of_pass(pricing),
            notices=[
                *case.assumptions,
                *market.notices,
                *(f"{name} has no effect under the {case.rules} rules" for name in case.unused_fields),
                *offer_notices(self._fleet),
                *limit_notices(self._fleet, schedule.limits),
                *interchange_notices(self._problem),
                *network_notices(self._problem, schedule, prices, constraints),
            ],
            **self._of_any_pass(schedule),
            **self._of_prices(prices),
        )
        return (
            replace(result, status="violations") if result.violations_mw() or schedule.penalty_cost > 1e-2 else result
        )

    def of_pass(self, clearing: Clearing) -> Pass:
        schedule = clearing.schedule
        offers, interval_offers = clearing.model.problem.offers.by_resource(self._fleet.ids, len(self._index))
        return Pass(
            mw=self.by_resource(schedule.output_mw),
            low_mw=self.by_resource(schedule.limits.low_mw),
            high_mw=self.by_resource(schedule.limits.high_mw),
            offers=offers,
            interval_offers=interval_offers,
            **self._of_any_pass(schedule),
        )

    def by_resource(self, values: np.ndarray) -> pd.DataFrame:
        return table(values, self._fleet.ids, self._index)

    def by_id(self, ids: list[str], values: np.ndarray) -> pd.DataFrame:
        return table(values, ids, self._index)

    def _by(self, items: str, values: np.ndarray) -> pd.DataFrame:
        """A table over one of the case's lists."""
        return table(values, [item.id for item in getattr(self._case, items) or ()], self._index)

    def _of_some(self, ids: list[str], rows: Any, values: np.ndarray | None) -> pd.DataFrame:
        if values is None:
            return table(np.zeros((0, len(self._index))), [], self._index)
        return table(values, [ids[row] for row in rows], self._index)

    def _of_any_pass(self, schedule: Schedule) -> dict[str, Any]:
        fleet, islands = self._fleet, (self._grid.topology.bus_ids, self._grid.first_bus)
        storage, segment = (None if mode is None else mode.astype(int) for mode in vars(schedule.modes).values())
        return {
            "reserve_mw": {product: self.by_resource(mw) for product, mw in schedule.reserve_mw.items()},
            "reserve_shortage_mw": self._by("reserves", schedule.reserve_shortage_mw),
            "storage_mwh": self._of_some(fleet.ids, fleet.storage[: len(schedule.storage_mwh)], schedule.storage_mwh),
            "storage_mode": self._of_some(fleet.ids, fleet.storage, storage),
            "ramp_segment": self._of_some(fleet.ids, fleet.ramps.curves, segment),
            "dc_flow_mw": self._by("dc_lines", schedule.dc_flow_mw),
            "transaction_mw": self._by("transactions", schedule.transaction_mw),
            "imbalance_mw": self._of_some(*islands, schedule.shortage_mw - schedule.surplus_mw),
            "loss_mw": self._of_some(*islands, schedule.loss_mw),
        }

    def _of_prices(self, prices: Prices) -> dict[str, Any]:
        case, grid, bus_ids = self._case, self._grid, self._grid.topology.bus_ids
        lmp = tidy(prices.energy) + tidy(prices.congestion) + tidy(prices.loss)
        borrowing = np.flatnonzero(prices.borrowed.any(axis=1))
        factors = prices.delivery_factor if case.settings.losses else None
        return {
            "lmp": self._by("buses", lmp),
            "lmp_energy": self._by("buses", prices.energy),
            "lmp_congestion": self._by("buses", prices.congestion),
            "lmp_loss": self._by("buses", prices.loss),
            "zone_lmp": table(_zone_means(case, grid.load_mw, lmp), case.zones, self._index),
            "delivery_factor": self._of_some(bus_ids, range(len(bus_ids)), factors),
            "delivery_factor_error": round(prices.delivery_factor_error, 9),
            "deenergised": self._of_some(bus_ids, borrowing, prices.borrowed[borrowing]),
            "reserve_shadow_price": self._by("reserves", prices.reserve_shadow_price),
            "reserve_price": {
                product: table(_paid_for(case, product).T @ prices.reserve_shadow_price, case.zones, self._index)
                for product in PRODUCTS
            },
            "proxy_lmp": self._by("proxies", grid.proxies_to_buses.T @ lmp - prices.proxy_shadow_price),
            "proxy_lmp_loss": self._by("proxies", grid.proxies_to_buses.T @ prices.loss),
            "proxy_shadow_price": self._by("proxies", prices.proxy_shadow_price),
        }


def _paid_for(case: Case, product: Product) -> np.ndarray:
    """[requirement, zone]: whose shadow prices a product earns. A capped region earns only what its parent does."""
    capped = {frozenset(reserve.zones or ()) for reserve in case.reserves if reserve.capped_at_parent}
    is_paid = np.array([frozenset(reserve.zones or ()) not in capped for reserve in case.reserves], dtype=bool)
    return counts_toward(case, product, case.zones) & is_paid[:, None]


def _zone_means(case: Case, load_mw: np.ndarray, bus_values: np.ndarray) -> np.ndarray:
    position = {zone: index for index, zone in enumerate(case.zones)}
    zone = np.array([position[bus.zone] for bus in case.buses])
    by_zone, weights = incidence(zone, len(position)), np.maximum(load_mw, 0.0)
    weights[(by_zone @ weights == 0)[zone]] = 1.0
    return by_zone @ (weights * bus_values) / (by_zone @ weights)
