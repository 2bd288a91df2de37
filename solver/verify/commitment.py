"""Units start and stop only when they may."""

from collections.abc import Iterator

import numpy as np

from solver.verify.envelope import still_coming_down
from solver.verify.findings import TOLERANCE_MINUTES, Finding
from solver.verify.limits import operating_limits
from solver.verify.published import Published, column, previous
from solver.verify.terms import Terms


def minutes_in_state(run: Published) -> np.ndarray:
    """When each interval begins, how long the unit has been in the state that it has in that interval."""
    changed = run.online != previous(run.online, run.online_at_start)
    entered = np.where(changed, run.begin_minutes, -_minutes_at_start(run))
    return run.begin_minutes - np.maximum.accumulate(entered, axis=1)


def minutes_in_state_before(run: Published) -> np.ndarray:
    """When each interval begins, how long the state of the interval before has lasted."""
    return previous(minutes_in_state(run) + run.minutes, _minutes_at_start(run))


def _minutes_at_start(run: Published) -> np.ndarray:
    return column((resource.minutes_in_state for resource in run.case.resources), np.inf)


def check_commitment(run: Published, terms: Terms) -> Iterator[Finding]:
    resources, flag = run.case.resources, run.resources.flag
    pin = np.full(run.online.shape, np.nan)
    for row, resource in enumerate(resources):
        if resource.commitment is not None:
            pin[row] = np.array(resource.commitment, dtype=float)
    free = np.isnan(pin)
    yield from flag("commitment_pin", ~free & (pin != run.online), "online is {}, but is fixed at {}", run.online, pin)

    min_run_minutes = column(resource.min_run_minutes for resource in resources)
    min_down_minutes = column(resource.min_down_minutes for resource in resources)
    notice_minutes = run.begin_minutes + terms.notice_given_minutes
    too_early = ~run.online_at_start & (notice_minutes + TOLERANCE_MINUTES < run.start_minutes) & terms.may_commit
    held_up = run.online_at_start & (run.ldl_override_mw > 0)
    # Once a pin has stopped the unit, its output at the start no longer matters.
    first_spell = np.logical_and.accumulate(previous(run.online, run.online_at_start), axis=1)
    too_high = first_spell & still_coming_down(run, operating_limits(run, terms.min_mw, terms.max_mw)[0])

    # A self-schedule acts as a pin wherever the state at the start does not decide otherwise.
    owed_minutes = np.where(run.online_at_start, min_run_minutes, min_down_minutes) - _minutes_at_start(run)
    forgets = run.result.run == "scuc" and not run.case.settings.carry_run_times
    owed_minutes = np.zeros_like(owed_minutes) if forgets else owed_minutes
    decided = too_early | held_up | too_high | (run.begin_minutes + TOLERANCE_MINUTES < owed_minutes)
    wanted = run.self_schedule_mw > 0
    overruled = decided & (wanted != run.online_at_start)
    commits_itself = free & terms.may_commit & ~overruled & ~np.isnan(run.self_schedule_mw)
    wrong = commits_itself & (run.online != wanted)
    yield from flag("self_commitment", wrong, "online is {} with {} MW scheduled", run.online, run.self_schedule_mw)

    # A pin outranks every other rule, so only the changes that the run chose are held to them.
    changed = free & ~commits_itself & (run.online != previous(run.online, run.online_at_start))
    template = "online becomes {}, which this run may not choose"
    yield from flag("commitment_change", changed & ~terms.may_commit, template, run.online)

    started, stopped = changed & run.online, changed & ~run.online
    template = "starts after {} minutes, but needs {}"
    yield from flag("start_notice", started & too_early, template, notice_minutes, run.start_minutes)
    held_minutes = minutes_in_state_before(run)
    if forgets:
        held_minutes = np.where(held_minutes >= run.begin_minutes + _minutes_at_start(run), np.inf, held_minutes)
    for check, change, template, least_minutes in (
        ("min_run", stopped, "stops after {} minutes online", min_run_minutes),
        ("min_down", started, "starts after {} minutes offline", min_down_minutes),
    ):
        too_soon = change & (held_minutes + TOLERANCE_MINUTES < least_minutes)
        yield from flag(check, too_soon, template + ", but needs {}", held_minutes, least_minutes)
    yield from flag("override_stop", stopped & held_up, "stops in spite of an LDL override above zero")
    yield from flag("envelope_stop", stopped & too_high, "stops before it can have come down from initial_mw")
    yield from flag("slow_stop", stopped & terms.stays_online, "stops, but is too slow for this run to stop")
