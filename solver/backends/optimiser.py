"""Solving a linear program that changes between steps, and what any optimiser ends with."""

from dataclasses import dataclass

import numpy as np

from solver.backends.blocks import Blocks
from solver.backends.highs import Highs, Vertex
from solver.backends.program import Program, RowKind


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
    def __init__(self, program: Program, time_limit_seconds: float) -> None:
        self._program, self._blocks = program, Blocks(program)
        self._highs = Highs(program, time_limit_seconds, program.kinds() != RowKind.SELDOM)
        self.point = np.zeros(0)
        # The size of the program, while `point` is the best of the part of it that was solved.
        self._solved_shape: tuple[int, int] | None = None

    def worth(self, columns: np.ndarray) -> np.ndarray:
        """What one more of each column would save, as the simplex last saw it."""
        return self._program.cost[columns] - self._vertex.reduced_cost[columns]

    def solve(self) -> Optimum:
        while (optimum := self.step()) is None:
            pass
        return optimum

    def step(self) -> Optimum | None:
        """Move `point` nearer to the optimum, and return that once it is reached.

        Rows that the caller adds move a solution far, so those that seldom bind wait until it has none to add.
        """
        if self._solved_shape == self._program.matrix.shape:
            self._highs.hold(self._blocks.rows_to_hold(self._highs.broken(self.point), self._vertex.reduced_cost))
        self._vertex: Vertex = self._highs.solve_held()
        self.point = self._vertex.x
        if self._highs.broken(self.point).any():
            self._solved_shape = self._program.matrix.shape
            return None
        self._solved_shape = None
        return Optimum(self._highs, self._vertex, np.zeros(0, dtype=int))
