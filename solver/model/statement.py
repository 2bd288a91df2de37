"""The CVXPY problem while the constraint families are writing it."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.backends.program import Cost, Program, RowKind
from solver.backends.ties import Preference
from solver.case.fields import PenaltyCurve
from solver.network.topology import incidence

_EVERY_ROW = slice(None)


class TieOrder(IntEnum):
    """Energy is shared out first, so that nothing else can bend its pro rata."""

    ENERGY = 0
    OTHER = 1
    IN_ORDER = 2


@dataclass(frozen=True)
class Violation:
    """MW by which some constraints give way, with a row of `steps` for each step of their penalty curves."""

    steps: cp.Variable
    total: cp.Expression
    owner: np.ndarray
    # Dollars for each MW of each step, whatever weight the pass gave it.
    dollars_per_mw: np.ndarray

    def by_owner(self, step_mw: np.ndarray) -> np.ndarray:
        return np.add.reduceat(step_mw, np.unique(self.owner, return_index=True)[1])


class Statement:
    """Every variable has a row for each item and a column for each interval."""

    def __init__(
        self, hours: np.ndarray, interval_weights: np.ndarray | float = 1.0, penalty_factor: float = 1.0
    ) -> None:
        self.hours = hours
        # The objective is in dollars over this, which keeps costs and solver tolerances near $/MWh.
        self.shortest_hours = float(hours.min())
        self.weight = hours / self.shortest_hours
        self.cost_weight = self.weight * interval_weights
        # For shortage, surplus and overloads.
        self.penalty_weight = self.cost_weight * penalty_factor
        self.violations: list[Violation] = []
        # Each variable that puts power into the network, with the matrix that spreads it over buses.
        self.injections: list[tuple[cp.Variable, sparse.csr_array]] = []
        # By bus: their sum with each as near 0 MW as it can stay.
        self.resting_mw: np.ndarray | float = 0.0
        self.constraints: list[tuple[cp.Constraint, RowKind]] = []
        # By variable id.
        self.costs: dict[int, Cost] = {}
        self.constant = 0.0
        self._shares: list[tuple[TieOrder, cp.Variable, np.ndarray | slice, np.ndarray, np.ndarray]] = []

    def variable(self, low: np.ndarray | float, high: np.ndarray, *, integer: bool = False) -> cp.Variable:
        shape = len(high), len(self.hours)
        bounds = [np.array(np.broadcast_to(bound, shape), dtype=float) for bound in (low, high)]
        return self.adopt(cp.Variable(shape, bounds=bounds, integer=integer))

    def adopt(self, variable: cp.Variable) -> cp.Variable:
        """For a bounded variable of another shape."""
        self.costs[variable.id] = Cost(variable)
        return variable

    def inject(self, variable: cp.Variable, to_buses: sparse.csr_array, resting_mw: np.ndarray) -> None:
        self.injections.append((variable, to_buses))
        self.resting_mw = self.resting_mw + to_buses @ resting_mw

    def require(self, constraint: cp.Constraint, kind: RowKind = RowKind.OWN) -> cp.Constraint:
        if constraint.size:
            self.constraints.append((constraint, kind))
        return constraint

    def pay(self, dollars_per_hour: np.ndarray, amount: cp.Variable, slope: np.ndarray | float = 0.0) -> None:
        """Add a cost for each unit of `amount` held through an interval, which rises by `slope` with each."""
        cost = self.costs[amount.id]
        cost.linear = cost.linear + dollars_per_hour * self.cost_weight
        cost.curvature = cost.curvature + slope * self.cost_weight

    def pay_once(self, dollars: np.ndarray, amount: cp.Variable) -> None:
        """Add a cost for each unit of `amount`, however long its interval."""
        cost = self.costs[amount.id]
        cost.linear = cost.linear + dollars / self.shortest_hours

    def pay_constant(self, dollars: float) -> None:
        self.constant += float(dollars) / self.shortest_hours

    def share_ties(
        self,
        order: TieOrder,
        variable: cp.Variable,
        size: np.ndarray,
        rest: np.ndarray | float = 0,
        *,
        rows: np.ndarray | slice = _EVERY_ROW,
        origin: np.ndarray | float = 0,
    ) -> None:
        """Where it costs the same, keep these `rows` at `rest`, one end of their range, or else share by `size`.

        Both are measured from `origin`.
        """
        lowest = variable.bounds[0][rows]
        curvature = np.broadcast_to(self.weight / np.maximum(size, 1e-3), lowest.shape)
        # Without the linear term, an interior-point method would only creep up on the bound.
        pull = self.weight * np.where(rest > 0, -1.0, 1.0) * (lowest >= origin)
        self._shares.append((order, variable, rows, pull - curvature * (origin + rest), curvature))

    def take_in_order(self, variable: cp.Variable, rank: np.ndarray) -> None:
        """Where it costs the same, keep a variable at zero, or else fill its rows by `rank`, from 0 to 1."""
        pull = self.weight * (1 + rank[:, None] / 2)
        self._shares.append((TieOrder.IN_ORDER, variable, _EVERY_ROW, pull, np.zeros(variable.shape)))

    def violation(
        self,
        curves: Sequence[np.ndarray],
        size_mw: np.ndarray,
        *,
        capped: bool = False,
        weight: np.ndarray | None = None,
    ) -> Violation:
        """Priced MW of violation for each curve. They share ties by `size_mw`, and if `capped` stay under it.

        A curve is laid out as `curve_steps` gives it, and may differ by interval. `weight` replaces that of costs.
        """
        owner = np.repeat(np.arange(len(curves)), [curve.shape[1] for curve in curves])
        from_mw, to_mw, price = np.concatenate([curve + np.zeros(len(self.hours)) for curve in curves], axis=1)
        most_mw = size_mw[owner] if capped else np.inf
        steps = self.variable(0.0, np.minimum(to_mw, most_mw) - np.minimum(from_mw, most_mw))
        self.costs[steps.id].linear = price * (self.cost_weight if weight is None else weight)
        self.share_ties(TieOrder.OTHER, steps, size_mw[owner])
        self.violations.append(Violation(steps, incidence(owner, len(curves)) @ steps, owner, price * self.hours))
        return self.violations[-1]

    def compile(self) -> Program:
        return Program.compile(list(self.costs.values()), self.constraints, self.constant)

    def preferences(self, program: Program) -> list[Preference]:
        preferences = []
        for order in TieOrder:
            parts = [
                (program.columns(variable)[rows], *rest) for at, variable, rows, *rest in self._shares if at == order
            ]
            if parts:
                preferences.append(Preference(*(np.concatenate(arrays).ravel() for arrays in zip(*parts, strict=True))))
        return preferences


def scaled(factors: np.ndarray, expression: cp.Expression) -> cp.Expression:
    """Multiply entry by entry. Broadcasting here spares CVXPY its slower general path."""
    return cp.multiply(np.array(np.broadcast_to(factors, expression.shape), dtype=float), expression)


def curve_steps(curve: PenaltyCurve) -> np.ndarray:
    """[3, step, interval]: the MW at which each step begins and ends, and its price, for any number of intervals."""
    to_mw = [np.inf if mw is None else mw for mw, _ in curve]
    return np.array([[0.0, *to_mw[:-1]], to_mw, [price for _, price in curve]])[..., None]


def pick(rows: np.ndarray, count: int) -> sparse.csr_array:
    """The matrix that takes these rows out of `count`. Its transpose puts them back."""
    return sparse.csr_array(
        (np.ones(len(rows)), np.array(rows, dtype=int), np.arange(len(rows) + 1)), (len(rows), count)
    )
