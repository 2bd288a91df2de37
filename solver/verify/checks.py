"""The order in which the families of checks run, and what each hands to the next."""

import numpy as np

from solver.case import Case, Result
from solver.verify.balance import check_imbalance_totals
from solver.verify.context import Context
from solver.verify.cost import check_cost, check_status
from solver.verify.day_ahead import check_day_ahead
from solver.verify.ercot import Ercot, check_sced_shape, served_load_mw
from solver.verify.findings import Finding, within_pass
from solver.verify.interchange import check_interchange_report
from solver.verify.islands import Islands
from solver.verify.locations import Locations
from solver.verify.nyiso import Nyiso
from solver.verify.passes import Checked
from solver.verify.powerflow import SingularNetworkError
from solver.verify.published import Published, is_sced
from solver.verify.rulebook import Plain, Rulebook
from solver.verify.shadow_prices import priced_overload_mw
from solver.verify.shape import check_shape
from solver.verify.topology import Network
from solver.verify.transmission import PRICING, Flows, check_overloads, check_transmission


def verify(case: Case, result: Result) -> list[Finding]:
    """Everything that is wrong with `result` as an answer to `case`. An empty list means that it passed."""
    try:
        network = Network(case)
    except SingularNetworkError:
        return [Finding("network", "the reactances cancel, so the case has no DC power flow")]
    if is_sced(case, result):
        case, load_mw = case.model_copy(update={"reserves": ()}), served_load_mw(case)
    else:
        load_mw = case.per_interval(bus.load_mw for bus in case.buses)
    islands = Islands.of(case, network, load_mw)
    # No other check can read a result of the wrong shape.
    findings = list(check_shape(case, result, islands.names))
    if findings or (result.sced and (findings := list(check_sced_shape(case, result.sced, islands.names)))):
        return findings

    run = Published(case, result, islands.names)
    locations = Locations(run, islands)
    rules = Ercot(run, locations) if result.sced else Nyiso(run) if case.rules == "nyiso" else Plain(run)
    return _check_run(rules, Context(network, islands, locations, rules.terms, rules.interchange))


def _check_run(rules: Rulebook, context: Context) -> list[Finding]:
    run, schedule = rules.schedule.run, Checked(rules.schedule, context)
    pricing = schedule if rules.pricing.same_as(rules.schedule) else Checked(rules.pricing, context)
    has_own_flows = not (
        np.array_equal(pricing.injection_mw, schedule.injection_mw)
        and np.array_equal(pricing.supplied_mw, schedule.supplied_mw)
    )
    passes = [schedule, pricing] if has_own_flows else [schedule]
    flows = Flows(run, context.network, [each.branch_mw for each in passes], [each.supplied_mw for each in passes])

    findings = [
        *schedule.check_feasible(),
        *check_imbalance_totals(run),
        *check_interchange_report(run, context.interchange),
        *check_transmission(run, flows),
        *check_cost(run, context, rules.submitted_offers, flows.listed, rules.firm_violations),
        *check_status(run, context, flows.listed, rules.firm_violations),
        *rules.check(context, flows),
        *check_day_ahead(run),
    ]
    if pricing is not schedule:
        findings += within_pass("pricing pass", pricing.check_feasible())
    # The schedule's overloads have been checked, and these are the same unless flows differ or a side is misstated.
    if not np.allclose(priced_mw := priced_overload_mw(flows), flows.overload_mw[0]) or has_own_flows:
        findings += within_pass("pricing pass", check_overloads(run, flows, PRICING, priced_mw))
    return [*findings, *pricing.check_priced(flows, rules.pricing_offers)]
