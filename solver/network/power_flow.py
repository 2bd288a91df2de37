"""The DC power flow, factored once and then asked only for the rows and columns that a run needs."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from solver.errors import CaseError
from solver.network.topology import Topology, incidence

BASE_MVA = 100.0
# Below this a branch's susceptance would swamp its neighbours', so its flow becomes an unknown of its own.
TIE_REACTANCE = 1e-6


class PowerFlow:
    """Solves for the angles of all buses but each island's first, and for the flows on ties."""

    def __init__(self, topology: Topology) -> None:
        bus_count, branches = len(topology.bus_ids), topology.branches
        reactance = np.array([branch.x * branch.tap for branch in branches])
        is_tie = np.abs(reactance) < TIE_REACTANCE
        small = np.flatnonzero(is_tie & (reactance != 0))
        self._is_zero = reactance == 0
        self._bus_count = bus_count
        self._angle_buses = np.delete(np.arange(bus_count), topology.first_bus)
        self.mw_per_radian = np.where(is_tie, 0.0, BASE_MVA / np.where(is_tie, 1.0, reactance))
        self.shifted_mw = np.zeros((len(branches), 1))
        if not branches:
            return

        ends = sparse.csr_array((incidence(topology.from_bus, bus_count) - incidence(topology.to_bus, bus_count)).T)
        across = ends[:, self._angle_buses]
        self._by_potential = _tie_potentials(ends, self._is_zero)
        by_tie = sparse.hstack([incidence(small, len(branches)), self._by_potential], format="csr")
        by_angle = sparse.diags_array(self.mw_per_radian) @ across
        tie_drop = by_tie.T @ sparse.diags_array(reactance / BASE_MVA) @ by_tie
        system = sparse.block_array(
            [[across.T @ by_angle, across.T @ by_tie], [by_tie.T @ across, -tie_drop]], format="csc"
        )
        self._flow_of = sparse.hstack([by_angle, by_tie], format="csr")
        try:
            self._factors = splu(system, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
        except RuntimeError:
            negative = ", ".join(repr(branch.id) for branch in branches if branch.x < 0)
            raise CaseError(f"branch {negative}: x: negative reactance cancels the rest, so no flow exists") from None
        shift = np.radians([branch.shift_deg for branch in branches])[:, None]
        self.shifted_mw = self._flow_of @ self._factors.solve(self._flow_of.T @ shift)
        self.shifted_mw -= self.mw_per_radian[:, None] * shift

    def flows_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        """Branch flows by interval. Whatever an island's injections leave over goes to its first bus."""
        if not len(self.mw_per_radian):
            return np.zeros((0, injection_mw.shape[1]))
        known = np.zeros((self._flow_of.shape[1], injection_mw.shape[1]))
        known[: len(self._angle_buses)] = injection_mw[self._angle_buses]
        return self._flow_of @ self._factors.solve(known) + self.shifted_mw

    def shift_factors(self, weights: sparse.csr_array) -> np.ndarray:
        """For each weighted sum of branch flows, its change for 1 MW sent from each bus to its island's first."""
        factors = np.zeros((weights.shape[0], self._bus_count))
        if len(self.mw_per_radian) and weights.shape[0]:
            # The system is symmetric, so one solve gives a whole row.
            solved = self._factors.solve((weights @ self._flow_of).toarray().T)
            factors[:, self._angle_buses] = solved[: len(self._angle_buses)].T
        return factors

    def circulation(self, outaged: np.ndarray) -> np.ndarray:
        """[branch, contingency, outage]: all flows caused by one radian of phase shift in each outaged branch.

        An outage is the shift that cancels a branch's flow. Unlike the usual transfer between its ends, that stays
        well conditioned for a branch without reactance.
        """
        branches = outaged.ravel()
        flows = self._flow_of @ self._factors.solve(self._flow_of[branches].toarray().T)
        flows[branches, np.arange(len(branches))] -= self.mw_per_radian[branches]
        flows = flows.reshape(-1, *outaged.shape)
        if len(with_ties := np.flatnonzero(self._is_zero[outaged].any(axis=1))):
            # Round a loop of ties a shift drives an endless flow, which stands in for all else that it does.
            # Only the mixes of shifts that cancel round every such loop keep their finite flows.
            lost = outaged[with_ties]
            circling = self._round_tie_loops(lost.ravel()).reshape(-1, *lost.shape)
            size, mix = np.linalg.eigh(circling[lost, np.arange(len(lost))[:, None]])
            cancelling = (mix * (size < 1e-9)[:, None, :]) @ mix.mT
            flows[:, with_ties] = np.einsum("bck,cko->bco", flows[:, with_ties], cancelling) - circling
        return flows

    def _round_tie_loops(self, branches: np.ndarray) -> np.ndarray:
        """The part of 1 MW on each of these branches that circles among ties of zero reactance."""
        by_potential = self._by_potential
        potentials = splu(sparse.csc_array(by_potential.T @ by_potential)).solve(by_potential[branches].toarray().T)
        circling = -(by_potential @ potentials)
        circling[branches, np.arange(len(branches))] += self._is_zero[branches]
        return circling


def _tie_potentials(ends: sparse.csr_array, is_zero: np.ndarray) -> sparse.csr_array:
    """[branch, potential]: flows on ties of zero reactance as differences of a potential at their buses.

    That shares flow as equal reactances would, without the rounding error of a tiny one.
    """
    tie_ends = sparse.csr_array(sparse.diags_array(is_zero.astype(float)) @ ends)
    tie_ends.eliminate_zeros()
    group = connected_components(tie_ends.T @ tie_ends, directed=False)[1]
    return tie_ends[:, np.delete(np.arange(len(group)), np.unique(group, return_index=True)[1])]
