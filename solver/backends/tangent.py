"""Choosing one among equally good duals, by asking how the optimum responds to a nudge."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solver.backends.highs import Vertex
from solver.backends.optimiser import Optimum
from solver.errors import SolveError

_ACTIVE = 1e-6
_FURTHEST = 1e7
# Above the solver's tolerance, and below a published price's last digit.
_RELUCTANCE = 4e-7


@dataclass(frozen=True)
class Nudge:
    """Let some fixed columns move within new bounds at a cost, and raise the upper bound of some rows."""

    columns: np.ndarray
    cost: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    rows: np.ndarray
    loosened_by: np.ndarray


class Tangent:
    """The program of moves away from an optimum, limited only by the bounds that the optimum touches.

    Its feasible duals are exactly the optimal duals of the original. Having no other bounds it has no scale, so a nudge
    can be far above the solver's tolerance and still count as infinitely small. It takes over the optimum's
    HiGHS model.
    """

    def __init__(self, optimum: Optimum, last_resorts: np.ndarray) -> None:
        """Of the columns in `last_resorts`, those at zero stay there if another move costs the same."""
        self._highs = optimum.highs
        program, vertex = optimum.highs.program, optimum.vertex
        lower, upper = _cone(vertex.x, program.lower, program.upper)
        row_lower, row_upper = _cone(vertex.row_value, program.row_lower, program.row_upper)
        cost = program.cost.copy()
        cost[last_resorts[vertex.x[last_resorts] < _ACTIVE]] += _RELUCTANCE
        self._moves = replace(program, cost=cost, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)
        # Without one of these, a move could go on without end.
        self._highs.hold(np.isfinite(row_lower) | np.isfinite(row_upper))

    def respond(self, nudge: Nudge) -> Vertex:
        self._highs.program = moves = self._moves.copy()
        columns = nudge.columns
        moves.cost[columns], moves.lower[columns], moves.upper[columns] = nudge.cost, nudge.lower, nudge.upper
        moves.row_upper[nudge.rows] += nudge.loosened_by
        with suppress(SolveError):
            return self._highs.solve()
        # A direction whose gain was within the optimum's tolerance can be followed without end here.
        moves.lower, moves.upper = np.clip([moves.lower, moves.upper], -_FURTHEST, _FURTHEST)
        return self._highs.solve()


def _cone(value: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.where(value - lower < _ACTIVE, 0.0, -np.inf), np.where(upper - value < _ACTIVE, 0.0, np.inf)
