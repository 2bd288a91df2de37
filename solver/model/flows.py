"""A compiled model's branch flows in one topology: as numbers for a solution, or as rows to constrain."""

import numpy as np
from scipy import sparse

from solver.backends.program import Program
from solver.model.balance import Balance
from solver.model.grid import Grid
from solver.model.statement import Statement
from solver.network import Network

# HiGHS drops smaller coefficients itself; Clarabel should see the same rows.
_NEGLIGIBLE_FACTOR = 1e-9


class Flows:
    """Islands and intervals are numbered as in its network."""

    def __init__(self, network: Network, grid: Grid, statement: Statement, balance: Balance, program: Program) -> None:
        self.network, self.program = network, program
        self.weight = statement.weight[network.intervals]
        self.penalty_weight = statement.penalty_weight[network.intervals]
        self.reference = grid.reference[:, network.intervals]
        self._demand_mw = grid.demand_mw[:, network.intervals]
        self._unserved = program.columns(balance.unserved_mw)[grid.islands_of(network)]
        # Supply, all kinds together: its columns by interval, and what each puts into each bus.
        supply = (program.columns(variable)[:, network.intervals] for variable, _ in statement.injections)
        self._supply = np.vstack([self._unserved[:0], *supply])
        self._to_buses = sparse.hstack(
            [grid.resources_to_buses[:, :0], *(to_buses for _, to_buses in statement.injections)], format="csr"
        )
        self._from_supply = self._to_buses.T.tocsr()
        # A row for each island and, within it, each interval.
        (buses, count), island = self.reference.shape, network.topology.island
        rows = (island[:, None] * count + np.arange(count)).ravel()
        self._from_reference = sparse.csc_array(
            (self.reference.ravel(), rows, count * np.arange(buses + 1)), shape=(self._unserved.size, buses)
        )
        # With load but no supply.
        self.unsupplied_mw = network.power_flow.flows_mw(-self._demand_mw)
        self._last = b"", self.unsupplied_mw

    def of(self, x: np.ndarray) -> np.ndarray:
        """Limits, losses and the report all ask about one solution, so the last answer is kept. Do not change it."""
        supply_mw, unserved_mw = x[self._supply], x[self._unserved]
        if (key := supply_mw.tobytes() + unserved_mw.tobytes()) != self._last[0]:
            injection_mw = self._to_buses @ supply_mw + unserved_mw[self.network.topology.island] * self.reference
            self._last = key, self.network.power_flow.flows_mw(injection_mw - self._demand_mw)
        return self._last[1]

    def moved_by(self, can_move: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each source of supply with a column that can move: its columns by interval; by branch, the flows when it
        sends 1 MW to the first interval's reference; and its island.
        """
        sources = np.flatnonzero(can_move[self._supply].any(axis=1))
        topology, power_flow = self.network.topology, self.network.power_flow
        sent_mw = self._to_buses[:, sources].toarray()
        island = topology.island[np.abs(sent_mw).argmax(axis=0)]
        sent_mw -= (topology.by_island @ sent_mw)[topology.island] * self.reference[:, :1]
        return self._supply[sources], power_flow.flows_mw(sent_mw) - power_flow.shifted_mw, island

    def add_rows(
        self, factors: np.ndarray, chosen: np.ndarray, interval: np.ndarray, slack: np.ndarray, upper: np.ndarray
    ) -> np.ndarray:
        """Hold each entry's `chosen` shift factors times supply, less its `slack` columns, under `upper`."""
        at_reference = (self._from_reference @ factors.T).reshape(-1, self._unserved.shape[1], len(factors))
        by_supply = (self._from_supply @ factors.T).T
        values = np.hstack([by_supply[chosen], at_reference[:, interval, chosen].T, -np.ones(slack.shape)])
        columns = np.hstack([self._supply.T[interval], self._unserved.T[interval], slack])
        kept = np.abs(values) > _NEGLIGIBLE_FACTOR
        starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
        matrix = sparse.csr_array((values[kept], columns[kept], starts), shape=(len(upper), len(self.program.cost)))
        return self.program.add_rows(matrix, upper)
