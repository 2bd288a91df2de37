"""Every base and contingency flow, and the constraints listed for them."""

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
from scipy import sparse

from solver.verify.findings import MOST_FINDINGS_PER_CHECK, TOLERANCE_MW, Finding
from solver.verify.listed import Listed
from solver.verify.published import Published
from solver.verify.screening import Screening
from solver.verify.supplied import supplied_factors
from solver.verify.topology import Network

# Places on the leading axis of `Flows`. If there is only one, it is both.
SCHEDULE, PRICING = 0, -1


class Flows:
    """The verifier's own flows, by pass. Elements are the branches, the interfaces and the supplied constraints.

    Working out the outages takes most of the verifier's time, so all passes are screened together.
    """

    def __init__(
        self, run: Published, network: Network, branch_mw: Sequence[np.ndarray], supplied_mw: Sequence[np.ndarray]
    ) -> None:
        case, branches = run.case, run.case.branches or ()
        self.listed = listed = Listed(run)
        self.elements = listed.elements
        self._network = network
        terms = _element_terms(run)
        self.branch_mw = np.array(branch_mw)
        self.element_mw = np.array([terms @ mw for mw in branch_mw])
        first_supplied = len(branches) + len(case.interfaces)
        self.element_mw[:, first_supplied:] = supplied_mw
        # The listed constraints that are supplied, and by bus their shift factors.
        self._supplied = np.flatnonzero(listed.element >= first_supplied)
        self._supplied_factors = supplied_factors(run)[listed.element[self._supplied] - first_supplied].T

        normal_mw = case.per_interval((branch.limit_mw for branch in branches), np.inf)
        emergency_mw = case.per_interval(branch.emergency_limit_mw for branch in branches)
        forward_mw = case.per_interval(
            [*(item.limit_mw for item in case.interfaces), *(item.limit_mw for item in run.supplied)]
        )
        reverse_mw = case.per_interval(
            [*(item.reverse_limit_mw for item in case.interfaces), *[None] * len(run.supplied)], np.inf
        )
        # The forward limits and then the reverse ones.
        self.limits_mw = np.array([np.vstack([normal_mw, mw]) for mw in (forward_mw, reverse_mw)]) - listed.margin_mw
        self.emergency_mw = (
            np.where(np.isnan(emergency_mw), normal_mw, emergency_mw) - listed.margin_mw[: len(branches)]
        )

        in_service = np.vstack([network.in_service, np.ones(forward_mw.shape, dtype=bool)])[listed.element]
        self.exists = in_service & ~listed.after_outage[:, None]
        self.listed_mw = np.empty((len(branch_mw), *self.exists.shape))
        # By topology: its intervals, its screening, and each listed flow as a weighted sum of base flows.
        self.studies: list[tuple[np.ndarray, Screening, sparse.csr_array]] = []
        for topology in network.topologies:
            when = topology.intervals
            flows_mw, limit_mw = np.hstack([mw[:, when] for mw in branch_mw]), self.emergency_mw[:, when]
            is_tighter = (emergency_mw < normal_mw)[:, when].sum(axis=1) > 0
            study = Screening(run, listed, topology.grid, flows_mw, np.tile(limit_mw, len(branch_mw)), is_tighter)
            listed_terms = terms[listed.element] + study.moved
            self.studies.append((when, study, listed_terms))
            self.listed_mw[:, :, when] = [listed_terms @ mw[:, when] for mw in branch_mw]
            # Where rounding could decide, the result shows which way it went.
            is_shown = ((listed.flow_mw != 0) | (listed.shadow_price != 0) | listed.relaxed)[:, when]
            is_shown |= np.abs(self.listed_mw[SCHEDULE][:, when]) < TOLERANCE_MW
            after_outage = study.surely_exists[:, None] | (study.may_exist[:, None] & is_shown)
            self.exists[:, when] |= after_outage & in_service[:, when]
        self.listed_mw[:, self._supplied] = self.element_mw[:, listed.element[self._supplied]]
        self.listed_mw *= self.exists

        sides_mw = self.limits_mw[:, listed.element]
        sides_mw[:, listed.after_outage] = self.emergency_mw[listed.element[listed.after_outage]]
        self.limit_mw = np.where(listed.direction > 0, *sides_mw)
        # By pass and listed constraint: the flow beyond the limit on the listed side, and beyond that on either side.
        self.excess_mw = np.where(self.exists, listed.direction * self.listed_mw - self.limit_mw, -np.inf)
        self.overload_mw = np.maximum(np.maximum(self.listed_mw - sides_mw[0], -self.listed_mw - sides_mw[1]), 0)

    def branch_prices(self) -> np.ndarray:
        """By branch, what one more MW of its base flow costs in all listed constraints together."""
        prices = np.empty(self.branch_mw.shape[1:])
        for when, _, terms in self.studies:
            prices[:, when] = terms.T @ (self.listed.shadow_price * self.listed.direction)[:, when]
        return prices

    def supplied_prices(self) -> np.ndarray:
        """By bus, what one more MW from a resource there costs in all supplied constraints together."""
        return self._supplied_factors @ self.listed.shadow_price[self._supplied]

    def supplied_factors(self, rows: np.ndarray) -> np.ndarray:
        """By bus, a column for each of these listed constraints. It is zero for one that is not supplied."""
        return self._supplied_factors @ (self._supplied[:, None] == rows)

    def shift_factors(self, rows: np.ndarray, interval: int) -> np.ndarray:
        """Likewise for the others, against some bus of each island."""
        at = next(index for index, (when, _, _) in enumerate(self.studies) if interval in when)
        return self._network.topologies[at].grid.weighted_shift_factors(self.studies[at][2][rows].toarray().T)


