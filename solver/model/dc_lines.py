"""DC lines: flows that the dispatch chooses."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.case import Case
from solver.model.statement import Statement, TieOrder
from solver.network import Topology


@dataclass(frozen=True)
class DcLines:
    """A row for each line; one out of service is held at zero."""

    in_service: np.ndarray
    min_mw: np.ndarray
    max_mw: np.ndarray
    cost_per_mwh: np.ndarray
    # Power into each bus for each MW sent.
    to_buses: sparse.csr_array
    # The losses that do not depend on flow, as load by bus.
    standing_loss_mw: np.ndarray

    @classmethod
    def of(cls, case: Case, topology: Topology) -> "DcLines":
        lines = case.dc_lines
        in_service = np.array([line.in_service for line in lines], dtype=bool)
        sending = topology.at_buses(line.from_bus for line in lines)
        receiving = topology.at_buses(line.to_bus for line in lines)
        delivered = np.array([1 - line.loss_fraction for line in lines])
        return cls(
            in_service=in_service,
            min_mw=case.per_interval(line.min_mw for line in lines) * in_service[:, None],
            max_mw=case.per_interval(line.max_mw for line in lines) * in_service[:, None],
            cost_per_mwh=case.per_interval(line.cost_per_mwh for line in lines),
            to_buses=sparse.csr_array(receiving.multiply(delivered[None, :]) - sending),
            standing_loss_mw=receiving @ (case.per_interval(line.loss_mw for line in lines) * in_service[:, None]),
        )

    def forced_export_mw(self, topology: Topology, intervals: np.ndarray) -> np.ndarray:
        """By island: what its lines take out of it even at their most helpful."""
        into_island = (topology.by_island @ self.to_buses).toarray()[:, :, None]
        best_mw = np.maximum(into_island * self.min_mw[:, intervals], into_island * self.max_mw[:, intervals])
        return np.maximum(-best_mw, 0.0).sum(axis=1)


def state_dc_lines(statement: Statement, lines: DcLines) -> cp.Variable:
    flow_mw = statement.variable(lines.min_mw, lines.max_mw)
    statement.pay(lines.cost_per_mwh, flow_mw)
    statement.share_ties(TieOrder.OTHER, flow_mw, lines.max_mw - lines.min_mw)
    statement.inject(flow_mw, lines.to_buses, np.clip(0.0, lines.min_mw, lines.max_mw))
    return flow_mw
