"""A DC power flow that takes zero and negative reactance, phase shifts and islands."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

BASE_MVA = 100.0
# A pivot this small beside the susceptances is rounding error: reactances have cancelled.
SINGULAR_PIVOT = 1e-13


class SingularNetworkError(Exception):
    """Negative reactances cancel positive ones, so flows are not determined."""


def adjacency(count: int, from_node: np.ndarray, to_node: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(from_node)), (from_node, to_node)), shape=(count, count))


def components(count: int, from_node: np.ndarray, to_node: np.ndarray) -> np.ndarray:
    """A label from 0 up for each node, the same for nodes that are joined."""
    return connected_components(adjacency(count, from_node, to_node), directed=False)[1]


def _incidence(count: int, from_node: np.ndarray, to_node: np.ndarray, weight: np.ndarray) -> sparse.csr_array:
    edges = np.arange(len(from_node))
    entries = np.concatenate([weight, -weight]), (np.tile(edges, 2), np.concatenate([from_node, to_node]))
    return sparse.csr_array(entries, shape=(len(edges), count))


class _Laplacian:
    """Solves for the potentials of a weighted graph, with the first node of each component held at zero."""

    def __init__(self, incidence: sparse.csr_array, weight: np.ndarray, labels: np.ndarray) -> None:
        free = np.ones(len(labels))
        free[np.unique(labels, return_index=True)[1]] = 0.0
        self._free = free[:, None]
        reduced = incidence @ sparse.diags_array(free)
        matrix = reduced.T @ sparse.diags_array(weight) @ reduced + sparse.diags_array(1 - free)
        try:
            self._factors = splu(matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
        except RuntimeError:
            raise SingularNetworkError from None
        if (weight < 0).any() and np.abs(self._factors.U.diagonal()).min() < SINGULAR_PIVOT * -weight.min():
            raise SingularNetworkError

    def solve(self, injection: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(self._factors.solve(injection * self._free))


class Grid:
    """Buses joined by ties (zero reactance) form one node. Inside it, flow divides as if all ties were alike."""

    def __init__(
        self, bus_count: int, from_bus: np.ndarray, to_bus: np.ndarray, reactance: np.ndarray, in_service: np.ndarray
    ) -> None:
        self.bus_count = bus_count
        self.from_bus = from_bus
        self.to_bus = to_bus
        self.reactance = reactance
        self.in_service = in_service
        self.island = components(bus_count, from_bus[in_service], to_bus[in_service])
        self.is_tie = in_service & (reactance == 0)
        self._has_ties = bool(self.is_tie.any())

        node = components(bus_count, from_bus[self.is_tie], to_bus[self.is_tie])
        node_count = node.max() + 1
        is_line = in_service & ~self.is_tie
        susceptance = np.divide(BASE_MVA, reactance, out=np.zeros(len(reactance)), where=is_line)
        node_island = np.empty(node_count, dtype=int)
        node_island[node] = self.island
        self._node = node
        self._susceptance = susceptance[:, None]
        self._gather = sparse.csr_array((np.ones(bus_count), (node, np.arange(bus_count))))
        self._node_incidence = _incidence(node_count, node[from_bus], node[to_bus], is_line * 1.0)
        self._angles = _Laplacian(self._node_incidence, susceptance, node_island)
        if self._has_ties:
            self._line_incidence = _incidence(bus_count, from_bus, to_bus, is_line * 1.0)
            self._tie_incidence = _incidence(bus_count, from_bus, to_bus, self.is_tie * 1.0)
            self._ties = _Laplacian(self._tie_incidence, np.ones(len(reactance)), node)

    def without(self, branches: np.ndarray) -> "Grid":
        in_service = self.in_service.copy()
        in_service[branches] = False
        return Grid(self.bus_count, self.from_bus, self.to_bus, self.reactance, in_service)

    def flow_mw(self, injection_mw: np.ndarray, shift_rad: np.ndarray | None = None) -> np.ndarray:
        """Branch flows for each column of bus injections, which must balance in every island."""
        node_mw = self._gather @ injection_mw
        if shift_rad is not None:
            if self._has_ties:
                # A shifting tie holds its two ends apart, which the lines that meet there see as a shift of their own.
                shift_rad = shift_rad - self._line_incidence @ self._ties.solve(self._tie_incidence.T @ shift_rad)
            node_mw = node_mw + self._node_incidence.T @ (self._susceptance * shift_rad)
        flow_mw = self._node_incidence @ self._angles.solve(node_mw)
        if shift_rad is not None:
            flow_mw -= shift_rad
        flow_mw *= self._susceptance
        if self._has_ties:
            flow_mw += self._tie_incidence @ self._ties.solve(injection_mw - self._line_incidence.T @ flow_mw)
        return flow_mw

    def transfer_factors(self, branches: np.ndarray) -> np.ndarray:
        """A column of flows for each of `branches`, when 1 MW is sent from its one end to its other."""
        injection_mw = np.zeros((self.bus_count, len(branches)))
        injection_mw[self.from_bus[branches], np.arange(len(branches))] = 1.0
        injection_mw[self.to_bus[branches], np.arange(len(branches))] = -1.0
        return self.flow_mw(injection_mw)

    def weighted_shift_factors(self, weights: np.ndarray) -> np.ndarray:
        """By bus, the sum over branches of weight × shift factor, against some bus of the same island.

        This is `flow_mw` transposed, so one solve serves any number of constraints.
        """
        across_ties = np.zeros((self.bus_count, weights.shape[1]))
        if self._has_ties:
            across_ties = self._ties.solve(self._tie_incidence.T @ weights)
            weights = weights - self._line_incidence @ across_ties
        return across_ties + self._angles.solve(self._node_incidence.T @ (self._susceptance * weights))[self._node]
