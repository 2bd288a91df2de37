"""One topology, with its power flow, limits and losses, for the intervals that share it."""

from collections import defaultdict

import numpy as np

from solver.case import Case
from solver.network.power_flow import BASE_MVA, PowerFlow
from solver.network.security import Security
from solver.network.topology import Topology


class Network:
    def __init__(self, case: Case, intervals: np.ndarray) -> None:
        self.intervals = intervals
        self.topology = topology = Topology(case, intervals[0])
        self.power_flow = PowerFlow(topology)
        self.security = Security(case, topology, self.power_flow, intervals)
        # Which of the case's branches are in service.
        self.branches = np.flatnonzero([branch.id in topology.branch_index for branch in case.branches or ()])

        is_external = np.array([bus.external for bus in case.buses])
        is_ours = ~is_external[topology.from_bus] & ~is_external[topology.to_bus] & case.settings.losses
        # By branch: the MW lost are this times the square of the flow.
        self.loss_per_mw2 = np.maximum([branch.r for branch in topology.branches], 0.0) * is_ours / BASE_MVA
        self.branch_island = topology.island[topology.from_bus]

    def losses_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """By island."""
        total_mw = np.zeros((self.topology.island_count, flow_mw.shape[1]))
        np.add.at(total_mw, self.branch_island, self.loss_per_mw2[:, None] * flow_mw**2)
        return total_mw


def networks_of(case: Case) -> list[Network]:
    switching = [branch for branch in case.branches or () if isinstance(branch.in_service, tuple)]
    sharing = defaultdict(list)
    for interval in range(len(case.intervals)):
        sharing[tuple(branch.is_in_service(interval) for branch in switching)].append(interval)
    return [Network(case, np.array(intervals)) for intervals in sharing.values()]
