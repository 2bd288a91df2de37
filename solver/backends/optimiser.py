"""One front for linear and quadratic programs, which ends both at a simplex vertex."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solver.backends import interior
from solver.backends.highs import Highs, Vertex
from solver.backends.program import Program
from solver.errors import SolveError

# Tried in turn; the first that exceeds Clarabel's error in marginal cost holds the simplex at Clarabel's point.
_KINKS = (1e-6, 1e-5, 1e-4)
_MARGINAL_COST_TOLERANCE = 2e-4
# Where a curve is cut into steps on each side of a point, as distances in marginal cost.
_CUTS = np.concatenate([[0.0], 1e-6 * 3.0 ** np.arange(16), [np.inf]])
_MOST_SHARPENINGS = 30


@dataclass(frozen=True)
class Optimum:
    """A solved linear program with the same solutions and duals as the original one.

    Each curved column of the original keeps its position here for moves up from its optimal value, and gains a mirror
    column, after all the others, for moves down.
    """

    highs: Highs
    vertex: Vertex
    curved: np.ndarray

    def original(self, x: np.ndarray) -> np.ndarray:
        """A point of this program as one of the original."""
        count = len(x) - len(self.curved)
        point = x[:count].copy()
        point[self.curved] -= x[count:]
        return point


class Optimiser:
    """Solves a program again each time that rows have been added to it."""

    def __init__(self, program: Program, time_limit_seconds: float) -> None:
        self._program, self._time_limit_seconds = program, time_limit_seconds
        self._curved = np.flatnonzero((program.curvature > 0) & (program.upper > program.lower))
        self._highs = Highs(program, time_limit_seconds)

    def worth(self, columns: np.ndarray) -> np.ndarray:
        """What one more of each column would save in the last solution; NaN where that has no duals."""
        if len(self._curved):
            return np.full(columns.shape, np.nan)
        return self._program.cost[columns] - self._vertex.reduced_cost[columns]

    def solve(self) -> np.ndarray:
        if len(self._curved):
            self._point = interior.minimise(self._program, self._time_limit_seconds)
        else:
            self._vertex = self._highs.solve()
            self._point = self._vertex.x
        return self._point

    def optimum(self) -> Optimum:
        """The last solution as a vertex, from which ties can be shared and exact duals read."""
        if not len(self._curved):
            return Optimum(self._highs, self._vertex, self._curved)
        for _ in range(_MOST_SHARPENINGS):
            for kink in _KINKS:
                highs = Highs(self._linearised(kink), self._time_limit_seconds)
                optimum = Optimum(highs, highs.solve(), self._curved)
                moved = np.abs(optimum.original(optimum.vertex.x) - self._point)
                if (moved * self._program.curvature).max() <= _MARGINAL_COST_TOLERANCE:
                    return optimum
            self._point = self._sharpened()
        raise SolveError("Clarabel's solution is too inexact to price")

    def _sharpened(self) -> np.ndarray:
        """A better point, from the simplex on steps that are finest around the present one.

        Clarabel's error is relative to the whole objective, so beside a large penalty it can exceed a price's.
        """
        program, curved, at = self._program, self._curved, self._point[self._curved]
        curvature = program.curvature[curved]
        room = np.array([program.upper[curved] - at, at - program.lower[curved]])
        # [side, cut, curved column]
        cuts = np.minimum(_CUTS[:, None] / curvature, room[:, None, :])
        side, step, column = np.nonzero(np.diff(cuts, axis=1) > 0)
        near, far, sign = cuts[side, step, column], cuts[side, step + 1, column], 1 - 2 * side
        slope = (program.cost[curved] + curvature * at)[column]
        lower, upper = program.lower.copy(), program.upper.copy()
        lower[curved] = upper[curved] = at
        stepped = Program(
            cost=np.concatenate([program.cost, sign * slope + curvature[column] * (near + far) / 2]),
            curvature=np.zeros(len(lower) + len(column)),
            lower=np.concatenate([lower, np.zeros(len(column))]),
            upper=np.concatenate([upper, far - near]),
            matrix=sparse.hstack([program.matrix, program.matrix[:, curved[column]] * sign], format="csr"),
            row_lower=program.row_lower,
            row_upper=program.row_upper,
        )
        point, moves = np.split(Highs(stepped, self._time_limit_seconds).solve().x, [len(lower)])
        np.add.at(point, curved[column], sign * moves)
        return np.clip(point, program.lower, program.upper)

    def _linearised(self, kink: float) -> Program:
        """Replace each curve by its tangent at the solution, bent up a little on both sides of it."""
        program, curved, at = self._program, self._curved, self._point[self._curved]
        slope = program.cost[curved] + program.curvature[curved] * at
        cost, lower = program.cost.copy(), program.lower.copy()
        cost[curved], lower[curved] = slope + kink, at
        return Program(
            cost=np.concatenate([cost, kink - slope]),
            curvature=np.zeros(len(cost) + len(curved)),
            lower=np.concatenate([lower, np.zeros(len(curved))]),
            upper=np.concatenate([program.upper, at - program.lower[curved]]),
            matrix=sparse.hstack([program.matrix, -program.matrix[:, curved]], format="csr"),
            row_lower=program.row_lower,
            row_upper=program.row_upper,
        )
