"""Transmission limits, added to the compiled model as shift-factor rows only when a solution needs them."""

import numpy as np
from scipy import sparse

from solver.backends.program import Program
from solver.case import Case
from solver.model.balance import Balance
from solver.model.grid import Grid
from solver.model.limits import MW_TOLERANCE
from solver.model.statement import Statement, curve_steps
from solver.network import BASE_CASE, Loadings

# An unconstrained dispatch overloads many elements that relieving the worst few relieves too.
_FIRST_ROUND_ELEMENTS = 30
# HiGHS drops smaller coefficients itself; Clarabel should see the same rows.
_NEGLIGIBLE_FACTOR = 1e-9


class Transmission:
    def __init__(self, case: Case, grid: Grid, statement: Statement, balance: Balance, program: Program) -> None:
        self._grid, self._security, self._program = grid, grid.security, program
        self._weight = statement.weight
        self._worst_only = case.settings.contingency_penalty == "worst"
        self._steps = curve_steps(case.settings.transmission_curve)
        self._unserved = program.columns(balance.unserved_mw)
        # Supply, all kinds together: its columns by interval, and what each puts into each bus.
        self._supply = np.vstack(
            [self._unserved[:0], *(program.columns(variable) for variable, _ in statement.injections)]
        )
        self._to_buses = sparse.hstack(
            [grid.resources_to_buses[:, :0], *(to_buses for _, to_buses in statement.injections)], format="csr"
        )
        self._unsupplied_flow_mw = grid.power_flow.flows_mw(-grid.demand_mw)
        self._most_elements = _FIRST_ROUND_ELEMENTS
        self._first_violation_column: dict[int, int] = {}

        # The limits in the model, their rows, and the columns by which they give way.
        self.held = Loadings.join([])
        self.rows = np.zeros(0, dtype=int)
        self.violation_columns = np.zeros(0, dtype=int)
        self._steps_of_held = np.zeros((0, self._steps.shape[1]), dtype=int)
        self._hold(self._security.watched(case.watch))

    def flows_mw(self, x: np.ndarray) -> np.ndarray:
        injection_mw = self._to_buses @ x[self._supply] + self._grid.spread(x[self._unserved]) - self._grid.demand_mw
        return self._grid.power_flow.flows_mw(injection_mw)

    def violation_mw(self, x: np.ndarray) -> np.ndarray:
        """How far each limit held gives way in a solution."""
        return x[self._steps_of_held].sum(axis=1)

    def add_rows(self, x: np.ndarray, fraction: float = 1.0) -> bool:
        """Hold the limits that this solution breaks or touches, and say whether there were any.

        A limit that is only touched still matters to the price. With a `fraction` below one, a round that adds anything
        also adds what is that near its limit, which pays when each solve is dear.
        """
        flow_mw = self.flows_mw(x)
        screens = self._security.base_loadings, self._security.contingency_loadings
        if fraction < 1:
            found = self._choose(Loadings.join([screen(flow_mw, fraction, 0.0) for screen in screens]))
            return self._hold(found) if (found.excess_mw > MW_TOLERANCE).any() else False
        # Screening contingencies is the dear part, and pointless while the base case is still moving.
        return any(self._hold(self._choose(screen(flow_mw, 1.0, MW_TOLERANCE))) for screen in screens)

    def shift_factors(self, limits: Loadings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each distinct pair of element and contingency, its factors and its flow with load but no supply.

        The third array gives each entry's pair.
        """
        pairs, pair = np.unique(np.array([limits.element, limits.contingency]), axis=1, return_inverse=True)
        weights = self._security.weights(*pairs)
        return self._grid.power_flow.shift_factors(weights), weights @ self._unsupplied_flow_mw, pair

    def _group(self, limits: Loadings) -> np.ndarray:
        """The same number for an element's contingencies in an interval, and another for its base case."""
        return (limits.element * len(self._weight) + limits.interval) * 2 + (limits.contingency != BASE_CASE)

    def _key(self, limits: Loadings) -> np.ndarray:
        count = len(self._security.contingencies.ids) + 1
        return (self._group(limits) * count + limits.contingency + 1) * 2 + (limits.direction > 0)

    def _choose(self, found: Loadings) -> Loadings:
        """Of each element's limits, those worth a row now: usually just its worst contingency."""
        groups, group = np.unique(self._group(found), return_inverse=True)
        is_held = np.isin(self._key(found), self._key(self.held))
        held_excess_mw = np.full(len(groups), -np.inf)
        np.maximum.at(held_excess_mw, group[is_held], found.excess_mw[is_held])
        held_excess_mw = held_excess_mw[group]
        # Once a branch gives way, each of its overloads pays, or under `worst` none that is smaller matters.
        matters_from_mw = held_excess_mw if self._worst_only else np.minimum(held_excess_mw, 0.0)
        is_new = ~is_held & (found.excess_mw > matters_from_mw - MW_TOLERANCE)
        chosen = is_new & (np.abs(found.excess_mw) <= MW_TOLERANCE)
        if not self._worst_only:
            chosen |= is_new & (held_excess_mw > MW_TOLERANCE)
        new = np.flatnonzero(is_new)
        chosen[new[found[new].worst_by(group[new])]] = True
        found = found[chosen]

        limit_mw = self._security.limit_mw(found.element, found.contingency, found.direction, found.interval)
        by_severity = found.element[np.argsort(-found.excess_mw / np.maximum(limit_mw, 1.0), kind="stable")]
        worst_elements = by_severity[np.sort(np.unique(by_severity, return_index=True)[1])]
        if len(worst_elements) > self._most_elements:
            found = found[np.isin(found.element, worst_elements[: self._most_elements])]
            self._most_elements += self._most_elements // 2
        return found

    def _hold(self, limits: Loadings) -> bool:
        if not len(limits):
            return False
        factors, unsupplied_mw, pair = self.shift_factors(limits)
        interval, direction = limits.interval, limits.direction[:, None]
        by_island = self._grid.topology.by_island
        at_reference = np.stack([(factors * weights) @ by_island.T for weights in self._grid.reference.T])
        violation_columns = self._violation_columns(limits)
        values = np.hstack(
            [
                direction * (factors @ self._to_buses)[pair],
                direction * at_reference[interval, pair],
                -np.ones(violation_columns.shape),
            ]
        )
        columns = np.hstack([self._supply.T[interval], self._unserved.T[interval], violation_columns])
        kept = np.abs(values) > _NEGLIGIBLE_FACTOR
        starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))])
        matrix = sparse.csr_array((values[kept], columns[kept], starts), shape=(len(limits), len(self._program.cost)))
        limit_mw = self._security.limit_mw(limits.element, limits.contingency, limits.direction, interval)
        rows = self._program.add_rows(matrix, limit_mw - limits.direction * unsupplied_mw[pair, interval])
        self.held, self.rows = Loadings.join([self.held, limits]), np.concatenate([self.rows, rows])
        self._steps_of_held = np.vstack([self._steps_of_held, violation_columns])
        return True

    def _violation_columns(self, limits: Loadings) -> np.ndarray:
        """[limit, step of the penalty curve]. Under `worst`, a branch's contingencies share theirs."""
        from_mw, to_mw, price = self._steps
        owners = (self._group(limits) if self._worst_only else self._key(limits)).tolist()
        known = self._first_violation_column
        new = {owner: at for owner, at in zip(owners, limits.interval.tolist(), strict=True) if owner not in known}
        intervals = np.repeat(np.array(list(new.values()), dtype=int), len(price))
        columns = self._program.add_columns(
            np.tile(price, len(new)) * self._weight[intervals],
            np.zeros(len(intervals)),
            np.tile(to_mw - from_mw, len(new)),
        )
        known.update(zip(new, columns[:: len(price)].tolist(), strict=True))
        self.violation_columns = np.concatenate([self.violation_columns, columns])
        return np.array([known[owner] for owner in owners])[:, None] + np.arange(len(price))