def _element_terms(run: Published) -> sparse.csr_array:
    """Each element's flow as a weighted sum of branch flows."""
    count = len(run.branches.ids)
    branch_row = {identifier: row for row, identifier in enumerate(run.branches.ids)}
    rows, branches, weights = list(range(count)), list(range(count)), [1.0] * count
    for row, interface in enumerate(run.case.interfaces, start=count):
        rows += [row] * len(interface.branches)
        branches += [branch_row[identifier] for identifier in interface.branches]
        weights += interface.branches.values()
    return sparse.csr_array(
        (weights, (rows, branches)), shape=(count + len(run.case.interfaces) + len(run.supplied), count)
    )


def check_transmission(run: Published, flows: Flows) -> Iterator[Finding]:
    listed, rows = flows.listed, flows.listed.rows
    flow_mw = run.read(run.result.flow_mw, run.branches)
    yield from run.branches.equal("flow", "flow_mw", flow_mw, flows.branch_mw[SCHEDULE])

    for row in np.flatnonzero(~flows.exists.any(axis=1))[:MOST_FINDINGS_PER_CHECK]:
        yield Finding("constraint_exists", f"constraint {rows.ids[row]!r}: its contingency adds no such constraint")
    yield from rows.equal("constraint_flow", "flow_mw", listed.flow_mw, flows.listed_mw[SCHEDULE])
    yield from rows.equal(
        "constraint_limit", "limit_mw", listed.limit_mw, np.where(flows.exists, flows.limit_mw, np.nan)
    )
    yield from rows.equal("constraint_violation", "violation_mw", listed.violation_mw, flows.overload_mw[SCHEDULE])
    yield from check_overloads(run, flows, SCHEDULE, listed.violation_mw)

    reported = set(run.result.unsecured_contingencies)
    unsecured = set().union(*(study.unsecured for _, study, _ in flows.studies))
    if missing := sorted(unsecured - reported):
        yield Finding("unsecured", f"contingencies {missing[:5]} cannot be secured, but are not reported")
    if extra := sorted(reported - unsecured):
        yield Finding("unsecured", f"contingencies {extra[:5]} are reported, but split no island")


def check_overloads(run: Published, flows: Flows, which: int, admitted_mw: np.ndarray) -> Iterator[Finding]:
    """No limit in the pass `which` is overloaded by more than its listed constraint accounts for in `admitted_mw`."""
    element_mw = flows.element_mw[which]
    over_mw = np.maximum(element_mw - flows.limits_mw[0], -element_mw - flows.limits_mw[1])
    base_mw = _worst_by_element(flows, admitted_mw, ~flows.listed.after_outage)
    template = "{} MW is {} over the limit, but {} is listed"
    yield from flows.elements.flag("overload", over_mw > base_mw + TOLERANCE_MW, template, element_mw, over_mw, base_mw)
    yield from islice(_contingency_overloads(run, flows, which, admitted_mw), MOST_FINDINGS_PER_CHECK)


def _contingency_overloads(run: Published, flows: Flows, which: int, admitted_mw: np.ndarray) -> Iterator[Finding]:
    for when, study, _ in flows.studies:
        after_mw = np.hsplit(study.after_mw, len(flows.branch_mw))[which]
        over_mw = np.abs(after_mw) - flows.emergency_mw[study.branch][:, when]
        if run.case.settings.contingency_penalty == "worst":
            listed_mw = _worst_by_element(flows, admitted_mw, flows.listed.after_outage)[study.branch][:, when]
        else:
            listed_mw = np.vstack([admitted_mw[:, when], np.zeros(len(when))])[study.row]
        for pair, at in np.argwhere(over_mw > listed_mw + TOLERANCE_MW):
            yield Finding(
                "contingency_overload",
                f"branch {flows.elements.ids[study.branch[pair]]!r} after {study.contingencies[pair]!r}, interval "
                f"{when[at] + 1}: {after_mw[pair, at]:.10g} MW is {over_mw[pair, at]:.10g} over the limit, but "
                f"{listed_mw[pair, at]:.10g} is listed",
            )


def _worst_by_element(flows: Flows, by_constraint_mw: np.ndarray, among: np.ndarray) -> np.ndarray:
    worst_mw = np.zeros(flows.element_mw.shape[1:])
    np.maximum.at(worst_mw, flows.listed.element[among], by_constraint_mw[among])
    return worst_mw
