"""The order in which the families of checks run, and what each hands to the next."""

from collections.abc import Iterable, Iterator
from functools import cached_property

import numpy as np

from solver.case import Case, Result
from solver.verify.balance import check_balance, check_imbalance_totals, injection_mw
from solver.verify.commitment import check_commitment
from solver.verify.context import Context
from solver.verify.cost import check_cost, check_status
from solver.verify.curves import Curves
from solver.verify.deviation import check_deviation
from solver.verify.findings import Finding
from solver.verify.interchange import Interchange, check_interchange_report, check_transactions
from solver.verify.islands import Islands
from solver.verify.limits import check_limits
from solver.verify.locations import Locations
from solver.verify.losses import check_delivery_factors, check_losses
from solver.verify.nyiso import Nyiso
from solver.verify.offers import check_offers, offered_curves, used_curves
from solver.verify.powerflow import SingularNetworkError
from solver.verify.prices import check_prices
from solver.verify.proxy_prices import check_proxy_prices
from solver.verify.published import Published
from solver.verify.reserves import check_reserve_prices, check_reserves, derive_capability
from solver.verify.rulebook import Dispatch, Plain
from solver.verify.shadow_prices import check_shadow_prices, priced_overload_mw
from solver.verify.shape import check_shape
from solver.verify.storage import check_storage
from solver.verify.topology import Network
from solver.verify.transmission import PRICING, Flows, check_overloads, check_transmission


def verify(case: Case, result: Result) -> list[Finding]:
    """Everything that is wrong with `result` as an answer to `case`. An empty list means that it passed."""
    try:
        network = Network(case)
    except SingularNetworkError:
        return [Finding("network", "the reactances cancel, so the case has no DC power flow")]
    islands = Islands.of(case, network)
    # No other check can read a result of the wrong shape.
    if findings := list(check_shape(case, result, islands.names)):
        return findings

    run = Published(case, result, islands.names)
    rules = Nyiso(run) if case.rules == "nyiso" else Plain(run)
    context = Context(network, islands, Locations(run, islands), rules.terms, Interchange(run, rules.terms))
    offered = offered_curves(run)
    schedule = _Checked(rules.schedule, context)
    pricing = schedule if _are_same(rules.pricing, rules.schedule) else _Checked(rules.pricing, context)
    has_own_flows = not np.array_equal(pricing.injection_mw, schedule.injection_mw)
    flows = Flows(run, network, [schedule.branch_mw, pricing.branch_mw] if has_own_flows else [schedule.branch_mw])

    findings = [
        *schedule.check_feasible(),
        *check_imbalance_totals(run),
        *check_commitment(run, rules.terms),
        *check_interchange_report(run, context.interchange),
        *check_transmission(run, flows),
        *check_cost(run, context, offered, flows.listed),
        *check_status(run, context, flows.listed),
        *rules.check(),
    ]
    if pricing is not schedule:
        findings += _within("pricing pass", pricing.check_feasible())
    # The schedule's overloads have been checked, and these are the same unless flows differ or a side is misstated.
    if not np.allclose(priced_mw := priced_overload_mw(flows), flows.overload_mw[0]) or has_own_flows:
        findings += _within("pricing pass", check_overloads(run, flows, PRICING, priced_mw))
    if rules.initial_ideal and result.initial_ideal:
        initial = _Checked(rules.initial_ideal, context)
        offers = check_offers(initial.run, used_curves(run, result.initial_ideal), offered, rules.terms.offer_adder)
        findings += _within("initial ideal pass", [*initial.check_feasible(), *offers])
    return [*findings, *pricing.check_priced(flows, offered)]


class _Checked:
    """One pass, with what several checks derive from it."""

    def __init__(self, dispatch: Dispatch, context: Context) -> None:
        self.run, self._limits, self._context = dispatch.run, dispatch.limits, context
        self._capability = derive_capability(self.run, context.terms, self._limits)
        self.injection_mw = injection_mw(self.run, context)

    @cached_property
    def branch_mw(self) -> np.ndarray:
        return self._context.network.flow_mw(self.injection_mw)

    def check_feasible(self) -> Iterator[Finding]:
        run, context, limits = self.run, self._context, self._limits
        yield from check_balance(run, context, limits, self.injection_mw)
        yield from check_losses(run, context, self.branch_mw)
        yield from check_limits(run, context.terms.ramps, limits)
        yield from check_storage(run)
        yield from check_reserves(run, context.terms, limits, self._capability)
        yield from check_transactions(run, context.interchange)

    def check_priced(self, flows: Flows, offered: Curves) -> Iterator[Finding]:
        run, context, limits = self.run, self._context, self._limits
        assert run.result.pricing is not None
        used = used_curves(run, run.result.pricing)
        yield from check_offers(run, used, offered, context.terms.offer_adder)
        yield from check_prices(run, context, limits, flows)
        yield from check_shadow_prices(run, flows)
        yield from check_delivery_factors(run, context, self.branch_mw)
        yield from check_reserve_prices(run, context.terms)
        yield from check_proxy_prices(run, context)
        yield from check_deviation(run, context, limits, self._capability, used)


def _are_same(one: Dispatch, other: Dispatch) -> bool:
    pairs = zip(one.run.quantities(), other.run.quantities(), strict=True)
    return one is other or (one.limits.same_as(other.limits) and all(np.array_equal(a[2], b[2]) for a, b in pairs))


def _within(name: str, findings: Iterable[Finding]) -> list[Finding]:
    return [Finding(finding.check, f"{name}: {finding.message}") for finding in findings]
