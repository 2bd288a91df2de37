"""How each contingency moves the flow of its branches onto the others."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.case import Case
from solver.verify.powerflow import Grid, SingularNetworkError, components

# Outaged branches in one block. Larger blocks fall out of the processor's cache and are slower.
BLOCK_COLUMNS = 64
# Below this the update from the intact network loses too many digits, and the outaged network is factored instead.
SMALLEST_PIVOT = 1e-6


@dataclass(frozen=True)
class Block:
    """Contingencies that each take out the same number of branches.

    After contingency `c`, branch `b` gains `factors[b, c, k]` times the flow that `branches[c, k]` had, for every `k`.
    """

    ids: list[str]
    branches: np.ndarray
    factors: np.ndarray


class Outages:
    """`islanding` and `singular` are complete once `blocks` has been run through."""

    def __init__(self, case: Case, grid: Grid) -> None:
        self._grid = grid
        self.islanding: set[str] = set()
        self.singular: set[str] = set()
        live = {branch.id: row for row, branch in enumerate(case.branches or ()) if grid.in_service[row]}
        if case.contingencies == "all":
            self._branches = {identifier: [row] for identifier, row in live.items()}
        else:
            self._branches = {
                outage.id: branches
                for outage in case.contingencies
                if (branches := sorted({live[name] for name in outage.branches if name in live}))
            }

    def blocks(self) -> Iterator[Block]:
        """Every contingency that leaves a network with a power flow."""
        bridges = _bridges(self._grid) if self._branches else set()
        by_size = defaultdict(list)
        for identifier, branches in self._branches.items():
            if bridges.isdisjoint(branches):
                by_size[len(branches)].append(identifier)
            else:
                self.islanding.add(identifier)
        for size, ids in by_size.items():
            step = max(1, BLOCK_COLUMNS // size)
            for first in range(0, len(ids), step):
                yield self._block(ids[first : first + step], size)

    def _block(self, ids: list[str], size: int) -> Block:
        branches = np.array([self._branches[identifier] for identifier in ids])
        loops = self._loop_flows(branches.ravel()).reshape(len(self._grid.reactance), len(ids), size)
        # An outage adds the mix of loop flows that brings its own branches to zero.
        own = loops[branches, np.arange(len(ids))[:, None]]
        doubtful = np.linalg.svd(own, compute_uv=False)[:, -1] < SMALLEST_PIVOT
        own[doubtful] = np.eye(size)
        mix = -np.linalg.inv(own)
        factors = loops * mix[:, 0] if size == 1 else np.einsum("bcj,cjk->bck", loops, mix)
        kept = np.ones(len(ids), dtype=bool)
        for index in np.flatnonzero(doubtful):
            exact = self._factors_afresh(ids[index], branches[index])
            if exact is None:
                kept[index] = False
            else:
                factors[:, index] = exact
        if kept.all():
            return Block(ids, branches, factors)
        return Block([ids[index] for index in np.flatnonzero(kept)], branches[kept], factors[:, kept])

    def _loop_flows(self, branches: np.ndarray) -> np.ndarray:
        """For each branch, a circulation through it that obeys the voltage law on every other branch."""
        grid, columns = self._grid, np.arange(len(branches))
        loops = grid.transfer_factors(branches)
        loops[branches, columns] -= 1.0
        # A transfer across a lone tie stays on that tie, but a phase shift drives flow round it.
        lone = np.flatnonzero(grid.is_tie[branches] & (np.abs(loops[branches, columns]) < SMALLEST_PIVOT))
        if len(lone):
            shift_rad = np.zeros((len(loops), len(lone)))
            shift_rad[branches[lone], np.arange(len(lone))] = 1e-3
            loops[:, lone] = grid.flow_mw(np.zeros((grid.bus_count, len(lone))), shift_rad)
        return loops

    def _factors_afresh(self, identifier: str, branches: np.ndarray) -> np.ndarray | None:
        grid = self._grid
        left = grid.in_service.copy()
        left[branches] = False
        if components(grid.bus_count, grid.from_bus[left], grid.to_bus[left]).max() > grid.island.max():
            self.islanding.add(identifier)
            return None
        try:
            factors = grid.without(branches).transfer_factors(branches)
        except SingularNetworkError:
            self.singular.add(identifier)
            return None
        factors[branches] = -np.eye(len(branches))
        return factors


def _bridges(grid: Grid) -> set[int]:
    """The branches that lie on no loop, by Tarjan's depth-first search."""
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(grid.bus_count)]
    ends = zip(grid.from_bus.tolist(), grid.to_bus.tolist(), grid.in_service.tolist(), strict=True)
    for branch, (one, other, in_service) in enumerate(ends):
        if in_service:
            neighbours[one].append((other, branch))
            neighbours[other].append((one, branch))
    depth = [-1] * grid.bus_count
    highest_reached = [0] * grid.bus_count
    bridges = set()
    for root in range(grid.bus_count):
        if depth[root] >= 0:
            continue
        depth[root] = 0
        path = [(root, -1, iter(neighbours[root]))]
        while path:
            bus, entered_by, remaining = path[-1]
            for other, branch in remaining:
                if depth[other] < 0:
                    depth[other] = highest_reached[other] = len(path)
                    path.append((other, branch, iter(neighbours[other])))
                    break
                if branch != entered_by:
                    highest_reached[bus] = min(highest_reached[bus], depth[other])
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    highest_reached[parent] = min(highest_reached[parent], highest_reached[bus])
                    if highest_reached[bus] == depth[bus]:
                        bridges.add(entered_by)
    return bridges
