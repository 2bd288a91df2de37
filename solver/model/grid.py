"""The network with its load: all that a run's passes share about where power goes."""

import numpy as np

from solver.case import Case
from solver.model.dc_lines import DcLines
from solver.network import PowerFlow, Security, Topology


class Grid:
    def __init__(self, case: Case) -> None:
        self.topology = Topology(case)
        self.power_flow = PowerFlow(self.topology)
        self.security = Security(case, self.topology, self.power_flow)
        self.dc_lines = DcLines.of(case, self.topology)
        self.resources_to_buses = self.topology.at_buses(resource.bus for resource in case.resources)
        load_mw = case.per_interval(bus.load_mw for bus in case.buses)
        self.reference = self.topology.reference_weights(load_mw)
        self.demand_mw = load_mw + self.dc_lines.standing_loss_mw

    def spread(self, island_mw: np.ndarray) -> np.ndarray:
        """Each island's MW by bus, in proportion to load."""
        return island_mw[self.topology.island] * self.reference

    def energised(self, online: np.ndarray) -> np.ndarray:
        """By bus and interval: whether its island has a resource online or a DC line."""
        line_ends = abs(self.dc_lines.to_buses) @ self.dc_lines.in_service[:, None]
        sources = self.topology.by_island @ (self.resources_to_buses @ online + line_ends)
        return sources[self.topology.island] > 0
