"""The parts into which a dispatch falls without its shared rows: mostly, one for each resource over all intervals."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from solver.backends.program import Program, RowKind

# The block of a shared row, and of a column that was added later.
SHARED = 0
# For each block that breaks a row, how many more have their rows held.
_LOOK_AHEAD = 3


class Blocks:
    def __init__(self, program: Program) -> None:
        self._program = program
        row_count, column_count = program.matrix.shape
        own_rows = np.flatnonzero(program.row_kind != RowKind.SHARED)
        block = connected(program.matrix[own_rows])
        self._count = block.max() + 2
        self._of_column, self._of_row = block[:column_count] + 1, np.full(row_count, SHARED)
        self._of_row[own_rows] = block[column_count:] + 1
        self._is_held = np.zeros(self._count, dtype=bool)

    @property
    def of_column(self) -> np.ndarray:
        return padded(self._of_column, len(self._program.cost))

    def with_any(self, rows: np.ndarray | None = None, columns: np.ndarray | None = None) -> np.ndarray:
        """By block: whether it has one of these."""
        found = np.zeros(self._count, dtype=bool)
        for block, is_marked in ((self._of_row, rows), (self._of_column, columns)):
            if is_marked is not None:
                found[block[is_marked[: len(block)]]] = True
        return found

    def rows_to_hold(self, is_broken: np.ndarray, reduced_cost: np.ndarray) -> np.ndarray:
        """All the rows of the blocks that break one, and of a few more that were not asked for before.

        A unit that its ramp holds back leaves the work to the next nearest the margin, and so on down the line.
        """
        breaking = self.with_any(rows=is_broken)
        self._is_held |= breaking
        distance = np.full(self._count, np.inf)
        np.minimum.at(distance, self._of_column, self._program.cost_to_move(reduced_cost)[: len(self._of_column)])
        self._is_held |= nearest(np.where(self._is_held, np.inf, distance), _LOOK_AHEAD * breaking.sum())
        return is_broken | self._rows_of(self._is_held)

    def rows_beside(self, is_broken: np.ndarray) -> np.ndarray:
        """All the rows of the blocks that break one."""
        return is_broken | self._rows_of(self.with_any(rows=is_broken))

    def _rows_of(self, is_chosen: np.ndarray) -> np.ndarray:
        return padded(is_chosen[self._of_row] & (self._of_row != SHARED), len(self._program.row_upper))


def nearest(distance: np.ndarray, count: float) -> np.ndarray:
    """By entry: whether it is among the `count` least, and finite."""
    chosen = np.zeros(len(distance), dtype=bool)
    chosen[np.argsort(distance, kind="stable")[: int(count)]] = True
    return chosen & np.isfinite(distance)


def connected(matrix: sparse.csr_array) -> np.ndarray:
    """A number for each column and then for each row, the same for all that the matrix's entries join."""
    starts = np.concatenate([np.zeros(matrix.shape[1], dtype=matrix.indptr.dtype), matrix.indptr])
    graph = sparse.csr_array((matrix.data, matrix.indices, starts), shape=(sum(matrix.shape),) * 2)
    return connected_components(graph, directed=False)[1]


def padded(values: np.ndarray, count: int) -> np.ndarray:
    """With zeros for what a program has gained since."""
    return np.concatenate([values, np.zeros(count - len(values), dtype=values.dtype)])
