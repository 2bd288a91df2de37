"""Every base and contingency flow, and the constraints listed for them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from solver.verify.findings import MOST_FINDINGS_PER_CHECK, TOLERANCE_MW, Finding, Rows
from solver.verify.listed import Listed
from solver.verify.outages import Block, Outages
from solver.verify.powerflow import Grid
from solver.verify.published import Published, column

# An outage leaves a flow unchanged if its distribution factor is zero. Between these two, rounding could decide.
SURELY_UNCHANGED = 1e-13
SURELY_CHANGED = 1e-6


class Flows:
    """The verifier's own flows. Elements are the branches and then the interfaces."""

    def __init__(self, run: Published, grid: Grid, injection_mw: np.ndarray) -> None:
        case, branches = run.case, run.case.branches or ()
        self._run = run
        self.listed = listed = Listed(run)
        self.elements = Rows("limit on", [*run.branches.ids, *(interface.id for interface in case.interfaces)])
        terms = _element_terms(run)
        shift_rad = np.radians(column(branch.shift_deg for branch in branches))
        self.branch_mw = grid.flow_mw(injection_mw, shift_rad)
        self.element_mw = terms @ self.branch_mw

        margin_mw = column([*(b.margin_mw for b in branches), *(i.margin_mw for i in case.interfaces)])
        normal_mw = case.per_interval((branch.limit_mw for branch in branches), np.inf)
        emergency_mw = case.per_interval(branch.emergency_limit_mw for branch in branches)
        forward_mw = case.per_interval(interface.limit_mw for interface in case.interfaces)
        reverse_mw = case.per_interval((interface.reverse_limit_mw for interface in case.interfaces), np.inf)
        self.forward_mw = np.vstack([normal_mw, forward_mw]) - margin_mw
        self.reverse_mw = np.vstack([normal_mw, reverse_mw]) - margin_mw
        self._emergency_mw = np.where(np.isnan(emergency_mw), normal_mw, emergency_mw) - margin_mw[: len(branches)]
        self._tighter_after_outage = (emergency_mw < normal_mw).sum(axis=1) > 0
        self._room_mw = (self._emergency_mw - np.abs(self.branch_mw)).min(axis=1)

        # For each listed constraint: its limit, its flow as a weighted sum of base flows, and whether it exists.
        self.limit_mw = np.where(listed.direction > 0, self.forward_mw[listed.element], self.reverse_mw[listed.element])
        self.limit_mw[listed.after_outage] = self._emergency_mw[listed.element[listed.after_outage]]
        self.terms = terms[listed.element]
        self.exists = ~listed.after_outage
        self.unlisted: list[Finding] = []
        self.outages = Outages(case, grid)
        self._study_outages()
        self.listed_mw = self.terms @ self.branch_mw
        self.excess_mw = listed.direction * self.listed_mw - self.limit_mw

    def _study_outages(self) -> None:
        listed, run = self.listed, self._run
        rows_after = defaultdict(list)
        for row, constraint in enumerate(run.result.constraints):
            rows_after[constraint.contingency].append(row)
        moved = []
        for block in self.outages.blocks():
            pairs = [(row, index) for index, name in enumerate(block.ids) for row in rows_after.get(name, ())]
            rows, outage = np.array(pairs, dtype=int).reshape(-1, 2).T
            branch = listed.element[rows]
            factors = block.factors[branch, outage]
            moved.append((factors.ravel(), np.repeat(rows, factors.shape[1]), block.branches[outage].ravel()))
            changed = np.abs(factors).max(axis=1) > SURELY_UNCHANGED
            self.exists[rows] = changed | self._tighter_after_outage[branch]
            room = MOST_FINDINGS_PER_CHECK - len(self.unlisted)
            self.unlisted += islice(self._unlisted_overloads(block, rows, outage), room)
        if moved:
            weights, rows, branches = (np.concatenate(part) for part in zip(*moved, strict=True))
            self.terms = self.terms + sparse.csr_array((weights, (rows, branches)), shape=self.terms.shape)

    def _unlisted_overloads(self, block: Block, rows: np.ndarray, row_outage: np.ndarray) -> Iterator[Finding]:
        # Bounding each pair over all intervals at once leaves few to work out interval by interval.
        lost_mw = self.branch_mw[block.branches]
        size = np.abs(block.factors)
        most_moved_mw = np.einsum("bck,ck->bc", size, np.abs(lost_mw).max(axis=2))
        branch, outage = np.nonzero(most_moved_mw > self._room_mw[:, None])
        held = (size[branch, outage].max(axis=1) > SURELY_CHANGED) | self._tighter_after_outage[branch]
        branch, outage = branch[held], outage[held]
        after_mw = self.branch_mw[branch] + np.einsum("pk,pkt->pt", block.factors[branch, outage], lost_mw[outage])
        over_mw = np.abs(after_mw) - self._emergency_mw[branch]

        listed = self.listed
        if self._run.case.settings.contingency_penalty == "worst":
            admitted_mw = self.admitted_mw(listed.after_outage)[branch]
        else:
            row_of_pair = np.full(most_moved_mw.shape, -1)
            row_of_pair[listed.element[rows], row_outage] = rows
            row = row_of_pair[branch, outage]
            admitted_mw = np.zeros_like(over_mw)
            admitted_mw[row >= 0] = listed.violation_mw[row[row >= 0]]
        for pair, interval in np.argwhere(over_mw > admitted_mw + TOLERANCE_MW):
            yield Finding(
                "contingency_overload",
                f"branch {self.elements.ids[branch[pair]]!r} after {block.ids[outage[pair]]!r}, interval "
                f"{interval + 1}: {after_mw[pair, interval]:.10g} MW is {over_mw[pair, interval]:.10g} over the "
                f"limit, but {admitted_mw[pair, interval]:.10g} is listed",
            )

    def admitted_mw(self, among: np.ndarray) -> np.ndarray:
        """By element, the worst violation that the result admits in the listed constraints chosen by `among`."""
        admitted_mw = np.zeros_like(self.element_mw)
        np.maximum.at(admitted_mw, self.listed.element[among], self.listed.violation_mw[among])
        return admitted_mw


