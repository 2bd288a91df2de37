"""The terms of a run that a rulebook decides. Those built here are the market model's own, which `plain` keeps."""

from dataclasses import dataclass

import numpy as np

from solver.verify.penalties import Penalty
from solver.verify.published import Published, mask
from solver.verify.ramps import Ramps


@dataclass(frozen=True)
class Terms:
    # By resource: the limits and rates in force, and what is added to its offer above 0 MW.
    min_mw: np.ndarray
    max_mw: np.ndarray
    ramps: Ramps
    offer_adder: np.ndarray
    # By resource: whether the run chooses its state, and whether it is nonetheless barred from stopping it.
    may_commit: np.ndarray
    stays_online: np.ndarray
    # How long before `start` a unit counts as having been told to start.
    notice_given_minutes: float
    # By resource: the rate at which regulation and reserves are counted, unless it states one for them.
    reserve_mw_per_min: np.ndarray
    # By reserve requirement.
    required_mw: np.ndarray
    reserve_shortage: Penalty
    spinning_bids: bool
    # By transaction and interval, before any `scheduled_mw`: whether the run may choose, and whether that settles it.
    may_schedule: np.ndarray
    settles: np.ndarray


def plain_terms(run: Published) -> Terms:
    case, commits = run.case, run.result.run != "rtd"
    curves = [requirement.shortage_curve or case.settings.reserve_shortage_curve for requirement in case.reserves]
    may_schedule = mask(commits and transaction.category != "short_notice" for transaction in case.transactions)
    ramps = Ramps([resource.ramp_curve or resource.ramp_mw_per_min for resource in case.resources])
    return Terms(
        min_mw=run.min_mw,
        max_mw=run.max_mw,
        ramps=ramps,
        offer_adder=np.zeros_like(run.initial_mw),
        may_commit=np.isfinite(run.start_minutes) & commits,
        stays_online=np.zeros_like(run.online_at_start),
        notice_given_minutes=case.day_ahead.notice_minutes if case.day_ahead and run.result.run == "scuc" else 0.0,
        reserve_mw_per_min=ramps.slowest_mw_per_min,
        required_mw=case.per_interval(requirement.mw for requirement in case.reserves),
        reserve_shortage=Penalty.by_row(curves),
        spinning_bids=case.settings.spinning_bids,
        may_schedule=may_schedule,
        settles=np.zeros_like(may_schedule),
    )
