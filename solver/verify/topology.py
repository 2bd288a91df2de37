"""The network interval by interval. Intervals with the same branches in service share one factored grid."""

from dataclasses import dataclass

import numpy as np

from solver.case import Case
from solver.verify.powerflow import Grid
from solver.verify.published import column


@dataclass(frozen=True)
class Topology:
    grid: Grid
    intervals: np.ndarray


class Network:
    """Arrays have a column for each interval. Raises `SingularNetworkError` if any topology has no power flow."""

    def __init__(self, case: Case) -> None:
        row = {bus.id: index for index, bus in enumerate(case.buses)}
        branches = case.branches or ()
        self.from_bus = np.array([row[branch.from_bus] for branch in branches], dtype=int)
        self.to_bus = np.array([row[branch.to_bus] for branch in branches], dtype=int)
        self.in_service = case.per_interval(branch.in_service for branch in branches) == 1
        self._shift_rad = np.radians(column(branch.shift_deg for branch in branches))
        reactance = np.array([branch.x * branch.tap for branch in branches], dtype=float)
        alike: dict[bytes, list[int]] = {}
        for interval, in_service in enumerate(self.in_service.T):
            alike.setdefault(in_service.tobytes(), []).append(interval)
        self.topologies = [
            Topology(Grid(len(row), self.from_bus, self.to_bus, reactance, self.in_service[:, when[0]]), np.array(when))
            for when in alike.values()
        ]
        self.bus_count = len(row)

    def flow_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        flow_mw = np.empty(self.in_service.shape)
        for topology in self.topologies:
            flow_mw[:, topology.intervals] = topology.grid.flow_mw(injection_mw[:, topology.intervals], self._shift_rad)
        return flow_mw

    def weighted_shift_factors(self, weights: np.ndarray) -> np.ndarray:
        """By bus, the sum over branches of weight × shift factor, against some bus of the same island."""
        factors = np.empty((self.bus_count, weights.shape[1]))
        for topology in self.topologies:
            factors[:, topology.intervals] = topology.grid.weighted_shift_factors(weights[:, topology.intervals])
        return factors
