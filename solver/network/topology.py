"""Which buses are joined to which."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solver.case import Branch, Case


class Topology:
    """Buses and the branches in service in one interval by position, and the islands that they form."""

    def __init__(self, case: Case, interval: int = 0) -> None:
        self.bus_ids = [bus.id for bus in case.buses]
        self.bus_index = {identifier: index for index, identifier in enumerate(self.bus_ids)}
        self._all_branches = case.branches or ()
        self.branches = [branch for branch in self._all_branches if branch.is_in_service(interval)]
        self.branch_index = {branch.id: index for index, branch in enumerate(self.branches)}
        self.from_bus = self.positions(branch.from_bus for branch in self.branches)
        self.to_bus = self.positions(branch.to_bus for branch in self.branches)
        if case.branches is None:
            self.island_count, self.island = 1, np.zeros(len(self.bus_ids), dtype=int)
        else:
            self.island_count, self.island = self._components(without=())
        self.first_bus = np.unique(self.island, return_index=True)[1]
        # Multiplying a table of buses by this sums it by island.
        self.by_island = incidence(self.island, self.island_count)

    def positions(self, bus_ids: Iterable[str]) -> np.ndarray:
        return np.array([self.bus_index[identifier] for identifier in bus_ids], dtype=int)

    def at_buses(self, bus_ids: Iterable[str]) -> sparse.csr_array:
        """The matrix that sums items standing at these buses into a table of all buses."""
        return incidence(self.positions(bus_ids), len(self.bus_ids))

    def reference_weights(self, load_mw: np.ndarray) -> np.ndarray:
        """Each bus's share of its island's positive load; equal shares where the island has none."""
        weights = np.maximum(load_mw, 0.0)
        weights[((self.by_island @ weights) == 0)[self.island]] = 1.0
        return weights / (self.by_island @ weights)[self.island]

    def splits_an_island(self, branches: Collection[int]) -> bool:
        if any(branch in self._bridges for branch in branches):
            return True
        return len(branches) > 1 and self._components(without=branches)[0] > self.island_count

    def nearest(self, bus: int, wanted: np.ndarray) -> list[int]:
        """The wanted buses that are fewest branches away, counting branches out of service."""
        seen, ring = {bus}, {bus}
        while ring:
            ring = {other for inner in ring for other, _ in self._built_neighbours[inner]} - seen
            if found := sorted(other for other in ring if wanted[other]):
                return found
            seen |= ring
        return []

    def _components(self, without: Collection[int]) -> tuple[int, np.ndarray]:
        ends = np.delete(self.from_bus, list(without)), np.delete(self.to_bus, list(without))
        graph = sparse.coo_array((np.ones(len(ends[0])), ends), shape=(len(self.bus_ids),) * 2)
        return connected_components(graph, directed=False)

    def _neighbours(self, branches: Sequence[Branch]) -> dict[int, list[tuple[int, int]]]:
        neighbours = defaultdict(list)
        for index, branch in enumerate(branches):
            one, other = self.bus_index[branch.from_bus], self.bus_index[branch.to_bus]
            neighbours[one].append((other, index))
            neighbours[other].append((one, index))
        return neighbours

    @cached_property
    def _built_neighbours(self) -> dict[int, list[tuple[int, int]]]:
        return self._neighbours(self._all_branches)

    @cached_property
    def _bridges(self) -> set[int]:
        """Branches on no loop, by Tarjan's search; without recursion, as real grids are too deep for it."""
        neighbours = self._neighbours(self.branches)
        bridges = set()
        order: dict[int, int] = {}
        earliest: dict[int, int] = {}
        for root in self.first_bus.tolist():
            order[root] = earliest[root] = len(order)
            path = [(root, -1, iter(neighbours[root]))]
            while path:
                bus, entered_by, remaining = path[-1]
                for other, branch in remaining:
                    if other not in order:
                        order[other] = earliest[other] = len(order)
                        path.append((other, branch, iter(neighbours[other])))
                        break
                    if branch != entered_by:
                        earliest[bus] = min(earliest[bus], order[other])
                else:
                    path.pop()
                    if path:
                        parent = path[-1][0]
                        earliest[parent] = min(earliest[parent], earliest[bus])
                        if earliest[bus] > order[parent]:
                            bridges.add(entered_by)
        return bridges


def incidence(group: np.ndarray, group_count: int) -> sparse.csr_array:
    """The 0/1 matrix with a row for each group and a column for each member."""
    members = np.argsort(group, kind="stable")
    starts = np.asarray(group)[members].searchsorted(np.arange(group_count + 1))
    return sparse.csr_array((np.ones(len(group)), members, starts), shape=(group_count, len(group)))
