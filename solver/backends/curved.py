"""Solving a quadratic program, and ending at a simplex vertex all the same.

The simplex and Clarabel take turns. Clarabel finds the best point of a working set. The simplex then tries the whole
program along its tangents there: if it stays, that is the optimum, and if not, the columns that it moves join the set.
"""

import numpy as np

from solver.backends import linearised
from solver.backends.highs import Highs
from solver.backends.optimiser import Optimiser, Optimum
from solver.backends.program import Program
from solver.backends.working_set import STILL, Bend, WorkingSet
from solver.errors import SolveError

# Tried in turn; the first that exceeds Clarabel's error in marginal cost holds the simplex at Clarabel's point.
_KINKS = (1e-6, 1e-5, 1e-4)
_MOST_SHARPENINGS = 30
_STALLED_MW = 0.01


def optimiser_for(program: Program, time_limit_seconds: float) -> Optimiser:
    return (CurvedOptimiser if len(program.curved()) else Optimiser)(program, time_limit_seconds)


class CurvedOptimiser(Optimiser):
    def __init__(self, program: Program, time_limit_seconds: float) -> None:
        super().__init__(program, time_limit_seconds)
        self._time_limit_seconds, self._curved = time_limit_seconds, program.curved()
        self._guesses: list[np.ndarray] = []
        self._working: WorkingSet | None = None
        # While the set still grows, it pays to try even a point that breaks a row.
        self._is_widening = True
        self._sharpenings = 0
        # Whether the last step all but stood still, so that a bend no longer matters.
        self.has_stalled = False

    def guess(self) -> np.ndarray:
        """A quick solution, with each curve at its average price and without the rows that seldom bind.

        As rows are added, guesses swing from one side of the optimum to the other, so `point` is the mean of the later.
        """
        self._highs.program = linearised.by_secants(self._program)
        self._vertex = self._highs.solve_held()
        self._guesses.append(self._vertex.x)
        later = self._guesses[len(self._guesses) // 2 :]
        self.point = np.mean([self._program.extended(x) for x in later], axis=0)
        return self._vertex.x

    def step(self, bend: Bend | None = None) -> Optimum | None:
        """A `bend` guides the move, but not where the steps end."""
        program = self._program
        if not self._guesses:
            self.guess()
        is_solved, self._solved_shape = self._solved_shape == program.matrix.shape, None
        is_stale, self.point = len(self.point) < len(program.cost), program.extended(self.point)
        is_feasible = not program.is_broken(self.point).any()
        if self._working is None:
            self._working = WorkingSet(program, self._blocks, self.point, program.extended(self._vertex.reduced_cost))
        elif (
            not is_stale
            and not self._working.overlooks_a_row(self.point)
            and (is_feasible or is_solved or self._is_widening)
        ):
            for kink in _KINKS:
                optimum, moved, is_new = self._tried(self._working, kink)
                self._is_widening = is_new[self._curved].any()
                if is_feasible and self._is_near(moved) and not self._is_widening:
                    self.point, self._sharpenings = optimum.original(optimum.vertex.x), 0
                    return optimum
                if is_new.any() or not is_solved:
                    self._working.widen(is_new, self.point, optimum.vertex.reduced_cost)
                    break
            else:
                self._sharpen(self._working)
                return None
        before, self.point = self.point, self._working.minimise(self.point, bend, self._time_limit_seconds)
        self.has_stalled = bool(np.abs(self.point - before)[self._curved].max() < _STALLED_MW)
        self._solved_shape = program.matrix.shape if bend is None or self.has_stalled else None
        return None

    def _tried(self, working: WorkingSet, kink: float) -> tuple[Optimum, np.ndarray, np.ndarray]:
        """Where the simplex goes from `point`; how far it moves each column; and which of those are not in the set."""
        tangents = linearised.by_tangents(self._program, self.point, kink)
        highs = Highs(tangents, self._time_limit_seconds, working.rows_to_try(self.point))
        while True:
            self._vertex = highs.solve_held()
            optimum = Optimum(highs, self._vertex, self._curved)
            moved, is_broken = np.abs(optimum.original(self._vertex.x) - self.point), highs.broken(self._vertex.x)
            is_new = (moved > STILL) & ~working.is_in
            # Where it would end does not matter, once the set is known to be too small.
            if not is_broken.any() or (is_new.any() and not self._is_near(moved)):
                return optimum, moved, is_new
            highs.hold(self._blocks.rows_beside(is_broken))

    def _is_near(self, moved: np.ndarray) -> bool:
        return (moved * self._program.curvature).max() <= linearised.MARGINAL_COST_TOLERANCE

    def _sharpen(self, working: WorkingSet) -> None:
        self._sharpenings += 1
        if self._sharpenings > _MOST_SHARPENINGS:
            raise SolveError("Clarabel's solution is too inexact to price")
        self.point = linearised.sharpened(working.around(self.point), self.point, self._time_limit_seconds)
        self._solved_shape = self._program.matrix.shape
