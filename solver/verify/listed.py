"""The constraints that a result lists, as arrays with a row for each."""

import numpy as np

from solver.case import Branch, Interface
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
        # Elements are the branches, then the interfaces and then the supplied constraints.
        case = run.case
        of_network: list[Branch | Interface] = [*(case.branches or ()), *case.interfaces]
        self.elements = Rows("limit on", [*(item.id for item in of_network), *(item.id for item in run.supplied)])
        element_row = {identifier: row for row, identifier in enumerate(self.elements.ids)}
        self.element = np.array([element_row[row.branch or row.interface or row.id] for row in constraints], dtype=int)
        # A supplied constraint's contingency is only a label.
        self.after_outage = np.array([bool(row.branch and row.contingency) for row in constraints], dtype=bool)
        terms = [(item.margin_mw, item.max_shadow_price) for item in of_network]
        terms += [(0.0, item.max_shadow_price) for item in run.supplied]
        self.margin_mw = column(margin_mw for margin_mw, _ in terms)
        own = [terms[row] for row in self.element.tolist()]
        kinds = {kind: row for row, kind in enumerate(dict.fromkeys(own))}
        curves = Penalty.by_row([case.settings.overload_curve(*kind) for kind in kinds])
        self.penalty = curves.take(np.array([kinds[kind] for kind in own], dtype=int))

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
