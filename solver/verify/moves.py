"""A linear program over small moves away from a schedule."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

UP, DOWN = 0, 1
# By quantity, its weight in a sum: a number, an array by resource and interval, or one such for UP and one for DOWN.
Weights = Mapping[int, float | np.ndarray]


class Moves:
    """`most` and `gain` are by direction, quantity, resource and interval. No limit joins two resources."""

    def __init__(self, quantities: int, resources: int, intervals: int) -> None:
        self.most = np.zeros((2, quantities, resources, intervals))
        self.gain = np.zeros_like(self.most)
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
        # Without integer variables this is HiGHS's simplex, with less overhead than `linprog`.
        solution = milp(
            -self.gain[possible], bounds=Bounds(0, self.most[possible]), constraints=LinearConstraint(matrix, floors, 0)
        )
        if not solution.success:
            return None
        best[possible] = solution.x
        return best