def _element_terms(run: Published) -> sparse.csr_array:
    """Each element's flow as a weighted sum of branch flows."""
    count = len(run.branches.ids)
    branch_row = {identifier: row for row, identifier in enumerate(run.branches.ids)}
    rows, branches, weights = list(range(count)), list(range(count)), [1.0] * count
    for row, interface in enumerate(run.case.interfaces, start=count):
        rows += [row] * len(interface.branches)
        branches += [branch_row[identifier] for identifier in interface.branches]
        weights += interface.branches.values()
    return sparse.csr_array((weights, (rows, branches)), shape=(count + len(run.case.interfaces), count))


def check_transmission(run: Published, flows: Flows) -> Iterator[Finding]:
    listed, rows = flows.listed, flows.listed.rows
    yield from run.branches.equal("flow", "flow_mw", run.read(run.result.flow_mw, run.branches), flows.branch_mw)

    for row in np.flatnonzero(~flows.exists)[:MOST_FINDINGS_PER_CHECK]:
        yield Finding("constraint_exists", f"constraint {rows.ids[row]!r}: its contingency adds no such constraint")
    yield from rows.equal("constraint_flow", "flow_mw", listed.flow_mw, flows.listed_mw)
    yield from rows.equal("constraint_limit", "limit_mw", listed.limit_mw, flows.limit_mw)
    yield from rows.equal("constraint_violation", "violation_mw", listed.violation_mw, np.maximum(flows.excess_mw, 0))

    over_mw = np.maximum(flows.element_mw - flows.forward_mw, -flows.element_mw - flows.reverse_mw)
    admitted_mw = flows.admitted_mw(~listed.after_outage)
    template = "{} MW is {} over the limit, but {} is listed"
    unlisted = over_mw > admitted_mw + TOLERANCE_MW
    yield from flows.elements.flag("overload", unlisted, template, flows.element_mw, over_mw, admitted_mw)
    yield from flows.unlisted

    reported, outages = set(run.result.unsecured_contingencies), flows.outages
    if missing := sorted((outages.islanding | outages.singular) - reported):
        yield Finding("unsecured", f"contingencies {missing[:5]} cannot be secured, but are not reported")
    if extra := sorted(reported - outages.islanding - outages.singular):
        yield Finding("unsecured", f"contingencies {extra[:5]} are reported, but split no island")
