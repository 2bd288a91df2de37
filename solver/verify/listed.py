"""The constraints that a result lists, as arrays with a row for each."""

import numpy as np

from solver.verify.findings import Rows
from solver.verify.penalties import Penalty
from solver.verify.published import Published, column
from solver.verify.shape import CONSTRAINT_LISTS


class Listed:
    def __init__(self, run: Published) -> None:
        constraints = run.result.constraints
        self.rows = Rows("constraint", [row.id for row in constraints])
        self.flow_mw, self.direction, self.limit_mw, self.shadow_price, self.violation_mw, relaxed = (
            np.array([getattr(row, name) for row in constraints], dtype=float).reshape(-1, len(run.minutes))
            for name in CONSTRAINT_LISTS
        )
        self.relaxed = relaxed == 1
        # Elements are the branches and then the interfaces.
        element_ids = [*run.branches.ids, *(interface.id for interface in run.case.interfaces)]
        element_row = {identifier: row for row, identifier in enumerate(element_ids)}
        self.element = np.array([element_row[row.branch or row.interface or ""] for row in constraints], dtype=int)
        self.after_outage = np.array([row.contingency is not None for row in constraints], dtype=bool)
        case = run.case
        self.margin_mw = column([*(b.margin_mw for b in case.branches or ()), *(i.margin_mw for i in case.interfaces)])
        curves = Penalty.by_row([case.settings.overload_curve(0.0), case.settings.overload_curve(1.0)])
        self.penalty = curves.take((self.margin_mw[self.element, 0] > 0).astype(int))

        # Constraints with the same payer share one penalty, that of the worst among them.
        self.payer = np.arange(len(constraints))
        if run.case.settings.contingency_penalty == "worst":
            keys = np.where(self.after_outage, -1 - self.element, self.payer)
            self.payer = np.unique(keys, return_inverse=True)[1]
        self.first_of_payer = np.unique(self.payer, return_index=True)[1]
        self.payer_penalty = self.penalty.take(self.first_of_payer)

    def worst_by_payer(self, values: np.ndarray) -> np.ndarray:
        worst = np.full((self.payer.max(initial=-1) + 1, values.shape[1]), -np.inf)
        np.maximum.at(worst, self.payer, values)
        return worst
