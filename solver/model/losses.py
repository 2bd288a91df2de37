"""Losses in one topology, added to the compiled model as tangents where a solution needs them.

Losses are convex in the flows, so while energy has a price, the tangents can only close in on them from below. At no
price or a negative one, the dispatch would gladly lose more. There the newest tangent alone is held, as an equality.
"""

import numpy as np
from scipy import sparse

from solver.backends.working_set import Bend
from solver.case import Settings
from solver.model.flows import Flows

_LEAST_TOLERANCE_MW = 1e-3
_ACTIVE_MW = 1e-7
_NO_PRICE = 1e-6
# After this many rounds, only the MW lost are still corrected.
_MOST_REFINEMENTS = 30
# An equality that has been replaced this often is swinging between two dispatches, so it keeps its slope.
_MOST_TURNS = 8


class Losses:
    """Its tables have a row for each of the network's islands."""

    def __init__(self, flows: Flows, settings: Settings, columns: np.ndarray, load_mw: np.ndarray) -> None:
        self._flows, self._network, self._program = flows, flows.network, flows.program
        self.columns, self._load_mw = columns, load_mw
        self._settings = settings
        self._is_lossy = self._program.upper[columns] > 0
        self._rounds = 0
        self._turns = np.zeros(columns.shape, dtype=int)

        # The tangents. Each has a row of `_factors`: the change in losses for 1 MW from each bus to the reference.
        self.rows, self._island, self._interval = np.zeros((3, 0), dtype=int)
        self._factors = np.zeros((0, len(flows.reference)))
        # Where the equalities touch.
        self._held_flow_mw = np.zeros(flows.unsupplied_mw.shape)

    def start_from(self, flow_mw: np.ndarray) -> None:
        self._add(self._is_lossy, flow_mw)

    def move_to(self, x: np.ndarray) -> None:
        """Replace all tangents by those at this point."""
        self._program.row_upper[self.rows] = np.inf
        self.start_from(self._flows.of(x))

    def curvature(self, can_move: np.ndarray, is_marginal: np.ndarray, price: np.ndarray) -> sparse.csr_array:
        """Second derivatives of the cost of losses: across the marginal columns, and by itself for each of the rest."""
        columns, flow_mw, island = self._flows.moved_by(can_move)
        by_source = 2 * flow_mw.T @ (self._network.loss_per_mw2[:, None] * flow_mw)
        entries = []
        for interval, own in enumerate(columns.T):
            is_dense = (is_marginal & can_move)[own]
            row, other = np.nonzero(np.outer(is_dense, is_dense) | np.diag(can_move[own]))
            entries.append(
                (by_source[row, other] * np.maximum(price[island[row], interval], 0.0), own[row], own[other])
            )
        values, *where = map(np.concatenate, zip(*entries, strict=True))
        return sparse.csr_array((values, where), shape=(len(can_move),) * 2)

    def close_in(self, x: np.ndarray, price: np.ndarray, tolerance: float) -> bool:
        """For a search: add a tangent where energy has a price and losses are short by over this share of load."""
        flow_mw = self._flows.of(x)
        is_off = self._missing_mw(x, flow_mw) > self._tolerance_mw(tolerance)
        return self._add(is_off & (np.abs(price) > _NO_PRICE), flow_mw)

    def refine(self, x: np.ndarray, price: np.ndarray, *, is_shared: bool) -> bool:
        """Correct what is too inexact in this solution, and say whether anything was.

        Without a price, delivery factors decide nothing, and the dispatch is arbitrary until its ties are shared.
        """
        flow_mw, is_priced = self._flows.of(x), np.abs(price) > _NO_PRICE
        missing_mw, tolerance_mw = self._missing_mw(x, flow_mw), self._tolerance_mw(self._settings.loss_tolerance)
        is_equality = self._turns > 0
        is_off = (missing_mw > tolerance_mw) | ((missing_mw < -tolerance_mw) & (is_equality | is_shared))
        # Late on, only the shared solution counts: an equality cannot pass through two different ones.
        is_off &= is_shared | (is_priced & (~is_equality | (self._rounds < _MOST_REFINEMENTS)))
        if self._rounds < _MOST_REFINEMENTS and is_priced.any():
            is_rough = self._factor_error(x, flow_mw) > self._settings.delivery_factor_tolerance
            is_off |= is_rough & is_priced & (self._turns < _MOST_TURNS)
        if not is_off.any():
            return False
        self._rounds += 1
        turned = is_off & (is_equality | (missing_mw < -tolerance_mw))
        self._add(is_off & ~turned, flow_mw)
        if turned.any():
            self._hold_exactly(turned, flow_mw)
        return True

    def price(self, dual: np.ndarray) -> np.ndarray:
        """By bus: the loss part of the price."""
        worth = dual[self.rows] / self._flows.weight[self._interval]
        by_interval = (self._interval == np.arange(self.columns.shape[1])[:, None]) * worth
        return (by_interval @ self._factors).T

    def factors_of(self, bus: int, interval: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows of an interval's tangents, and each one's change for 1 MW sent from a bus to the reference."""
        return self.rows[self._interval == interval], self._factors[self._interval == interval, bus]

    def factors_at(self, flow_mw: np.ndarray) -> np.ndarray:
        """By bus: the change in losses for 1 MW sent from it to the reference."""
        weights = sparse.csr_array((2 * self._network.loss_per_mw2[:, None] * flow_mw).T)
        factors, topology = self._network.power_flow.shift_factors(weights).T, self._network.topology
        return factors - (topology.by_island @ (factors * self._flows.reference))[topology.island]

    def _missing_mw(self, x: np.ndarray, flow_mw: np.ndarray) -> np.ndarray:
        return self._network.losses_mw(flow_mw) - x[self.columns]

    def _tolerance_mw(self, share: float) -> np.ndarray:
        # A little inside, so that rounding for publication cannot take it out.
        return 0.99 * np.maximum(share * self._load_mw, _LEAST_TOLERANCE_MW)

    def _factor_error(self, x: np.ndarray, flow_mw: np.ndarray) -> np.ndarray:
        """How far the tangents that this solution rests on are from its own delivery factors."""
        factors, island = self.factors_at(flow_mw), self._network.topology.island
        error = np.zeros(self.columns.shape)
        np.maximum.at(error, island, np.abs(factors))
        # The bound at zero is the tangent without flows.
        error *= (x[self.columns] <= _ACTIVE_MW) & (self._turns == 0)
        slack_mw = (self._program.row_upper - self._program.matrix @ x)[self.rows]
        active = np.flatnonzero(slack_mw <= _ACTIVE_MW)
        where = self._island[active], self._interval[active]
        gaps = np.abs(self._factors[active] - factors.T[where[1]]) * (island == where[0][:, None])
        np.maximum.at(error, where, gaps.max(axis=1, initial=0.0))
        return error * self._is_lossy

    def _hold_exactly(self, where: np.ndarray, flow_mw: np.ndarray) -> None:
        program, replaced = self._program, self.rows[where[self._island, self._interval]]
        program.row_lower[replaced], program.row_upper[replaced] = -np.inf, np.inf
        program.lower[self.columns[where]] = -np.inf
        self._turns += where
        turning = (where & (self._turns <= _MOST_TURNS))[self._network.branch_island]
        self._held_flow_mw = np.where(turning, flow_mw, self._held_flow_mw)
        self._add(where, flow_mw, slope_flow_mw=self._held_flow_mw)
        rows = self.rows[-where.sum() :]
        program.row_lower[rows] = program.row_upper[rows]

    def _add(self, where: np.ndarray, flow_mw: np.ndarray, slope_flow_mw: np.ndarray | None = None) -> bool:
        """Rows through the losses at `flow_mw`, with the slope that losses have there or at `slope_flow_mw`."""
        island, interval = np.nonzero(where)
        if not len(island):
            return False
        network, flows = self._network, self._flows
        slopes = 2 * network.loss_per_mw2 * (flow_mw if slope_flow_mw is None else slope_flow_mw).T[interval]
        slopes *= network.branch_island == island[:, None]
        factors = network.power_flow.shift_factors(sparse.csr_array(slopes))
        upper = (slopes * (flow_mw - flows.unsupplied_mw).T[interval]).sum(axis=1) - network.losses_mw(flow_mw)[where]
        rows = flows.add_rows(factors, np.arange(len(island)), interval, self.columns[where][:, None], upper)
        at_reference = (factors * flows.reference.T[interval]).sum(axis=1, keepdims=True)
        factors -= at_reference * (network.topology.island == island[:, None])
        self.rows, self._factors = np.concatenate([self.rows, rows]), np.vstack([self._factors, factors])
        self._island, self._interval = np.append(self._island, island), np.append(self._interval, interval)
        return True


def recentre(priced: list[tuple[Losses, np.ndarray]], x: np.ndarray) -> Bend | None:
    """Set up a step of Newton's method from `x`. Tangents alone close in slowly when many units share the margin."""
    if not priced:
        return None
    for losses, _ in priced:
        losses.move_to(x)
    return lambda can_move, is_marginal: sum(losses.curvature(can_move, is_marginal, price) for losses, price in priced)
