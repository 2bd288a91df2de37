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
Bounds = tuple[np.ndarray, np.ndarray]


def minimise(program: Program, time_limit_seconds: float, more_curvature: sparse.csr_array | None = None) -> np.ndarray:
    """The program's optimal point, which may stand off its bounds by a rounding error."""
    program = propagate(program)
    free = program.upper - program.lower > _NO_ROOM
    x = np.where(free, 0.0, program.lower)
    if not free.any():
        return x
    matrix, fixed_part = program.matrix[:, free], program.matrix @ x
    cost, hessian = program.cost[free], sparse.diags_array(program.curvature[free])
    if more_curvature is not None:
        cost, hessian = cost + (more_curvature @ x)[free], hessian + more_curvature[free][:, free]
    lower, upper = program.lower[free], program.upper[free]
    row_lower, row_upper = program.row_lower - fixed_part, program.row_upper - fixed_part
    used = _can_bind(matrix, (lower, upper), (row_lower, row_upper))
    x[free] = _solve(
        hessian, cost, (lower, upper), matrix[used], (row_lower[used], row_upper[used]), time_limit_seconds
    )
    return x


def _can_bind(matrix: sparse.csr_array, bounds: Bounds, row_bounds: Bounds) -> np.ndarray:
    rising, falling = matrix.maximum(0.0), matrix.minimum(0.0)
    least, most = (rising @ one + falling @ other for one, other in (bounds, bounds[::-1]))
    return ((least < row_bounds[0]) | (most > row_bounds[1])) & (least < most)


def _solve(
    hessian: sparse.sparray,
    cost: np.ndarray,
    bounds: Bounds,
    matrix: sparse.csr_array,
    row_bounds: Bounds,
    time_limit_seconds: float,
) -> np.ndarray:
    rows = sparse.vstack([matrix, sparse.eye_array(len(cost), format="csr")], format="csr")
    row_lower, row_upper = np.hstack([row_bounds, bounds])
    equal = row_lower == row_upper
    above, below = np.isfinite(row_lower) & ~equal, np.isfinite(row_upper) & ~equal

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, time_limit_seconds
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-12
    # Left to choose, Clarabel takes a supernodal method for dense rows, which is several times slower on these.
    settings.direct_solve_method = "qdldl"
    settings.tol_feas = 1e-10
    # Every program here is feasible by construction, but one with large numbers can look otherwise.
    settings.tol_infeas_abs = settings.tol_infeas_rel = 0.0
    problem = (
        sparse.csc_matrix(sparse.triu(hessian)),
        cost,
        sparse.csc_matrix(sparse.vstack([rows[equal], rows[below], -rows[above]])),
        np.concatenate([row_upper[equal], row_upper[below], -row_lower[above]]),
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(below.sum() + above.sum()))],
    )
    for step_fraction in _STEP_FRACTIONS:
        settings.max_step_fraction = step_fraction
        solution = clarabel.DefaultSolver(*problem, settings).solve()
        if str(solution.status) in _USABLE:
            return np.clip(solution.x, *bounds)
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
