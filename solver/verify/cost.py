"""The totals that sum up a run: cost, penalties and status."""

from collections.abc import Iterator

import numpy as np

from solver.case.fields import PenaltyCurve
from solver.verify.findings import TOLERANCE_MW, Finding, Rows
from solver.verify.listed import Listed
from solver.verify.offers import Curves
from solver.verify.penalties import penalty_per_hour
from solver.verify.published import Published, column, previous
from solver.verify.reserves import reserve_offers, shortage_curve
from solver.verify.storage import below_target_mwh

TOLERANCE_DOLLARS = 0.01
RELATIVE_TOLERANCE = 1e-7
# Published MW are rounded, and a steep penalty turns that rounding into dollars.
ROUNDING_MW = 1e-6


def check_cost(run: Published, curves: Curves, listed: Listed) -> Iterator[Finding]:
    offered = _offered_cost(run, curves)
    yield from _compare("cost", run.result.cost, offered.sum(), 0.0)
    tolerance = TOLERANCE_DOLLARS + RELATIVE_TOLERANCE * np.abs(offered).max()
    by_interval = np.array([run.result.interval_cost])
    yield from Rows("total", ["interval_cost"]).equal("cost", "it", by_interval, offered, tolerance)
    target_penalty = run.case.settings.storage_target_penalty
    missed_mwh = np.maximum(below_target_mwh(run), 0)
    dollars, rounding = target_penalty * missed_mwh.sum(), target_penalty * ROUNDING_MW * missed_mwh.size
    for curve, violation_mw in _violations(run, listed):
        dollars += (penalty_per_hour(curve, violation_mw) * run.hours).sum()
        rounding += curve[-1][1] * ROUNDING_MW * ((violation_mw > 0) * run.hours).sum()
    yield from _compare("penalty_cost", run.result.penalty_cost, dollars, rounding)


def _compare(name: str, dollars: float, expected: float, rounding: float) -> Iterator[Finding]:
    if abs(dollars - expected) > TOLERANCE_DOLLARS + RELATIVE_TOLERANCE * abs(expected) + rounding:
        yield Finding(name, f"{name} is ${dollars:.2f}, but should be ${expected:.2f}")


def _offered_cost(run: Published, curves: Curves) -> np.ndarray:
    """Dollars by interval."""
    resources = run.case.resources
    rows = np.arange(len(resources))[:, None]
    min_mw = run.case.per_interval(resource.min_mw for resource in resources)
    on_top = np.nan_to_num(column(resource.min_gen_cost for resource in resources) - curves.area(rows, min_mw))
    hourly = curves.area(rows, run.basepoint_mw) + on_top * run.online + (reserve_offers(run) * run.reserve_mw).sum(0)
    dc_hourly = column(line.cost_per_mwh for line in run.case.dc_lines) * run.dc_flow_mw
    starts = run.online & ~previous(run.online, run.online_at_start)
    startups = column(resource.startup_cost for resource in resources) * starts
    return (hourly.sum(axis=0) + dc_hourly.sum(axis=0)) * run.hours + startups.sum(axis=0)


def _violations(run: Published, listed: Listed) -> Iterator[tuple[PenaltyCurve, np.ndarray]]:
    """The violations as reported. Other checks hold each of them to the schedule."""
    settings = run.case.settings
    yield settings.shortage_curve, np.maximum(run.imbalance_mw, 0)
    yield settings.surplus_curve, np.maximum(-run.imbalance_mw, 0)
    yield settings.transmission_curve, listed.worst_by_payer(listed.violation_mw)
    for requirement, shortage_mw in zip(run.case.reserves, run.reserve_shortage_mw, strict=True):
        yield shortage_curve(run, requirement), shortage_mw


def check_status(run: Published, listed: Listed) -> Iterator[Finding]:
    worst_mw = max(violation_mw.max(initial=0) for _, violation_mw in _violations(run, listed))
    worst_mw = max(worst_mw, below_target_mwh(run).max(initial=0))
    status = run.result.status
    if (status != "violations" and worst_mw > TOLERANCE_MW) or (status != "ok" and worst_mw == 0):
        yield Finding("status", f"status is {status!r}, but the largest violation is {worst_mw:.10g} MW")
