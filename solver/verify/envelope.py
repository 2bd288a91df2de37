"""Units with a `ramp_envelope` keep within it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from solver.verify.findings import Finding
from solver.verify.published import Published, column, or_else, previous

# Whether a unit can stop is a yes or a no, so this allows for rounding alone.
ROUNDING_MW = 1e-6


@dataclass(frozen=True)
class Envelope:
    """One pass's quantities, each beside the most that it may be; that is infinite where no rule applies."""

    # Output above the low limit, from the interval before: its gain with reserves on top, and its loss.
    rise_mw: np.ndarray
    most_rise_mw: np.ndarray
    fall_mw: np.ndarray
    most_fall_mw: np.ndarray
    # Energy with reserves.
    top_mw: np.ndarray
    most_starting_mw: np.ndarray
    most_stopping_mw: np.ndarray


def _stated(run: Published, name: str) -> np.ndarray:
    envelopes = (resource.ramp_envelope for resource in run.case.resources)
    return column((getattr(envelope, name, None) for envelope in envelopes), np.inf)


def _initially_above_mw(run: Published, low_mw: np.ndarray) -> np.ndarray:
    """NaN for a unit that is online without telemetry."""
    return np.where(run.online_at_start, run.initial_mw - low_mw[:, :1], 0.0)


def derive_envelope(run: Published, low_mw: np.ndarray, high_mw: np.ndarray) -> Envelope:
    online, initial_mw = run.online, _initially_above_mw(run, low_mw)
    above_mw, carried_mw = (run.basepoint_mw - low_mw) * online, run.reserve_mw.sum(axis=0) * online
    starts, is_last = online & ~previous(online, run.online_at_start), online.copy()
    is_last[:, :-1] &= ~online[:, 1:]
    is_last[:, -1] = False
    most_starting_mw = np.where(starts, np.maximum(_stated(run, "startup_mw"), low_mw), np.inf)
    most_stopping_mw = np.where(is_last, np.maximum(_stated(run, "shutdown_mw"), low_mw), np.inf)
    most_rise_mw, most_fall_mw = (_stated(run, name) * run.minutes for name in ("up_mw_per_min", "down_mw_per_min"))

    # The first interval's ramps give way: up, to the low limit; down, to whatever later limits and stops need.
    ceiling_mw = (np.minimum(high_mw, most_stopping_mw) - low_mw) * online
    can_shed_mw = np.hstack([np.zeros_like(initial_mw), np.cumsum(most_fall_mw[:, 1:], axis=1)])
    forced_fall_mw = initial_mw - (ceiling_mw + can_shed_mw).min(axis=1, keepdims=True)
    for most_mw, forced_mw in ((most_rise_mw, -initial_mw), (most_fall_mw, forced_fall_mw)):
        most_mw[:, :1] = or_else(np.maximum(most_mw[:, :1], forced_mw), np.array(np.inf))

    gain_mw = above_mw - previous(above_mw, np.nan_to_num(initial_mw))
    top_mw = run.basepoint_mw + carried_mw
    return Envelope(
        gain_mw + carried_mw, most_rise_mw, -gain_mw, most_fall_mw, top_mw, most_starting_mw, most_stopping_mw
    )


def check_envelope(run: Published, envelope: Envelope) -> Iterator[Finding]:
    for check, what, mw, most_mw in (
        ("envelope_rise", "the rise above its low limit, with reserves", envelope.rise_mw, envelope.most_rise_mw),
        ("envelope_fall", "the fall toward its low limit", envelope.fall_mw, envelope.most_fall_mw),
        ("envelope_startup", "energy with reserves on starting", envelope.top_mw, envelope.most_starting_mw),
        ("envelope_shutdown", "energy with reserves before stopping", envelope.top_mw, envelope.most_stopping_mw),
    ):
        yield from run.resources.within(check, what, mw, -np.inf, most_mw)


def still_coming_down(run: Published, low_mw: np.ndarray) -> np.ndarray:
    """The intervals before the first in which a unit, falling from `initial_mw` at full rate, could be offline."""
    step_mw = _stated(run, "down_mw_per_min") * run.minutes
    may_stop_from_mw = np.maximum(_stated(run, "shutdown_mw") - previous(low_mw, low_mw[:, :1]), 0)
    above_mw, is_held = _initially_above_mw(run, low_mw)[:, 0], np.zeros(run.online.shape, dtype=bool)
    for interval in range(len(run.minutes)):
        is_above = above_mw > np.minimum(step_mw, may_stop_from_mw)[:, interval] + ROUNDING_MW
        is_held[:, interval] = is_above
        above_mw = np.where(is_above, above_mw - step_mw[:, interval], 0.0)
    return is_held
