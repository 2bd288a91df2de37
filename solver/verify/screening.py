"""Every contingency flow of one topology."""

from collections import defaultdict

import numpy as np
from scipy import sparse

from solver.verify.findings import TOLERANCE_MW
from solver.verify.listed import Listed
from solver.verify.outages import Block, Outages
from solver.verify.powerflow import Grid
from solver.verify.published import Published

# An outage leaves a flow unchanged if its distribution factor is zero. Between these two, rounding could decide.
SURELY_UNCHANGED = 1e-13
SURELY_CHANGED = 1e-6


class Screening:
    """The columns of `branch_mw` and `emergency_mw` may be any intervals of any passes that have this `grid`.

    `is_tighter` marks the branches that are held after every contingency, even one that does not change their flow.
    """

    def __init__(
        self,
        run: Published,
        listed: Listed,
        grid: Grid,
        branch_mw: np.ndarray,
        emergency_mw: np.ndarray,
        is_tighter: np.ndarray,
    ) -> None:
        self._listed, self._branch_mw, self._emergency_mw, self._is_tighter = (
            listed,
            branch_mw,
            emergency_mw,
            is_tighter,
        )
        self._room_mw = (emergency_mw - np.abs(branch_mw)).min(axis=1)
        # By listed constraint: whether its contingency makes it a limit here, for certain or as far as rounding allows.
        self.surely_exists, self.may_exist = np.zeros((2, len(listed.element)), dtype=bool)
        # By overloaded pair: its contingency, its branch, its listed constraint (-1: none) and its flows.
        self.contingencies: list[str] = []
        overloads = [(np.zeros(0, dtype=int), np.zeros(0, dtype=int), branch_mw[:0])]
        moved = [(np.zeros(0), np.zeros(0, dtype=int), np.zeros(0, dtype=int))]

        rows_after = defaultdict(list)
        for row in np.flatnonzero(listed.after_outage).tolist():
            rows_after[run.result.constraints[row].contingency].append(row)
        outages = Outages(run.case, grid)
        for block in outages.blocks():
            pairs = [(row, index) for index, name in enumerate(block.ids) for row in rows_after.get(name, ())]
            rows, outage = np.array(pairs, dtype=int).reshape(-1, 2).T
            branch = listed.element[rows]
            factors = block.factors[branch, outage]
            moved.append((factors.ravel(), np.repeat(rows, factors.shape[1]), block.branches[outage].ravel()))
            size = np.abs(factors).max(axis=1)
            self.may_exist[rows] = (size > SURELY_UNCHANGED) | is_tighter[branch]
            self.surely_exists[rows] = (size > SURELY_CHANGED) | is_tighter[branch]
            overloads.append(self._overloads(block, rows, outage))

        self.branch, self.row, self.after_mw = (np.concatenate(part) for part in zip(*overloads, strict=True))
        weights, rows, branches = (np.concatenate(part) for part in zip(*moved, strict=True))
        # What its contingency adds to each listed constraint's flow, as a weighted sum of base flows.
        self.moved = sparse.csr_array((weights, (rows, branches)), shape=(len(listed.element), len(branch_mw)))
        self.unsecured = outages.islanding | outages.singular

    def _overloads(
        self, block: Block, rows: np.ndarray, row_outage: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        # Bounding each pair over all columns at once leaves few to work out column by column.
        lost_mw = self._branch_mw[block.branches]
        size = np.abs(block.factors)
        most_moved_mw = np.einsum("bck,ck->bc", size, np.abs(lost_mw).max(axis=2))
        branch, outage = np.nonzero(most_moved_mw > self._room_mw[:, None])
        held = (size[branch, outage].max(axis=1) > SURELY_CHANGED) | self._is_tighter[branch]
        branch, outage = branch[held], outage[held]
        after_mw = self._branch_mw[branch] + np.einsum("pk,pkt->pt", block.factors[branch, outage], lost_mw[outage])
        over = (np.abs(after_mw) > self._emergency_mw[branch] + TOLERANCE_MW).any(axis=1)
        branch, outage = branch[over], outage[over]
        self.contingencies += [block.ids[index] for index in outage.tolist()]
        if not len(branch):
            return branch, branch, after_mw[over]
        row_of_pair = np.full(most_moved_mw.shape, -1)
        row_of_pair[self._listed.element[rows], row_outage] = rows
        return branch, row_of_pair[branch, outage], after_mw[over]
