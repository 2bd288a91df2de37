"""A compiled problem that can still grow."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from math import prod
from typing import Self

import cvxpy as cp
import numpy as np
from cvxpy.constraints import Equality
from cvxpy.cvxcore.python.canonInterface import get_problem_matrix
from cvxpy.lin_ops.lin_op import CONSTANT_ID
from scipy import sparse

# Beyond Clarabel's rounding errors.
_CLEAR = 1e-4


class RowKind(IntEnum):
    """It guides the solvers, and never changes the optimum."""

    # A sum over many resources, which can give way at a price. So is every row that is added later.
    SHARED = 0
    # Of one resource, or the like.
    OWN = 1
    # Likewise, and binding for few of them.
    SELDOM = 2


@dataclass
class Cost:
    """`linear·x + ½ curvature·x²` for each entry of a variable."""

    variable: cp.Variable
    linear: np.ndarray | float = 0.0
    curvature: np.ndarray | float = 0.0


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
    # A `RowKind` for each compiled row.
    row_kind: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=int))
    _first_column: dict[int, int] = field(default_factory=dict)
    _first_row: dict[int, int] = field(default_factory=dict)

    @classmethod
    def compile(
        cls, costs: Sequence[Cost], constraints: Sequence[tuple[cp.Constraint, RowKind]], offset: float
    ) -> Self:
        """There is a cost, perhaps of zero, for each variable. Every inequality comes out as `row ≤ upper`.

        The constraints are affine as they stand, so they go straight to CVXPY's matrix builder. The chain of checks and
        reductions that leads there from a `cp.Problem` takes longer than solving a small dispatch.
        """
        variables = [cost.variable for cost in costs]
        first_columns, first_rows = (
            np.cumsum([0, *(each.size for each in items)]).tolist()
            for items in (variables, (c for c, _ in constraints))
        )
        first_column = {variable.id: first for variable, first in zip(variables, first_columns, strict=False)}
        row_count, column_count = first_rows[-1], first_columns[-1]
        trees = [constraint.expr.canonical_form[0] for constraint, _ in constraints]
        flat = get_problem_matrix(
            trees, column_count, first_column, {CONSTANT_ID: 1}, {CONSTANT_ID: 0}, row_count, "CPP"
        )
        # The constants are a last column.
        column, row = np.divmod(flat.indices, row_count)
        kept = (column < column_count) & (flat.data != 0)
        right = -np.bincount(row, flat.data * (column == column_count), row_count)
        is_equation, kind = np.repeat(
            [(isinstance(c, Equality), kind) for c, kind in constraints], np.diff(first_rows), axis=0
        ).T

        def by_column(values: Iterable[np.ndarray | float]) -> np.ndarray:
            tables = (np.broadcast_to(table, each.shape) for table, each in zip(values, variables, strict=True))
            return np.concatenate([table.ravel(order="F") for table in tables], dtype=float)

        return cls(
            cost=by_column(cost.linear for cost in costs),
            curvature=by_column(cost.curvature for cost in costs),
            lower=by_column(variable.bounds[0] for variable in variables),
            upper=by_column(variable.bounds[1] for variable in variables),
            matrix=sparse.csr_array((flat.data[kept], (row[kept], column[kept])), shape=(row_count, column_count)),
            row_lower=np.where(is_equation, right, -np.inf),
            row_upper=right,
            offset=offset,
            integers=np.flatnonzero(by_column(variable.attributes["integer"] for variable in variables)),
            row_kind=kind,
            _first_column=first_column,
            _first_row={constraint.id: first for (constraint, _), first in zip(constraints, first_rows, strict=False)},
        )

    def copy(self) -> Self:
        """One whose costs and bounds can be changed apart."""
        names = "cost", "lower", "upper", "row_lower", "row_upper"
        return replace(self, **{name: getattr(self, name).copy() for name in names})

    def objective(self, x: np.ndarray) -> float:
        return float(self.offset + (self.cost + self.curvature * x / 2) @ x)

    def curved(self) -> np.ndarray:
        return np.flatnonzero((self.curvature > 0) & (self.upper > self.lower))

    def kinds(self) -> np.ndarray:
        """A `RowKind` for every row."""
        return np.pad(self.row_kind, (0, len(self.row_upper) - len(self.row_kind)), constant_values=RowKind.SHARED)

    def extended(self, x: np.ndarray) -> np.ndarray:
        """With zeros for the columns that were added since."""
        return np.concatenate([x, np.zeros(len(self.cost) - len(x))])

    def is_inside(self, x: np.ndarray) -> np.ndarray:
        """By column: whether `x` is clear of both bounds."""
        return (x > self.lower + _CLEAR) & (x < self.upper - _CLEAR)

    def is_broken(self, x: np.ndarray) -> np.ndarray:
        """By row: whether `x` is clearly outside its bounds."""
        return self.room(x) < -_CLEAR

    def cost_to_move(self, reduced_cost: np.ndarray) -> np.ndarray:
        """By column: how far it is from the margin. For one without a cost of its own that says little."""
        has_cost = (self.cost != 0) | (self.curvature > 0)
        return np.where(has_cost & (self.upper > self.lower), np.abs(reduced_cost), np.inf)

    def room(self, x: np.ndarray) -> np.ndarray:
        """By row: how far `x` is inside its bounds, or below zero how far outside."""
        value = self.matrix @ x
        return np.minimum(self.row_upper - value, value - self.row_lower)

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
    return first + np.arange(prod(shape)).reshape(shape, order="F")
