"""The limits, rates, offers and choices that a run has under `nyiso`."""

from dataclasses import replace

import numpy as np

from solver.verify.clock import clock_minutes, clock_period
from solver.verify.findings import TOLERANCE_MINUTES
from solver.verify.nyiso.bids import (
    COMMITTING_MODES,
    PICKUP_MODES,
    SLOWEST_TURBINE_MINUTES,
    corrective_mode,
    is_single_block,
    is_turbine,
)
from solver.verify.nyiso.requirements import required_mw, shortage_penalty
from solver.verify.published import Published, column, mask
from solver.verify.ramps import Ramps, Rate
from solver.verify.startup import startup_dollars
from solver.verify.terms import Terms, plain_terms

RTC_POSTS_BEFORE_MINUTES = 15.0
HOUR_SETTLED_AHEAD_MINUTES = 45.0
SLOWEST_CORRECTIVE_START_MINUTES = 10
SHORTEST_FOLDING_MINUTES = 15.0


def nyiso_terms(run: Published) -> Terms:
    terms, settings, mode = plain_terms(run), run.case.settings, corrective_mode(run)
    max_mw = run.emergency_max_mw if run.case.emergency_limits or mode in PICKUP_MODES else run.max_mw
    is_stated = "spinning_bids" in settings.model_fields_set
    terms = replace(
        terms,
        min_mw=np.where(is_single_block(run), max_mw, run.min_mw),
        max_mw=max_mw,
        ramps=_ramps(run, terms.ramps),
        required_mw=required_mw(run, terms.required_mw),
        reserve_shortage=shortage_penalty(run, terms.required_mw),
        spinning_bids=settings.spinning_bids if is_stated else run.result.run == "scuc",
    )
    if run.result.run == "rtc":
        return _for_rtc(run, terms)
    return _for_corrective_starts(run, terms) if mode in COMMITTING_MODES else terms


def _ramps(run: Published, normal: Ramps) -> Ramps:
    rates: list[Rate] = list(normal.rates)
    if corrective_mode(run) in PICKUP_MODES:
        for row, resource in enumerate(run.case.resources):
            if (rate := resource.emergency_ramp_curve or resource.emergency_ramp_mw_per_min) is not None:
                rates[row] = rate
    for row in np.flatnonzero(is_single_block(run)).tolist():
        rates[row] = None
    return Ramps(rates)


def _for_rtc(run: Published, terms: Terms) -> Terms:
    hour_ahead_minutes = 60 * clock_period(run.case, 60.0) - clock_minutes(run.case) + RTC_POSTS_BEFORE_MINUTES
    is_settled = hour_ahead_minutes < HOUR_SETTLED_AHEAD_MINUTES - TOLERANCE_MINUTES
    short_notice = mask(transaction.category == "short_notice" for transaction in run.case.transactions)
    return replace(
        terms,
        notice_given_minutes=RTC_POSTS_BEFORE_MINUTES,
        stays_online=run.online_at_start & terms.may_commit & (run.start_minutes > SLOWEST_TURBINE_MINUTES),
        may_schedule=short_notice == is_settled,
        settles=hour_ahead_minutes < HOUR_SETTLED_AHEAD_MINUTES + TOLERANCE_MINUTES,
    )


def _for_corrective_starts(run: Published, terms: Terms) -> Terms:
    startable = is_turbine(run) & ~run.online_at_start & (run.start_minutes <= SLOWEST_CORRECTIVE_START_MINUTES)
    run_minutes = np.maximum(column(unit.min_run_minutes for unit in run.case.resources), SHORTEST_FOLDING_MINUTES)
    mwh = terms.max_mw[:, :1] * run_minutes / 60
    adder = np.divide(startup_dollars(run)[:, :1], mwh, out=np.zeros_like(mwh), where=startable & (mwh > 0))
    return replace(terms, may_commit=startable, notice_given_minutes=float(run.minutes[0]), offer_adder=adder)
