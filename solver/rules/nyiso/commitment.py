"""Which starts and stops each kind of run may choose."""

from dataclasses import replace

import numpy as np

from solver.case import Case, RunKind
from solver.case.corrective import CORRECTIVE_START_MINUTES
from solver.case.resources import FAST_START_MINUTES
from solver.model.commitment import pinned_states
from solver.model.commitment_rules import day_ahead_states
from solver.model.fleet import Fleet
from solver.model.problem import Problem
from solver.rules.nyiso.bids import is_turbine

# RTC posts this long before its first interval.
RTC_LEAD_MINUTES = 15.0
# The shortest run over which a start's cost is spread.
_LEAST_RUN_MINUTES = 15.0


def choices(case: Case, fleet: Fleet, kind: RunKind) -> np.ndarray:
    """0 or 1 where the run has no choice, NaN where it has."""
    scheduled = fleet.follow(fleet.pinned)
    if kind == "scuc":
        return day_ahead_states(case, fleet)
    if kind == "rtc":
        is_day_ahead = fleet.was_online & (fleet.start_minutes > FAST_START_MINUTES) & ~fleet.is_self_scheduled
        return np.where(is_day_ahead, scheduled, pinned_states(fleet, RTC_LEAD_MINUTES))
    return np.where(_may_be_started(case, fleet), pinned_states(fleet, fleet.minutes[0]), scheduled)


def with_starts_in_energy_cost(problem: Problem) -> Problem:
    """For the turbines that a corrective action may start."""
    fleet = problem.fleet
    folded = _may_be_started(problem.case, fleet)
    if not folded.any():
        return problem
    dollars = fleet.startup_dollars(np.ones(fleet.shape, dtype=bool))[:, :1]
    run_mwh = fleet.max_mw[:, :1] * np.maximum(fleet.min_run_minutes, _LEAST_RUN_MINUTES) / 60
    per_mwh = np.divide(dollars, run_mwh, out=np.zeros(dollars.shape), where=folded & (run_mwh > 0))
    curves = {unit: curve for unit, curve in fleet.startup_curves.items() if not folded[unit, 0]}
    fleet = fleet.changed(startup_cost=fleet.startup_cost * ~folded, startup_curves=curves)
    return replace(problem, fleet=fleet, offers=problem.offers.raised(per_mwh))


def _may_be_started(case: Case, fleet: Fleet) -> np.ndarray:
    commits = case.corrective_action is not None and case.corrective_action.rules.commits
    return is_turbine(fleet) & ~fleet.was_online & (fleet.start_minutes <= CORRECTIVE_START_MINUTES) & commits
