"""A mixed-integer program built one variable and one row at a time."""

import math

from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp


def at(series, interval, absent=None):
    if series is None:
        return absent
    return series[interval] if isinstance(series, tuple) else series


class Program:
    def __init__(self):
        self.constant = 0.0
        # These scale the costs, and the penalty curves, of whatever is added next.
        self.weight = self.penalty_factor = 1.0
        self._variables, self._rows, self._entries = [], [], []

    def variable(self, low=0.0, high=math.inf, cost=0.0, integer=False):
        self._variables.append((low, high, cost * self.weight, integer))
        return len(self._variables) - 1

    def free(self):
        return self.variable(-math.inf)

    def row(self, terms, low=-math.inf, high=math.inf):
        self._entries += [(weight, len(self._rows), variable) for variable, weight in terms]
        self._rows.append((low, high))

    def penalty(self, curve, hours, most=math.inf):
        """A variable for the MW violated, which is paid for along `curve`."""
        total, steps, begin = self.variable(0, most), [], 0
        for end, price in curve:
            width = math.inf if end is None else end - begin
            steps.append((self.variable(0, width, price * hours * self.penalty_factor), -1))
            begin = end
        self.row([(total, 1), *steps], 0, 0)
        return total

    def minimum(self):
        low, high, cost, integer = zip(*self._variables, strict=True)
        weights, rows, columns = zip(*self._entries, strict=True)
        matrix = sparse.csr_array((weights, (rows, columns)), shape=(len(self._rows), len(cost)))
        solution = milp(
            cost,
            integrality=integer,
            bounds=Bounds(low, high),
            constraints=LinearConstraint(matrix, *zip(*self._rows, strict=True)),
            options={"mip_rel_gap": 0},
        )
        assert solution.success, solution.message
        return solution.fun + self.constant
