"""Which buses balance together in each interval, and the reference that each island's prices are taken against."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.case import Case, id_order
from solver.verify.published import total_by
from solver.verify.topology import Network


def load_weights(group: np.ndarray, load_mw: np.ndarray, count: int) -> np.ndarray:
    """Each bus's share of the positive load of its `group`, or an equal share where that has none."""
    own = (group if group.ndim == 2 else group[:, None]), np.arange(load_mw.shape[1])
    share = np.maximum(load_mw, 0)
    share[total_by(group, share, count)[own] == 0] = 1.0
    return share / total_by(group, share, count)[own]


@dataclass(frozen=True)
class Islands:
    # Every bus that is ever the first of an island. In other intervals its row has no buses.
    names: list[str]
    # By bus and interval: its island's row, its load, and its share of the island's imbalance, losses and reference.
    of_bus: np.ndarray
    load_mw: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, case: Case, network: Network, load_mw: np.ndarray) -> Self:
        row: dict[str, int] = {}
        of_bus = np.empty((len(case.buses), len(case.intervals)), dtype=int)
        for topology in network.topologies:
            label = np.zeros(len(case.buses), dtype=int) if case.branches is None else topology.grid.island
            members: list[list[str]] = [[] for _ in range(label.max() + 1)]
            for bus, island in zip(case.buses, label.tolist(), strict=True):
                members[island].append(bus.id)
            rows = np.array([row.setdefault(min(ids, key=id_order), len(row)) for ids in members])
            of_bus[:, topology.intervals] = rows[label, None]
        return cls(list(row), of_bus, load_mw, load_weights(of_bus, load_mw, len(row)))

    def at(self, interval: int, columns: int) -> Self:
        """One interval's islands, repeated to go with an array that has a column for something else."""
        when = np.full(columns, interval)
        return type(self)(self.names, self.of_bus[:, when], self.load_mw[:, when], self.weight[:, when])

    def total(self, values: np.ndarray, bus: np.ndarray | slice = slice(None)) -> np.ndarray:
        """By island, the sum of `values`, whose rows are at the buses `bus`."""
        return total_by(self.of_bus[bus], values, len(self.names))

    def at_buses(self, values: np.ndarray) -> np.ndarray:
        """By bus, the value of its island."""
        return np.take_along_axis(values, self.of_bus, axis=0)

    def against_reference(self, factors: np.ndarray) -> np.ndarray:
        """Shift factors against any bus of each island, restated against its reference."""
        return factors - self.at_buses(self.total(self.weight * factors))
