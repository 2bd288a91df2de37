"""Transmission limits, added to the compiled model as shift-factor rows only when a solution needs them."""

import numpy as np

from solver.case import Case
from solver.model.flows import Flows
from solver.model.limits import MW_TOLERANCE
from solver.model.statement import curve_steps
from solver.network import BASE_CASE, Loadings

# An unconstrained dispatch overloads many elements that relieving the worst few relieves too.
_FIRST_ROUND_ELEMENTS = 30


class Transmission:
    """The limits of one topology."""

    def __init__(self, case: Case, flows: Flows, expected: Loadings | None) -> None:
        """It holds the `expected` limits from the start, or else those that the case watches."""
        self._flows, self._security, self._program = flows, flows.network.security, flows.program
        self._weight = flows.weight
        self._worst_only = case.settings.contingency_penalty == "worst"
        curves = [case.settings.overload_curve(e.margin_mw, e.max_shadow_price) for e in self._security.elements]
        distinct = {
            curve: number for number, curve in enumerate(dict.fromkeys([case.settings.transmission_curve, *curves]))
        }
        self._curves = _aligned(list(map(curve_steps, distinct)))
        self._curve_of = np.array([distinct[curve] for curve in curves], dtype=int)
        self._most_elements = _FIRST_ROUND_ELEMENTS
        self._first_slack_column: dict[int, int] = {}

        # The limits in the model and their rows. Each has slack columns: one for each step of its penalty curve, and a
        # last that is held at the MW by which it is relaxed. Under `worst`, a branch's contingencies share theirs.
        self.held = Loadings.join([])
        self.rows = np.zeros(0, dtype=int)
        self.slack = np.zeros((0, self._curves.shape[2] + 1), dtype=int)
        self._hold(self._security.watched(case.watch) if expected is None else expected)

    def violation_mw(self, x: np.ndarray) -> np.ndarray:
        """How far each limit held gives way in a solution, beyond any relaxation."""
        return x[self.slack[:, :-1]].sum(axis=1)

    def excess_mw(self, x: np.ndarray) -> np.ndarray:
        """How far each limit held is exceeded, as it was given."""
        return (self._program.matrix @ x - self._program.row_upper)[self.rows] + x[self.slack].sum(axis=1)

    def penalty_per_hour(self, x: np.ndarray) -> np.ndarray:
        """By interval, from the limits as they were given."""
        _, first, payer = np.unique(self.slack[:, 0], return_index=True, return_inverse=True)
        worst_mw = np.zeros(len(first))
        np.maximum.at(worst_mw, payer, self.excess_mw(x))
        from_mw, to_mw, price = self._curves[self._curve_of[self.held.element[first]]].transpose(1, 0, 2)
        dollars = (price * (np.clip(worst_mw[:, None], from_mw, to_mw) - from_mw)).sum(axis=1)
        return np.bincount(self.held.interval[first], dollars * (worst_mw > MW_TOLERANCE), len(self._weight))

    def add_rows(self, x: np.ndarray, fraction: float = 1.0) -> bool:
        """Hold the limits that this solution breaks or touches, and say whether there were any.

        A limit that is only touched still matters to the price. With a `fraction` below one, a round that adds anything
        also adds what is that near its limit, which pays when each solve is dear.
        """
        flow_mw = self._flows.of(x)
        screens = self._security.base_loadings, self._security.contingency_loadings
        if fraction < 1:
            found = self._choose(Loadings.join([screen(flow_mw, fraction, 0.0) for screen in screens]))
            return self._hold(found) if (found.excess_mw > MW_TOLERANCE).any() else False
        # Screening contingencies is the dear part, and pointless while the base case is still moving.
        return any(self._hold(self._choose(screen(flow_mw, 1.0, MW_TOLERANCE))) for screen in screens)

    def shift_factors(self, limits: Loadings) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each distinct element, contingency and direction, its factors and its flow with load but no supply.

        The third array gives each entry's row in the first two.
        """
        keys = np.array([limits.element, limits.contingency, limits.direction])
        (element, contingency, direction), chosen = np.unique(keys, axis=1, return_inverse=True)
        weights, sign = self._security.weights(element, contingency), direction[:, None]
        factors = self._flows.network.power_flow.shift_factors(weights)
        return sign * factors, sign * (weights @ self._flows.unsupplied_mw), chosen

    def _group(self, limits: Loadings) -> np.ndarray:
        """The same number for an element's contingencies in an interval, and another for its base case."""
        return (limits.element * len(self._weight) + limits.interval) * 2 + (limits.contingency != BASE_CASE)

    def _key(self, limits: Loadings) -> np.ndarray:
        count = len(self._security.contingencies.ids) + 1
        return (self._group(limits) * count + limits.contingency + 1) * 2 + (limits.direction > 0)

    def _choose(self, found: Loadings) -> Loadings:
        """Of each element's limits, those worth a row now: usually just its worst contingency."""
        if not len(found):
            return found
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
        factors, unsupplied_mw, chosen = self.shift_factors(limits)
        slack, interval = self._slack_columns(limits), limits.interval
        limit_mw = self._security.limit_mw(limits.element, limits.contingency, limits.direction, interval)
        rows = self._flows.add_rows(factors, chosen, interval, slack, limit_mw - unsupplied_mw[chosen, interval])
        self.held, self.rows = Loadings.join([self.held, limits]), np.concatenate([self.rows, rows])
        self.slack = np.vstack([self.slack, slack])
        return True

    def _slack_columns(self, limits: Loadings) -> np.ndarray:
        owners = (self._group(limits) if self._worst_only else self._key(limits)).tolist()
        known, count = self._first_slack_column, self.slack.shape[1]
        new = {owner: entry for entry, owner in enumerate(owners) if owner not in known}
        opening = limits[np.array(list(new.values()), dtype=int)]
        from_mw, to_mw, price = self._curves[self._curve_of[opening.element]].transpose(1, 0, 2)
        cost, width_mw = np.zeros((2, len(new), count))
        cost[:, :-1], width_mw[:, :-1] = price * self._flows.penalty_weight[opening.interval, None], to_mw - from_mw
        columns = self._program.add_columns(cost.ravel(), np.zeros(cost.size), width_mw.ravel())
        known.update(zip(new, columns[::count].tolist(), strict=True))
        return np.array([known[owner] for owner in owners])[:, None] + np.arange(count)


def _aligned(curves: list[np.ndarray]) -> np.ndarray:
    """[curve, 3, step], with empty steps in front so that all have their last in the same place."""
    count = max(curve.shape[1] for curve in curves)
    return np.array([np.pad(curve[..., 0], ((0, 0), (count - curve.shape[1], 0))) for curve in curves])
