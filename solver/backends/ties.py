"""Choosing one among equally good solutions, by a rule instead of by the solver's path."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from solver.backends import interior
from solver.backends.blocks import connected
from solver.backends.highs import Highs
from solver.backends.optimiser import Optimum
from solver.backends.program import Program
from solver.errors import SolveError

# A smaller reduced cost or dual than this is a tie.
_TIED = 3e-7
_SNAP = 1e-7
_FEASIBLE = 1e-6


@dataclass(frozen=True)
class Preference:
    """Among optimal solutions, minimise `cost·x + ½ curvature·x²` over these columns."""

    columns: np.ndarray
    cost: np.ndarray
    curvature: np.ndarray


def share(optimum: Optimum, preferences: Sequence[Preference], time_limit_seconds: float) -> np.ndarray:
    """The optimal solution that best meets each preference in turn, as a point of the original program."""
    program, vertex = optimum.highs.program, optimum.vertex
    # Complementary slackness: the optimal solutions are the feasible ones that leave these columns and rows alone.
    free = (np.abs(vertex.reduced_cost) <= _TIED) & (program.upper > program.lower)
    held = (np.abs(vertex.dual) > _TIED) | (program.row_lower == program.row_upper)
    basic_columns, basic_rows = optimum.highs.basic()
    x = np.clip(vertex.x, program.lower, program.upper)
    if not np.delete(free, basic_columns).any() and np.delete(held, basic_rows).all():
        return optimum.original(x)

    # Curved columns have one optimal value already.
    free[optimum.curved] = False
    free[len(free) - len(optimum.curved) :] = False
    lower, upper = np.where(free, program.lower, x), np.where(free, program.upper, x)
    for preference in preferences:
        # Stated around the current point, so that its rounding errors cannot make the rest infeasible.
        value = program.matrix @ x
        cost, curvature = np.zeros((2, len(x)))
        cost[preference.columns], curvature[preference.columns] = preference.cost, preference.curvature
        face = interior.propagate(
            replace(
                program,
                cost=cost,
                curvature=curvature,
                lower=lower,
                upper=upper,
                row_lower=np.where(held, value, np.minimum(program.row_lower, value)),
                row_upper=np.where(held, value, np.maximum(program.row_upper, value)),
            )
        )
        if (face.upper > face.lower)[preference.columns].any():
            x = _best(_near(face, x, preference.columns), x, time_limit_seconds)
        lower[preference.columns] = upper[preference.columns] = x[preference.columns]
    for bound in (program.lower, program.upper):
        x = np.where(np.abs(x - bound) < _SNAP, bound, x)
    return optimum.original(x)


def _near(face: Program, x: np.ndarray, columns: np.ndarray) -> Program:
    """With every column held at `x` that no chain of rows ties to these."""
    free = np.flatnonzero(face.upper > face.lower)
    part = connected(face.matrix[:, free])[: len(free)]
    apart = free[~np.isin(part, part[np.isin(free, columns)])]
    lower, upper = face.lower.copy(), face.upper.copy()
    lower[apart] = upper[apart] = x[apart]
    return replace(face, lower=lower, upper=upper)


def _best(face: Program, x: np.ndarray, time_limit_seconds: float) -> np.ndarray:
    if face.curvature.any():
        # A face without an interior can defeat Clarabel. An uneven share is then better than no dispatch.
        with suppress(SolveError):
            shared = interior.minimise(face, time_limit_seconds)
            value = face.matrix @ shared
            if np.maximum(value - face.row_upper, face.row_lower - value).max(initial=0.0) <= _FEASIBLE:
                return shared
    return _lowest(face, x, time_limit_seconds)


def _lowest(face: Program, x: np.ndarray, time_limit_seconds: float) -> np.ndarray:
    """The best vertex for the linear cost, found as a move from its feasible point `x` in the columns that can move."""
    free = face.upper - face.lower > _SNAP
    matrix, value = face.matrix[:, free], face.matrix @ x
    used = np.diff(matrix.indptr) > 0
    moves = Program(
        cost=face.cost[free],
        curvature=face.curvature[free],
        lower=np.minimum(face.lower - x, 0.0)[free],
        upper=np.maximum(face.upper - x, 0.0)[free],
        matrix=matrix[used],
        row_lower=(face.row_lower - value)[used],
        row_upper=(face.row_upper - value)[used],
    )
    x = x.copy()
    if free.any():
        x[free] += Highs(moves, time_limit_seconds).solve().x
    return x
