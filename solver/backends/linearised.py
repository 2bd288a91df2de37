"""Linear programs that stand in for one with curvature."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from solver.backends.highs import Highs
from solver.backends.program import Program

MARGINAL_COST_TOLERANCE = 2e-4
# However steep, a curve must be seen as free to move, and able to take up rounding errors.
_LEAST_REACH = 0.01
# Where a curve is cut into steps on each side of a point, as distances in marginal cost.
_CUTS = np.concatenate([[0.0], 1e-6 * 3.0 ** np.arange(16), [np.inf]])


def by_secants(program: Program) -> Program:
    """Each curve at its average price."""
    curved, cost = program.curved(), program.cost.copy()
    cost[curved] += program.curvature[curved] * (program.lower[curved] + program.upper[curved]) / 2
    return replace(program, cost=cost)


def by_tangents(program: Program, point: np.ndarray, kink: float) -> Program:
    """Each curve as its tangent at `point`, bent up a little on both sides, with a mirror column for moves down.

    A curve can move only just far enough to show that `point` is not the optimum. So that there still is a solution,
    a row that `point` breaks gives way to it.
    """
    curved = program.curved()
    at, curvature = point[curved].clip(program.lower[curved], program.upper[curved]), program.curvature[curved]
    slope = program.cost[curved] + curvature * at
    reach = np.maximum(2 * MARGINAL_COST_TOLERANCE / curvature, _LEAST_REACH)
    cost, lower, upper = program.cost.copy(), program.lower.copy(), program.upper.copy()
    cost[curved], lower[curved], upper[curved] = slope + kink, at, np.minimum(upper[curved], at + reach)
    value, is_broken = program.matrix @ point, program.is_broken(point)
    return Program(
        cost=np.concatenate([cost, kink - slope]),
        curvature=np.zeros(len(cost) + len(curved)),
        lower=np.concatenate([lower, np.zeros(len(curved))]),
        upper=np.concatenate([upper, np.minimum(at - program.lower[curved], reach)]),
        matrix=sparse.hstack([program.matrix, -program.matrix[:, curved]], format="csr"),
        row_lower=np.where(is_broken, np.minimum(program.row_lower, value), program.row_lower),
        row_upper=np.where(is_broken, np.maximum(program.row_upper, value), program.row_upper),
    )


def sharpened(program: Program, point: np.ndarray, time_limit_seconds: float) -> np.ndarray:
    """A better point, from the simplex on steps that are finest around the present one.

    Clarabel's error is relative to the whole objective, so beside a large penalty it can exceed a price's.
    """
    curved = program.curved()
    at, curvature = point[curved], program.curvature[curved]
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
    point, moves = np.split(Highs(stepped, time_limit_seconds).solve().x, [len(lower)])
    np.add.at(point, curved[column], sign * moves)
    return np.clip(point, program.lower, program.upper)
