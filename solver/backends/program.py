"""A compiled problem that can still grow."""

from dataclasses import dataclass, field, replace
from typing import Self

import cvxpy as cp
import numpy as np
from scipy import sparse


@dataclass
class Program:
    """Minimise `offset + cost·x + ½ curvature·x²` with `lower ≤ x ≤ upper` and `row_lower ≤ matrix @ x ≤ row_upper`."""

    cost: np.ndarray
    curvature: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    matrix: sparse.csr_array
    row_lower: np.ndarray
    row_upper: np.ndarray
    offset: float = 0.0
    integers: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    _first_column: dict[int, int] = field(default_factory=dict)
    _first_row: dict[int, int] = field(default_factory=dict)

    @classmethod
    def compile(cls, problem: cp.Problem) -> Self:
        """Let CVXPY build the matrices. Every inequality comes out as `row ≤ upper`."""
        data, _, inverse = problem.get_problem_data(cp.HIGHS)
        if "F" in data:
            cost, curvature = data["q"], data["P"].diagonal()
            matrix, right = sparse.vstack([data["A"], data["F"]]), np.concatenate([data["b"], data["G"]])
        else:
            cost, curvature, matrix, right = data["c"], np.zeros(len(data["c"])), data["A"], data["b"]
        compiled = data["param_prob"]
        ends = np.cumsum([0, *(constraint.size for constraint in compiled.constraints)])
        unbounded = np.full(len(cost), np.inf)
        return cls(
            cost=cost,
            curvature=curvature,
            lower=-unbounded if data["lower_bounds"] is None else np.array(data["lower_bounds"], dtype=float),
            upper=unbounded if data["upper_bounds"] is None else np.array(data["upper_bounds"], dtype=float),
            matrix=sparse.csr_array(matrix),
            row_lower=np.where(np.arange(len(right)) < data["dims"].zero, right, -np.inf),
            row_upper=right,
            offset=float(inverse[-1][cp.settings.OFFSET]),
            integers=np.array(data["int_vars_idx"], dtype=int),
            _first_column=compiled.var_id_to_col,
            _first_row={constraint.id: end for constraint, end in zip(compiled.constraints, ends, strict=False)},
        )

    def copy(self) -> Self:
        """One whose costs and bounds can be changed apart."""
        names = "cost", "lower", "upper", "row_lower", "row_upper"
        return replace(self, **{name: getattr(self, name).copy() for name in names})

    def objective(self, x: np.ndarray) -> float:
        return float(self.offset + (self.cost + self.curvature * x / 2) @ x)

    def columns(self, variable: cp.Variable) -> np.ndarray:
        """Where each entry of a variable is, in the variable's shape."""
        return _positions(self._first_column[variable.id], variable.shape)

    def rows(self, constraint: cp.Constraint) -> np.ndarray:
        return _positions(self._first_row[constraint.id], constraint.shape)

    def add_columns(self, cost: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
        """Append variables that only rows added later use, and return their positions."""
        first = len(self.cost)
        self.cost = np.concatenate([self.cost, cost])
        self.curvature = np.concatenate([self.curvature, np.zeros(len(cost))])
        self.lower = np.concatenate([self.lower, lower])
        self.upper = np.concatenate([self.upper, upper])
        self.matrix.resize((len(self.row_upper), len(self.cost)))
        return np.arange(first, len(self.cost))

    def add_rows(self, matrix: sparse.csr_array, upper: np.ndarray) -> np.ndarray:
        """Append `matrix @ x ≤ upper`, and return the rows' positions."""
        first = len(self.row_upper)
        self.matrix = sparse.vstack([self.matrix, matrix], format="csr")
        self.row_lower = np.concatenate([self.row_lower, np.full(len(upper), -np.inf)])
        self.row_upper = np.concatenate([self.row_upper, upper])
        return np.arange(first, len(self.row_upper))


def _positions(first: int, shape: tuple[int, ...]) -> np.ndarray:
    return first + np.arange(np.prod(shape, dtype=int)).reshape(shape, order="F")
