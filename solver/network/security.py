"""Every transmission limit of a case, and the screening of flows against them."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from solver.case import Branch, Case, Interface, Watch
from solver.case.fields import Series
from solver.network.contingencies import Block, Contingencies
from solver.network.power_flow import PowerFlow
from solver.network.topology import Topology

BASE_CASE = -1
# An outage with smaller factors than this leaves a branch's flow as it was.
_NO_EFFECT = 1e-7


@dataclass(frozen=True)
class Loadings:
    """Parallel arrays, with one entry for each (element, contingency, direction, interval)."""

    element: np.ndarray
    contingency: np.ndarray
    direction: np.ndarray
    interval: np.ndarray
    excess_mw: np.ndarray

    def __len__(self) -> int:
        return len(self.element)

    def __getitem__(self, chosen: np.ndarray) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        none = cls(*np.zeros((5, 0), dtype=int))
        return cls(*(np.concatenate([vars(part)[name] for part in (none, *parts)]) for name in vars(none)))

    def worst_by(self, group: np.ndarray) -> np.ndarray:
        """The position of each group's largest excess."""
        order = np.lexsort((-self.excess_mw.round(9), group))
        return order[np.unique(group[order], return_index=True)[1]]


class Security:
    """The monitored elements by position: branches that have a limit, then interfaces.

    Its intervals are numbered within `intervals`, those of the case that have this topology.
    """

    def __init__(self, case: Case, topology: Topology, power_flow: PowerFlow, intervals: np.ndarray) -> None:
        def per_interval(values: Iterable[Series | None], absent: float = np.nan) -> np.ndarray:
            return case.per_interval(values, absent)[:, intervals]

        rated = [b for b in topology.branches if b.limit_mw is not None or b.emergency_limit_mw is not None]
        self.elements: list[Branch | Interface] = [*rated, *case.interfaces]
        self._monitored = np.array([topology.branch_index[branch.id] for branch in rated], dtype=int)
        self.contingencies = Contingencies(case, topology, power_flow, self._monitored)
        self._weights = _weights(self._monitored, case.interfaces, topology)
        self._element_index = {element.id: index for index, element in enumerate(self.elements)}
        self._contingency_index = {None: BASE_CASE} | {name: index for index, name in enumerate(self.contingencies.ids)}

        margin_mw = per_interval(element.margin_mw for element in self.elements)
        self._forward_mw = per_interval((element.limit_mw for element in self.elements), np.inf) - margin_mw
        reverse = (e.reverse_limit_mw if isinstance(e, Interface) else e.limit_mw for e in self.elements)
        self._reverse_mw = per_interval(reverse, np.inf) - margin_mw
        emergency_mw = per_interval(getattr(element, "emergency_limit_mw", None) for element in self.elements)
        self._emergency_mw = np.where(np.isnan(emergency_mw), self._forward_mw, emergency_mw - margin_mw)

    def competitive(self) -> Self:
        """Without the limits that are not competitive."""
        security, is_seen = copy(self), np.array([element.competitive for element in self.elements], bool)[:, None]
        limits_mw = np.where(is_seen, [self._forward_mw, self._reverse_mw, self._emergency_mw], np.inf)
        security._forward_mw, security._reverse_mw, security._emergency_mw = limits_mw
        return security

    def limit_mw(
        self, element: np.ndarray, contingency: np.ndarray, direction: np.ndarray, interval: np.ndarray
    ) -> np.ndarray:
        """The limit in force, net of margin; infinite where there is none. The arguments broadcast."""
        base_mw = np.where(direction > 0, self._forward_mw[element, interval], self._reverse_mw[element, interval])
        return np.where(contingency == BASE_CASE, base_mw, self._emergency_mw[element, interval])

    def weights(self, element: np.ndarray, contingency: np.ndarray) -> sparse.csr_array:
        """A row for each pair, which gives its flow as a weighted sum of base-case branch flows."""
        rows, branches, shares = [], [], []
        for outage in np.unique(contingency[contingency != BASE_CASE]):
            factors, outaged = self.contingencies.factors(outage), self.contingencies.outaged[outage]
            for row in np.flatnonzero(contingency == outage):
                rows += [row] * len(outaged)
                branches += outaged
                shares += factors[element[row]].tolist()
        moved = sparse.csr_array((shares, (rows, branches)), shape=(len(element), self._weights.shape[1]))
        return self._weights[element] + moved

    def base_loadings(self, flow_mw: np.ndarray, fraction: float, within_mw: float) -> Loadings:
        """Base-case flows above `fraction` of their limit less `within_mw`."""
        element_mw, found = self._weights @ flow_mw, []
        for direction, limit_mw in ((1, self._forward_mw), (-1, self._reverse_mw)):
            element, interval = np.nonzero(direction * element_mw > fraction * limit_mw - within_mw)
            excess_mw = direction * element_mw[element, interval] - limit_mw[element, interval]
            same = np.ones_like(element)
            found.append(Loadings(element, BASE_CASE * same, direction * same, interval, excess_mw))
        return Loadings.join(found)

    def contingency_loadings(self, flow_mw: np.ndarray, fraction: float, within_mw: float) -> Loadings:
        """Post-contingency flows above `fraction` of their limit less `within_mw`."""
        if not self.contingencies.ids:
            return Loadings.join([])
        threshold_mw = fraction * self._emergency_mw[: len(self._monitored)] - within_mw
        own_mw = flow_mw[self._monitored]
        room_mw = (threshold_mw - np.abs(own_mw)).min(axis=1)
        blocks = self.contingencies.blocks()
        return Loadings.join([self._screen(b, own_mw, flow_mw[b.outaged], threshold_mw, room_mw) for b in blocks])

    def watched(self, watch: tuple[Watch, ...]) -> Loadings:
        """Every interval of each watched limit that this case has."""
        intervals, found = np.arange(self._forward_mw.shape[1]), []
        same = np.ones_like(intervals)
        for entry in dict.fromkeys(watch):
            if pair := self.find(entry.branch or entry.interface or "", entry.contingency):
                keys = pair[0] * same, pair[1] * same, entry.direction * same, intervals
                found.append(Loadings(*keys, excess_mw=0.0 * same)[np.isfinite(self.limit_mw(*keys))])
        return Loadings.join(found)

    def find(self, element_id: str, contingency_id: str | None) -> tuple[int, int] | None:
        """The positions of an element and a contingency, or None if they make no limit in this topology."""
        element, contingency = self._element_index.get(element_id), self._contingency_index.get(contingency_id)
        if element is None or contingency is None:
            return None
        if contingency == BASE_CASE:
            return element, contingency
        if element >= len(self._monitored) or self._monitored[element] in self.contingencies.outaged[contingency]:
            return None
        is_tighter = (self._emergency_mw[element] < self._forward_mw[element]).any()
        has_effect = np.abs(self.contingencies.factors(contingency)[element]).max() > _NO_EFFECT
        return (element, contingency) if is_tighter or has_effect else None

    def names(self, element: int, contingency: int) -> tuple[str, str | None]:
        return self.elements[element].id, None if contingency == BASE_CASE else self.contingencies.ids[contingency]

    def _screen(
        self, block: Block, own_mw: np.ndarray, outaged_mw: np.ndarray, threshold_mw: np.ndarray, room_mw: np.ndarray
    ) -> Loadings:
        # One bound over all intervals clears most pairs; only the rest are worked out interval by interval.
        element, column = block.may_move_more_than(room_mw, np.abs(outaged_mw).max(axis=2))
        factors = block.factors[element, column]
        after_mw = own_mw[element] + np.einsum("po,pot->pt", factors, outaged_mw[column])
        limit_mw = self._emergency_mw[element]
        is_tighter = (limit_mw < self._forward_mw[element]).any(axis=1)
        is_new_limit = ((np.abs(factors).max(axis=1) > _NO_EFFECT) | is_tighter)[:, None]
        is_in_service = (block.outaged[column] != self._monitored[element, None]).all(axis=1)[:, None]
        pair, interval = np.nonzero((np.abs(after_mw) > threshold_mw[element]) & is_new_limit & is_in_service)
        after_mw = after_mw[pair, interval]
        return Loadings(
            element[pair],
            block.contingencies[column[pair]],
            np.where(after_mw < 0, -1, 1),
            interval,
            np.abs(after_mw) - limit_mw[pair, interval],
        )


def _weights(monitored: np.ndarray, interfaces: tuple[Interface, ...], topology: Topology) -> sparse.csr_array:
    rows, branches, weights = list(range(len(monitored))), monitored.tolist(), [1.0] * len(monitored)
    for row, interface in enumerate(interfaces, start=len(monitored)):
        for name, weight in interface.branches.items():
            if name in topology.branch_index:
                rows.append(row)
                branches.append(topology.branch_index[name])
                weights.append(weight)
    shape = len(monitored) + len(interfaces), len(topology.branches)
    return sparse.csr_array((weights, (rows, branches)), shape=shape)
