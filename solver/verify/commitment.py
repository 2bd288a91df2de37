"""Units start and stop only when they may."""

from collections.abc import Iterator

import numpy as np

from solver.verify.findings import Finding
from solver.verify.published import Published, column, mask, previous

# Sums of interval lengths such as 0.1 are not exact.
TOLERANCE_MINUTES = 1e-6


def minutes_in_state(run: Published) -> np.ndarray:
    """When each interval begins, how long the unit has been in the state that it has in that interval."""
    changed = run.online != previous(run.online, run.online_at_start)
    entered = np.where(changed, run.begin_minutes, -_minutes_at_start(run))
    return run.begin_minutes - np.maximum.accumulate(entered, axis=1)


def _minutes_at_start(run: Published) -> np.ndarray:
    return column((resource.minutes_in_state for resource in run.case.resources), np.inf)


def check_commitment(run: Published) -> Iterator[Finding]:
    resources, flag = run.case.resources, run.resources.flag
    pin = np.full(run.online.shape, np.nan)
    for row, resource in enumerate(resources):
        if resource.commitment is not None:
            pin[row] = np.array(resource.commitment, dtype=float)
    free = np.isnan(pin)
    yield from flag("commitment_pin", ~free & (pin != run.online), "online is {}, but is fixed at {}", run.online, pin)

    # A pin outranks every other rule, so only the changes that the run chose are held to them.
    changed = free & (run.online != previous(run.online, run.online_at_start))
    notice_minutes = column(resource.start_minutes for resource in resources)
    may_choose = ~np.isnan(notice_minutes) & (run.result.run != "rtd")
    yield from flag(
        "commitment_change", changed & ~may_choose, "online becomes {}, which this run may not choose", run.online
    )

    started, stopped = changed & run.online, changed & ~run.online
    early = started & ~run.online_at_start & (run.begin_minutes + TOLERANCE_MINUTES < notice_minutes)
    yield from flag("start_notice", early, "starts after {} minutes, but needs {}", run.begin_minutes, notice_minutes)

    held_minutes = previous(minutes_in_state(run) + run.minutes, _minutes_at_start(run))
    for check, change, template, least_minutes in (
        ("min_run", stopped, "stops after {} minutes online", column(unit.min_run_minutes for unit in resources)),
        ("min_down", started, "starts after {} minutes offline", column(unit.min_down_minutes for unit in resources)),
    ):
        too_soon = change & (held_minutes + TOLERANCE_MINUTES < least_minutes)
        yield from flag(check, too_soon, template + ", but needs {}", held_minutes, least_minutes)

    held_up = {override.resource for override in run.case.overrides if (override.ldl_mw or 0) > 0}
    must_run = run.online_at_start & mask(resource.id in held_up for resource in resources)
    yield from flag("override_stop", stopped & must_run, "stops in spite of an LDL override above zero")
