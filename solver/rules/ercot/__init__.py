"""ERCOT's look-ahead SCED: two steps with mitigation between them. docs/ercot.md has the rules."""

from dataclasses import dataclass, replace

import numpy as np

from solver.case import Result, RunKind
from solver.model.limits import MW_TOLERANCE, Limits
from solver.model.market import Clearing, Market
from solver.model.problem import Problem
from solver.model.report import Report
from solver.rules import plain
from solver.rules.ercot.inputs import as_dispatched
from solver.rules.ercot.mitigation import mitigate
from solver.rules.ercot.outputs import outputs
from solver.rules.ercot.preparation import Prepared
from solver.rules.ercot.pricing import pricing_run

__all__ = ["as_dispatched", "run"]


@dataclass(frozen=True)
class Step:
    dispatch: Clearing
    pricing: Clearing


def run(market: Market, kind: RunKind) -> Result:
    """Price on the competitive limits; mitigate offers against those prices; dispatch and price on all limits."""
    if kind != "rtd":
        market.notices.append("the ercot rules commit nothing, so this commitment follows the plain ones")
        return plain.run(market, kind)
    with market.timing("prepare"):
        prepared = Prepared(market.as_offered)
        market.as_offered, market.notices = prepared.as_offered, market.notices + prepared.notices
    first = _step(market, prepared.competitive, prepared.limits, "step1")
    mitigation = mitigate(prepared, first.pricing.prices)
    problem = replace(prepared.problem, offers=mitigation.offers)
    is_repeat = prepared.competitive is prepared.problem and mitigation.offers is prepared.problem.offers
    second = first if is_repeat else _step(market, problem, prepared.limits, "schedule")

    market.problem = problem
    report = Report(market)
    result = report.result(kind, second.dispatch, second.pricing)
    step1 = report.of_pass(first.dispatch), report.of_pass(first.pricing)
    return replace(result, sced=outputs(report, result, prepared, mitigation, *step1))


def _step(market: Market, problem: Problem, limits: Limits, name: str) -> Step:
    settings, count = problem.case.settings, problem.fleet.shape[1]
    weights = np.append(settings.interval_weights, np.ones(count))[:count]
    market.problem = replace(problem, interval_weights=weights, penalty_factor=settings.dispatch_penalty_factor)
    if weights.all():
        dispatch = market.clear(limits, name)
    else:
        # An interval that counts for nothing must not sway the others, but should still get a sensible dispatch.
        mw = market.clear(limits, f"{name}, weighted").schedule.output_mw
        low_mw, high_mw = (
            np.where(weights > 0, np.clip(mw + side * MW_TOLERANCE / 2, limits.low_mw, limits.high_mw), own_mw)
            for side, own_mw in ((-1, limits.low_mw), (1, limits.high_mw))
        )
        market.problem = replace(market.problem, interval_weights=np.where(weights > 0, weights, 1.0))
        dispatch = market.clear(replace(limits, low_mw=low_mw, high_mw=high_mw), name)
        dispatch.schedule = replace(dispatch.schedule, limits=limits)
    market.problem, pricing_limits = pricing_run(problem, dispatch.schedule)
    return Step(dispatch, market.clear(pricing_limits, f"{name}, priced"))
