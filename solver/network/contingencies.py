"""Outage distribution factors, in blocks, so that no dense branch-by-branch matrix is ever needed at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from solver.case import Case
from solver.network.power_flow import PowerFlow
from solver.network.topology import Topology

_BLOCK_ENTRIES = 500_000
# 160 MB. Blocks beyond this are computed again at each screening.
_KEPT_ENTRIES = 20_000_000
# The share of a transfer that finds another way round, below which an outage leaves no solvable network.
_SINGULAR = 1e-9
_SMALL_FLOW_SHARE = 0.3


@dataclass
class Block:
    """Contingencies that each take out the same number of branches."""

    contingencies: np.ndarray
    # [contingency, outage]
    outaged: np.ndarray
    # [monitored branch, contingency, outage]: the share of the outaged branch's flow that moves onto the monitored one.
    factors: np.ndarray
    # Flows on the outaged branches, and by monitored branch the most that any one contingency then moves onto it.
    _yardstick: tuple[np.ndarray, np.ndarray] | None = None

    def may_move_more_than(self, room_mw: np.ndarray, lost_mw: np.ndarray) -> tuple[np.ndarray, ...]:
        """The monitored branches and contingencies, in pairs, where losing these flows might take up all the room."""
        if self._yardstick is None:
            # Flows change little between screenings, so the first one's rule out most branches in all that follow.
            usual_mw = lost_mw + _SMALL_FLOW_SHARE * lost_mw.mean() + 1.0
            self._yardstick = usual_mw, _most_moved_mw(self.factors, usual_mw).max(axis=1)
        usual_mw, reach_mw = self._yardstick
        near = np.flatnonzero(reach_mw * (lost_mw / usual_mw).max() > room_mw)
        branch, contingency = np.nonzero(_most_moved_mw(self.factors[near], lost_mw) > room_mw[near, None])
        return near[branch], contingency


class Contingencies:
    """The contingencies that can be secured, by position in `ids`."""

    def __init__(self, case: Case, topology: Topology, power_flow: PowerFlow, monitored: np.ndarray) -> None:
        self._power_flow, self._monitored = power_flow, monitored
        if case.contingencies == "all":
            listed = {branch.id: [index] for index, branch in enumerate(topology.branches)}
        else:
            position = topology.branch_index
            listed = {
                contingency.id: sorted({position[branch] for branch in contingency.branches if branch in position})
                for contingency in case.contingencies
            }
        self.unsecured = [name for name, branches in listed.items() if topology.splits_an_island(branches)]
        islanding = set(self.unsecured)
        self.ids = sorted(
            (name for name, branches in listed.items() if branches and name not in islanding),
            key=lambda name: len(listed[name]),
        )
        self.outaged = [listed[name] for name in self.ids]
        self._groups = self._group(max(1, _BLOCK_ENTRIES // max(1, len(topology.branches))))
        self._kept: dict[int, Block] = {}

    def blocks(self) -> Iterator[Block]:
        kept_entries = 0
        for number, contingencies in enumerate(self._groups):
            block = self._kept.get(number) or self._block(contingencies)
            kept_entries += block.factors.size
            if kept_entries <= _KEPT_ENTRIES:
                self._kept[number] = block
            yield block

    def factors(self, contingency: int) -> np.ndarray:
        """[monitored branch, outage] for one contingency."""
        for block in self._kept.values():
            if block.contingencies[0] <= contingency <= block.contingencies[-1]:
                return block.factors[:, contingency - block.contingencies[0]]
        return self._block(np.array([contingency])).factors[:, 0]

    def _group(self, most: int) -> list[np.ndarray]:
        groups = []
        for size, members in groupby(range(len(self.ids)), key=lambda index: len(self.outaged[index])):
            positions, step = np.array(list(members)), max(1, most // size)
            groups += [positions[start : start + step] for start in range(0, len(positions), step)]
        return groups

    def _block(self, contingencies: np.ndarray) -> Block:
        outaged = np.array([self.outaged[index] for index in contingencies])
        count, size = outaged.shape
        circulation = self._power_flow.circulation(outaged)
        own = circulation[outaged, np.arange(count)[:, None]]
        scale = np.maximum(np.abs(self._power_flow.mw_per_radian[outaged]), 1.0)
        # Only negative reactances can do this to a network that stays connected.
        singular = np.linalg.svd(own / scale[:, :, None], compute_uv=False)[:, -1] < _SINGULAR
        self.unsecured += [
            self.ids[index] for index in contingencies[singular] if self.ids[index] not in self.unsecured
        ]
        own[singular] = np.eye(size)
        cancelling_shift = -np.linalg.inv(own) * ~singular[:, None, None]
        return Block(contingencies, outaged, np.einsum("mck,cko->mco", circulation[self._monitored], cancelling_shift))


def _most_moved_mw(factors: np.ndarray, lost_mw: np.ndarray) -> np.ndarray:
    return np.einsum("mco,co->mc", np.abs(factors), lost_mw)
