"""NYISO's real-time scheduling: RTC, RTD with hybrid pricing, and corrective action. docs/nyiso.md has the rules."""

from dataclasses import replace

import numpy as np

from solver.case import Result, RunKind
from solver.errors import CaseError
from solver.model.market import Market
from solver.model.report import Report
from solver.rules.nyiso import bids, commitment, reserves, transactions
from solver.rules.nyiso.passes import Passes


def run(market: Market, kind: RunKind) -> Result:
    """Commit; schedule with turbines blocked on; price with the needed ones flexible."""
    online = commit(market, kind)
    passes = Passes(market.case, market.problem.fleet, online, kind)

    scheduling = market.clear(passes.scheduling_limits())
    initial = market.clear(passes.ideal_limits(), "initial_ideal")
    blocked = passes.unneeded_in_min_run(initial.schedule)
    pricing = market.clear(passes.ideal_limits(blocked), "pricing")

    report = Report(market)
    market.notices += passes.notices()
    result = report.result(kind, scheduling, pricing)
    if blocked.any():
        result = replace(result, initial_ideal=report.of_pass(initial))
    if kind != "rtd":
        return result
    sent_mw = report.by_resource(passes.sent_mw(scheduling.schedule))
    return replace(
        result,
        sent_basepoint_mw=sent_mw,
        billing_basepoint_mw=sent_mw.copy(),
        ex_post_eligible=report.by_resource(passes.may_set_price(initial.schedule, pricing.schedule)),
        not_following=passes.not_following(),
    )


def commit(market: Market, kind: RunKind) -> np.ndarray:
    """With the bids, requirements and transactions that this kind of run has."""
    case = market.case
    if case.corrective_action and kind != "rtd":
        raise CaseError(f"corrective_action: only a dispatch (rtd) takes one, not {kind}")
    problem = replace(
        market.problem,
        fleet=bids.in_force(case, market.problem.fleet, kind),
        requirements=reserves.requirements(case),
        transactions=transactions.windows(case, market.problem.transactions, kind),
    )
    market.problem = problem = commitment.with_starts_in_energy_cost(problem)
    market.notices += bids.notices(problem.fleet)
    return market.commit(commitment.choices(case, problem.fleet, kind))
