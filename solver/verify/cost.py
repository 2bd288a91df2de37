"""The totals that sum up a run: cost, penalties and status."""

from collections.abc import Iterator

import numpy as np

from solver.verify.context import Context
from solver.verify.findings import TOLERANCE_MW, Finding, Rows
from solver.verify.listed import Listed
from solver.verify.offers import Offers
from solver.verify.penalties import Penalty
from solver.verify.published import Published, column, previous
from solver.verify.reserves import reserve_offers
from solver.verify.startup import startup_dollars
from solver.verify.storage import beyond_targets_mwh

TOLERANCE_DOLLARS = 0.01
RELATIVE_TOLERANCE = 1e-7
# Published MW are rounded, and a steep penalty turns that rounding into dollars.
ROUNDING_MW = 1e-6


def check_cost(run: Published, context: Context, offers: Offers, listed: Listed, firm: np.ndarray) -> Iterator[Finding]:
    starts = (startup_dollars(run) * (run.online & ~previous(run.online, run.online_at_start))).sum(axis=0)
    offered = _hourly_cost(run, context, offers) * run.hours + starts
    yield from _compare("cost", run.result.cost, offered.sum(), 0.0)
    tolerance = TOLERANCE_DOLLARS + RELATIVE_TOLERANCE * np.abs(offered).max()
    by_interval = np.array([run.result.interval_cost, run.result.startup_cost])
    totals = Rows("total", ["interval_cost", "startup_cost"])
    yield from totals.equal("cost", "it", by_interval, [offered, starts], tolerance)

    dollars = rounding = 0.0
    for penalty, amount, hours in _violations(run, context, listed, firm):
        dollars += (penalty.per_hour(amount) * hours).sum()
        rounding += (penalty.last_price * ROUNDING_MW * (amount > 0) * hours).sum()
    yield from _compare("penalty_cost", run.result.penalty_cost, dollars, rounding)


def _compare(name: str, dollars: float, expected: float, rounding: float) -> Iterator[Finding]:
    if abs(dollars - expected) > TOLERANCE_DOLLARS + RELATIVE_TOLERANCE * abs(expected) + rounding:
        yield Finding(name, f"{name} is ${dollars:.2f}, but should be ${expected:.2f}")


def _hourly_cost(run: Published, context: Context, offers: Offers) -> np.ndarray:
    """$/h by interval."""
    case = run.case
    min_gen_cost = case.per_interval(resource.min_gen_cost for resource in case.resources)
    on_top = np.nan_to_num(min_gen_cost - offers.area(run.min_mw))
    parts = (
        offers.area(run.basepoint_mw) + on_top * run.online,
        (reserve_offers(run, context.terms) * run.reserve_mw).sum(axis=0),
        column(line.cost_per_mwh for line in case.dc_lines) * run.dc_flow_mw,
        context.interchange.cost_per_mwh * run.transaction_mw,
    )
    return np.vstack(parts).sum(axis=0)


def _violations(
    run: Published, context: Context, listed: Listed, firm: np.ndarray
) -> Iterator[tuple[Penalty, np.ndarray, np.ndarray | float]]:
    """Each curve, its violations as reported, and the hours for which they pay. Other checks hold those reports."""
    settings = run.case.settings
    yield Penalty.of(settings.shortage_curve), np.maximum(run.imbalance_mw, 0), run.hours
    yield Penalty.of(settings.surplus_curve), np.maximum(-run.imbalance_mw, 0), run.hours
    yield listed.payer_penalty, listed.worst_by_payer(listed.violation_mw), run.hours
    yield context.terms.reserve_shortage, run.reserve_shortage_mw, run.hours
    # These three are paid once, however long the interval.
    yield (
        Penalty.of(((None, settings.storage_target_penalty),)),
        np.maximum(beyond_targets_mwh(run), 0).sum(axis=0),
        1.0,
    )
    ramp_violation_mw = np.array([run.result.interchange_ramp_violation_mw])
    yield Penalty.of(((None, settings.interchange_ramp_penalty),)), ramp_violation_mw, 1.0
    yield Penalty.of(((None, settings.firm_penalty),)), firm, 1.0


def check_status(run: Published, context: Context, listed: Listed, firm: np.ndarray) -> Iterator[Finding]:
    worst_mw = max(amount.max(initial=0) for _, amount, _ in _violations(run, context, listed, firm))
    worst_mw = max(worst_mw, np.abs(context.interchange.cut_mw).max(initial=0))
    status = run.result.status
    if (status != "violations" and worst_mw > TOLERANCE_MW) or (status != "ok" and worst_mw == 0):
        yield Finding("status", f"status is {status!r}, but the largest violation is {worst_mw:.10g} MW")
