"""A linear program over small moves away from a schedule."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

UP, DOWN = 0, 1
# Dollars from moves of at most 1 MW, after the deadband. This only has to exceed the LP's own noise.
SMALLEST_GAIN = 1e-6
# By quantity, its weight in a sum: a number, an array by resource and interval, or one such for UP and one for DOWN.
Weights = Mapping[int, float | np.ndarray]


class Moves:
    """`most` and `gain` are by direction, quantity, resource and interval. No limit joins two resources."""

    def __init__(self, quantities: int, resources: int, intervals: int) -> None:
        self.most = np.zeros((2, quantities, resources, intervals))
        self.gain = np.zeros_like(self.most)
        # By quantity, resource and interval: where moves of at most 1 may go up or down, but not both ways at once.
        self.one_way = np.zeros(self.most.shape[1:], dtype=bool)
        self._limits: list[tuple[np.ndarray, Weights, Weights, float]] = []

    def forbid_rise(self, where: np.ndarray, now: Weights, before: Weights | None = None) -> None:
        """Wherever `where` holds, a weighted sum over that interval and the one before may not rise."""
        self._limits.append((where, now, before or {}, -np.inf))

    def forbid_change(self, where: np.ndarray, now: Weights, before: Weights) -> None:
        self._limits.append((where, now, before, 0.0))

    def best(self) -> np.ndarray | None:
        """The size of each move in the most gainful combination, or None if the search fails."""
        best = np.zeros_like(self.most)
        # A resource for which no single move gains cannot gain from several.
        tempted = ((self.gain > 0) & (self.most > 0)).sum(axis=(0, 1, 3))[:, None] > 0
        if not tempted.any():
            return best
        possible = (self.most > 0) & tempted
        variable = np.full(self.most.shape, -1)
        variable[possible] = np.arange(possible.sum())

        entries = []
        floors: list[float] = []
        for where, now, before, floor in self._limits:
            resource, interval = np.nonzero(where & tempted)
            row = np.tile(len(floors) + np.arange(len(resource)), (2, 1))
            floors += [floor] * len(resource)
            for lag, weights in enumerate((now, before)):
                for quantity, weight in weights.items():
                    signed = np.broadcast_to(weight, (2, *where.shape))[:, resource, interval] * [[1], [-1]]
                    column = variable[:, quantity, resource, interval - lag]
                    used = (column >= 0) & (interval >= lag)
                    entries.append((signed[used], row[used], column[used]))
        values, rows, columns = (np.concatenate(part) for part in zip(*entries, strict=True))
        matrix = sparse.csc_array((values, (rows, columns)), shape=(len(floors), possible.sum()))
        limits, gain, most = LinearConstraint(matrix, floors, 0), self.gain[possible], self.most[possible]
        # Without integer variables this is HiGHS's simplex, with less overhead than `linprog`.
        solution = milp(-gain, bounds=Bounds(0, most), constraints=limits)
        pairs = variable[:, self.one_way & possible[UP] & possible[DOWN]]
        if solution.success and -solution.fun > SMALLEST_GAIN and pairs.size:
            # The search allows a little of both ways, which a high price would turn into a gain, so solve again.
            most[_ways_not_taken(gain, most, limits, pairs)] = 0.0
            solution = milp(-gain, bounds=Bounds(0, most), constraints=limits)
        if not solution.success:
            return None
        best[possible] = solution.x
        return best


def _ways_not_taken(gain: np.ndarray, most: np.ndarray, limits: LinearConstraint, pairs: np.ndarray) -> np.ndarray:
    """Of each pair of variables, the one that the best combination leaves at zero when it may not use both."""
    count = pairs.shape[1]
    picks, goes_up = sparse.eye_array(len(gain), format="csr"), sparse.eye_array(count)
    solution = milp(
        np.append(-gain, np.zeros(count)),
        integrality=np.append(np.zeros(len(gain)), np.ones(count)),
        bounds=Bounds(0, np.append(most, np.ones(count))),
        constraints=[
            LinearConstraint(sparse.hstack([limits.A, sparse.csr_array((len(limits.lb), count))]), limits.lb, 0),
            LinearConstraint(sparse.hstack([picks[pairs[UP]], -goes_up]), ub=0),
            LinearConstraint(sparse.hstack([picks[pairs[DOWN]], goes_up]), ub=1),
        ],
    )
    return np.where(solution.x[-count:] > 0.5, pairs[DOWN], pairs[UP]) if solution.success else pairs[UP, :0]
