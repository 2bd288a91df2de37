"""Clarabel, for programs with curvature. HiGHS's own quadratic solver stalls on them."""

from dataclasses import replace

import clarabel
import numpy as np
from scipy import sparse

from solver.backends.program import Program
from solver.errors import SolveError

_NO_ROOM = 1e-9
_USABLE = ("Solved", "AlmostSolved")
# Tried in turn. Steps that go nearly to the boundary are fastest, but now and then they cycle.
_STEP_FRACTIONS = (0.99, 0.9, 0.7)


def minimise(program: Program, time_limit_seconds: float) -> np.ndarray:
    """The program's optimal point, which may stand off its bounds by a rounding error."""
    program = propagate(program)
    free = program.upper - program.lower > _NO_ROOM
    x = np.where(free, 0.0, program.lower)
    if not free.any():
        return x
    lower, upper, matrix = program.lower[free], program.upper[free], program.matrix[:, free]
    used = np.diff(matrix.indptr) > 0
    fixed_part = (program.matrix @ x)[used]
    rows = sparse.vstack([matrix[used], sparse.eye_array(len(lower))], format="csr")
    row_lower = np.concatenate([program.row_lower[used] - fixed_part, lower])
    row_upper = np.concatenate([program.row_upper[used] - fixed_part, upper])
    equal = row_lower == row_upper
    above, below = np.isfinite(row_lower) & ~equal, np.isfinite(row_upper) & ~equal

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, time_limit_seconds
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    settings.tol_feas = 1e-10
    # Every program here is feasible by construction, but one with large numbers can look otherwise.
    settings.tol_infeas_abs = settings.tol_infeas_rel = 0.0
    problem = (
        sparse.csc_matrix(sparse.diags_array(program.curvature[free])),
        program.cost[free],
        sparse.csc_matrix(sparse.vstack([rows[equal], rows[below], -rows[above]])),
        np.concatenate([row_upper[equal], row_upper[below], -row_lower[above]]),
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(below.sum() + above.sum()))],
    )
    for step_fraction in _STEP_FRACTIONS:
        settings.max_step_fraction = step_fraction
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if str(solution.status) in _USABLE:
            x[free] = np.clip(solution.x, lower, upper)
            return x
    raise SolveError(f"Clarabel stopped: {solution.status}")


def propagate(program: Program) -> Program:
    """Fix each variable that an equation leaves no choice. An interior-point method needs room to move."""
    lower, upper = program.lower.copy(), program.upper.copy()
    is_equation = program.row_lower == program.row_upper
    equations, right = program.matrix[is_equation], program.row_upper[is_equation]
    equations.eliminate_zeros()
    pattern = equations.astype(bool).astype(float)
    while True:
        free = upper - lower > _NO_ROOM
        single = np.flatnonzero(pattern @ free == 1)
        if not len(single):
            return replace(program, lower=lower, upper=upper)
        rows = equations[single]
        columns = (pattern[single] @ (free * np.arange(len(free)))).astype(int)
        values = (right[single] - rows @ np.where(free, 0.0, lower)) / (rows @ free)
        lower[columns] = upper[columns] = np.clip(values, lower[columns], upper[columns])
