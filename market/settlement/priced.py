"""A run as settlement reads it: where each position is, what it costs as bid, and where the money is left."""

from collections.abc import Iterable, Mapping
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from scipy import sparse

from market.models import Run
from market.operations import store
from solver.case.result import row
from solver.explain.solved import Solved
from solver.model.fleet import Fleet
from solver.model.offers import Offers

# By bus. They add up to 1, or to 0 for power that only passes through.
Weights = dict[str, float]


@lru_cache(maxsize=3)
def _priced(run: Run, _seconds: float) -> "PricedRun":
    return PricedRun(store.cached(run))


def priced_run(run: Run) -> "PricedRun":
    """Kept, because every interval of a day asks for the same day-ahead market."""
    return _priced(run, run.seconds)


class PricedRun(Solved):
    @cached_property
    def bus_ids(self) -> list[str]:
        return [bus.id for bus in self.case.buses]

    @cached_property
    def bus_index(self) -> dict[str, int]:
        return {code: index for index, code in enumerate(self.bus_ids)}

    @cached_property
    def resource_weights(self) -> dict[str, Weights]:
        return self._by_column(self.grid.resources_to_buses, self.resources)

    @cached_property
    def proxy_weights(self) -> dict[str, Weights]:
        return self._by_column(self.grid.proxies_to_buses, (proxy.id for proxy in self.case.proxies))

    def at_buses(self, amounts: Iterable[tuple[Mapping[str, float], float]]) -> np.ndarray:
        total_mw = np.zeros(len(self.bus_ids))
        for weights, mw in amounts:
            for bus, weight in weights.items():
                total_mw[self.bus_index[bus]] += weight * mw
        return total_mw

    def served_mw(self, interval: int) -> dict[str, float]:
        """Load by bus, less its share of any shortage."""
        short_mw = self._spread(self.result.imbalance_mw.clip(lower=0), interval)
        return dict(zip(self.bus_ids, (self.grid.load_mw[:, interval] - short_mw).tolist(), strict=True))

    def loss_mw(self, interval: int) -> np.ndarray:
        """By bus."""
        return self._spread(self.result.loss_mw, interval)

    def dc_mw(self, interval: int, among: Iterable[str]) -> np.ndarray:
        """What these DC lines bring to each bus."""
        sent_mw, wanted, ends = row(self.result.dc_flow_mw, interval), set(among), []
        for line in (line for line in self.case.dc_lines if line.id in wanted and line.in_service):
            received_mw = sent_mw[line.id] * (1 - line.loss_fraction) - line.loss_mw
            ends += [({line.from_bus: 1.0}, -sent_mw[line.id]), ({line.to_bus: 1.0}, received_mw)]
        return self.at_buses(ends)

    def bid_cost(self, mw: Mapping[str, float], interval: int) -> dict[str, float]:
        """$/h by resource. On its way up to its minimum, a unit costs that share of minimum generation."""
        fleet, offers = self._fleet, self._offers.in_intervals(np.array([interval]))
        level_mw, min_mw = np.array([mw.get(code, 0.0) for code in fleet.ids])[:, None], fleet.min_mw[:, [interval]]
        share = np.divide(level_mw, min_mw, out=(level_mw > 0) * 1.0, where=min_mw > 0).clip(0, 1)
        cost = share * (offers.area(np.maximum(level_mw, min_mw)) + offers.no_load_cost)
        return dict(zip(fleet.ids, cost[:, 0].tolist(), strict=True))

    @cached_property
    def startup_cost(self) -> dict[str, list[float]]:
        """By resource and interval, of the starts that the run schedules."""
        online = self.result.online[self._fleet.ids].to_numpy().T == 1
        return dict(zip(self._fleet.ids, self._fleet.startup_dollars(online).tolist(), strict=True))

    @cached_property
    def _fleet(self) -> Fleet:
        return Fleet(self.case)

    @cached_property
    def _offers(self) -> Offers:
        return Offers.of(self.case, self._fleet)

    def _spread(self, by_island: pd.DataFrame, interval: int) -> np.ndarray:
        amounts_mw, grid = row(by_island, interval), self.grid
        island_mw = np.array([amounts_mw.get(self.bus_ids[first], 0.0) for first in grid.first_bus])
        return island_mw[grid.island[:, interval]] * grid.reference[:, interval]

    def _by_column(self, shares: sparse.csr_array, names: Iterable[str]) -> dict[str, Weights]:
        found: list[Weights] = [{} for _ in range(shares.shape[1])]
        entries = shares.tocoo()
        for bus, column, weight in zip(entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), strict=True):
            found[column][self.bus_ids[bus]] = weight
        return dict(zip(names, found, strict=True))


def price_at(weights: Mapping[str, float], lmp: Mapping[str, float]) -> float:
    return round(sum(weight * lmp[bus] for bus, weight in weights.items()), 10)


def less(source: Mapping[str, float], sink: Mapping[str, float]) -> Weights:
    return {bus: source.get(bus, 0.0) - sink.get(bus, 0.0) for bus in (*source, *sink)}
