"""The network with its load: all that a run's passes share about where power goes."""

from copy import copy
from typing import Self

import numpy as np
from scipy import sparse

from solver.case import Case, Constraint
from solver.model.dc_lines import DcLines
from solver.network import Network, networks_of
from solver.network.topology import incidence


class Grid:
    """An island is known by its first bus, so one that exists in only some intervals is empty in the others."""

    def __init__(self, case: Case) -> None:
        self.networks = networks_of(case)
        # For what every topology shares: the buses, and the branches as built.
        self.topology = topology = self.networks[0].topology
        load_mw = case.per_interval(bus.load_mw for bus in case.buses)
        first_bus, self.reference = np.empty(load_mw.shape, dtype=int), np.empty(load_mw.shape)
        for network in self.networks:
            first_bus[:, network.intervals] = network.topology.first_bus[network.topology.island, None]
            self.reference[:, network.intervals] = network.topology.reference_weights(load_mw[:, network.intervals])
        self.first_bus = np.unique(first_bus)
        self.island = self.first_bus.searchsorted(first_bus)
        self.island_shape = len(self.first_bus), len(case.intervals)
        # It sums a table of buses by island, both flattened interval by interval.
        flat_island = self.island + len(self.first_bus) * np.arange(len(case.intervals))
        self.by_island = incidence(flat_island.ravel(order="F"), len(self.first_bus) * len(case.intervals))
        self.island_exists = self.total(np.ones(load_mw.shape)) > 0

        self.dc_lines = DcLines.of(case, topology)
        self.load_mw, self.demand_mw = load_mw, load_mw + self.dc_lines.standing_loss_mw
        self.resource_bus = topology.positions(resource.bus for resource in case.resources)
        self.resources_to_buses = self._spread_resources(case)
        self.proxies_to_buses = self._shares([proxy.buses for proxy in case.proxies])

    @property
    def unsecured_contingencies(self) -> list[str]:
        return list(
            dict.fromkeys(name for network in self.networks for name in network.security.contingencies.unsecured)
        )

    def competitive(self) -> Self:
        """Without the limits that are not competitive."""
        grid = copy(self)
        grid.networks = [copy(network) for network in self.networks]
        for network in grid.networks:
            network.security = network.security.competitive()
        return grid

    def total(self, bus_values: np.ndarray) -> np.ndarray:
        """By island."""
        return (self.by_island @ bus_values.ravel(order="F")).reshape(self.island_shape, order="F")

    def into_islands(self, to_buses: sparse.csr_array) -> sparse.csc_array:
        """The matrix that sums a table of items by island, both flattened interval by interval."""
        entries, (islands, count) = to_buses.tocoo(), self.island_shape
        rows = self.island[entries.row] + islands * np.arange(count)
        columns = entries.col[:, None] + to_buses.shape[1] * np.arange(count)
        shape = islands * count, to_buses.shape[1] * count
        return sparse.csc_array((entries.data.repeat(count), (rows.ravel(), columns.ravel())), shape=shape)

    def at_buses(self, island_values: np.ndarray) -> np.ndarray:
        return np.take_along_axis(island_values, self.island, axis=0)

    def islands_of(self, network: Network) -> tuple[np.ndarray, ...]:
        """Where one topology's islands and intervals are in a table of all islands."""
        return np.ix_(self.first_bus.searchsorted(network.topology.first_bus), network.intervals)

    def against_reference(self, bus_values: np.ndarray) -> np.ndarray:
        return bus_values - self.at_buses(self.total(bus_values * self.reference))

    def less_reference(self, factors: np.ndarray, interval: int) -> np.ndarray:
        """Shift factors, with buses along their last axis, as for a MW sent to the island's reference."""
        island = self.island[:, interval]
        by_island = incidence(island, self.island_shape[0])
        return factors - ((factors * self.reference[:, interval]) @ by_island.T)[..., island]

    def shift_factors(self, row: Constraint, interval: int) -> np.ndarray:
        """By bus, for a limit of the network: the change in its flow toward the side that `row` speaks of."""
        network = next(network for network in self.networks if interval in network.intervals)
        if (pair := network.security.find(row.branch or row.interface or "", row.contingency)) is None:
            return np.zeros(len(self.reference))
        weights = sparse.csr_array(network.security.weights(*np.array([pair]).T) * row.direction[interval])
        return self.less_reference(network.power_flow.shift_factors(weights)[0], interval)

    def energised(self, online: np.ndarray) -> np.ndarray:
        """By bus and interval: whether its island has a resource online, a DC line or a proxy."""
        ties = abs(self.dc_lines.to_buses) @ self.dc_lines.in_service + self.proxies_to_buses.sum(axis=1)
        return self.at_buses(self.total(self.resources_to_buses @ online + ties[:, None])) > 0

    def _spread_resources(self, case: Case) -> sparse.csr_array:
        shares = [resource.shares or {resource.bus: 1.0} for resource in case.resources]
        zones, weights = np.array([bus.zone for bus in case.buses]), np.maximum(self.load_mw, 0.0).sum(axis=1)
        for unit, bus in enumerate(self.resource_bus):
            if case.resources[unit].kind == "aggregator" and not case.resources[unit].shares:
                is_member = (zones == zones[bus]) & (self.island == self.island[bus]).all(axis=1) & (weights > 0)
                shares[unit] = {case.buses[at].id: weights[at] for at in np.flatnonzero(is_member)} or shares[unit]
        return self._shares(shares)

    def _shares(self, items: list[dict[str, float]]) -> sparse.csr_array:
        """[bus, item], with each item's weights normalised."""
        buses = self.topology.positions(bus for shares in items for bus in shares)
        columns = np.array([column for column, shares in enumerate(items) for _ in shares], dtype=int)
        values = [share / total for shares in items for total in [sum(shares.values())] for share in shares.values()]
        return sparse.csr_array((values, (buses, columns)), shape=(len(self.topology.bus_ids), len(items)))
