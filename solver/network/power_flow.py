"""The DC power flow, factored once and then asked only for the rows and columns that a run needs."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from solver.errors import CaseError
from solver.network.topology import Topology, incidence

BASE_MVA = 100.0
# Below this a branch's susceptance would swamp its neighbours', so its flow becomes an unknown of its own.
TIE_REACTANCE = 1e-6
# Stands in for zero, so that parallel ties share equally instead of leaving the system singular.
LEAST_REACTANCE = 1e-11


class PowerFlow:
    """Solves for the angles of all buses but each island's first, and for the flows on ties."""

    def __init__(self, topology: Topology) -> None:
        bus_count, branches = len(topology.bus_ids), topology.branches
        reactance = np.array([branch.x * branch.tap for branch in branches])
        is_tie = np.abs(reactance) < TIE_REACTANCE
        ties = np.flatnonzero(is_tie)
        self._bus_count = bus_count
        self._angle_buses = np.delete(np.arange(bus_count), topology.first_bus)
        self.mw_per_radian = np.where(is_tie, 0.0, BASE_MVA / np.where(is_tie, 1.0, reactance))
        self._shifted_mw = np.zeros((len(branches), 1))
        if not branches:
            return

        across = (incidence(topology.from_bus, bus_count) - incidence(topology.to_bus, bus_count))[self._angle_buses].T
        across = sparse.csr_array(across)
        by_angle = sparse.diags_array(self.mw_per_radian) @ across
        tie_reactance = np.where(reactance[ties] == 0, LEAST_REACTANCE, reactance[ties]) / BASE_MVA
        system = sparse.block_array(
            [[across.T @ by_angle, across[ties].T], [across[ties], sparse.diags_array(-tie_reactance)]], format="csc"
        )
        self._flow_of = sparse.hstack([by_angle, incidence(ties, len(branches))], format="csr")
        try:
            self._factors = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        except RuntimeError:
            negative = ", ".join(repr(branch.id) for branch in branches if branch.x < 0)
            raise CaseError(f"branch {negative}: x: negative reactance cancels the rest, so no flow exists") from None
        shift = np.radians([[branch.shift_deg] for branch in branches])
        self._shifted_mw = self._flow_of @ self._factors.solve(self._flow_of.T @ shift)
        self._shifted_mw -= self.mw_per_radian[:, None] * shift

    def flows_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        """Branch flows by interval. Whatever an island's injections leave over goes to its first bus."""
        if not len(self.mw_per_radian):
            return np.zeros((0, injection_mw.shape[1]))
        known = np.zeros((self._flow_of.shape[1], injection_mw.shape[1]))
        known[: len(self._angle_buses)] = injection_mw[self._angle_buses]
        return self._flow_of @ self._factors.solve(known) + self._shifted_mw

    def shift_factors(self, weights: sparse.csr_array) -> np.ndarray:
        """For each weighted sum of branch flows, its change for 1 MW sent from each bus to its island's first."""
        factors = np.zeros((weights.shape[0], self._bus_count))
        if len(self.mw_per_radian) and weights.shape[0]:
            # The system is symmetric, so one solve gives a whole row.
            solved = self._factors.solve((weights @ self._flow_of).toarray().T)
            factors[:, self._angle_buses] = solved[: len(self._angle_buses)].T
        return factors

    def circulation(self, branches: np.ndarray) -> np.ndarray:
        """All flows caused by one radian of phase shift in each of these branches, a column for each.

        An outage is the shift that cancels a branch's flow. Unlike the usual transfer between its ends, that stays
        well conditioned for a branch without reactance.
        """
        flows = self._flow_of @ self._factors.solve(self._flow_of[branches].toarray().T)
        flows[branches, np.arange(len(branches))] -= self.mw_per_radian[branches]
        return flows
