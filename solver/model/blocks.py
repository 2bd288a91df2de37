"""Multi-interval blocks: the same MW in each of their intervals."""

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.model.statement import Statement, curve_steps, pick, scaled


def state_blocks(statement: Statement, continues: np.ndarray, penalty: float, output_mw: cp.Variable) -> None:
    """`continues` is where a resource must keep its MW of the interval before. Limits may force it not to."""
    units = np.flatnonzero(continues.any(axis=1))
    count, continues = continues.shape[1], continues[units]
    change_mw = pick(units, output_mw.shape[0]) @ output_mw @ (sparse.eye_array(count) - sparse.eye_array(count, k=1))
    curve = curve_steps(((None, penalty),)) * np.ones(count)
    curve[2] /= statement.hours
    broken = statement.violation([curve] * len(units), np.ones(continues.shape), weight=statement.weight)
    for sign in (1, -1):
        statement.require(scaled(sign * continues, change_mw) <= broken.total)
