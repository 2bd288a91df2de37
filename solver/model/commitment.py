"""Commitment: starts, stops, run and down times, and the climb to and from minimum."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.model.envelope import too_high_to_stop
from solver.model.fleet import MINUTE_TOLERANCE, Fleet
from solver.model.limits import MW_TOLERANCE, Limits
from solver.model.offers import Offers
from solver.model.startup import state_startup_costs
from solver.model.statement import Statement, pick, scaled


def pinned_states(fleet: Fleet, notice_minutes: float = 0.0) -> np.ndarray:
    """0 or 1 where a commitment run has no choice, NaN where it has. It posts `notice_minutes` before the start."""
    remaining_minutes = (
        np.where(fleet.was_online, fleet.min_run_minutes, fleet.min_down_minutes) - fleet.minutes_in_state
    )
    remaining_minutes = np.maximum(
        remaining_minutes, np.where(fleet.was_online, 0, fleet.start_minutes - notice_minutes)
    )
    kept_online = fleet.was_online & (fleet.override_ldl_mw > 0)
    reference = fleet.follow(fleet.pinned)
    unchanged = np.cumsum(fleet.changes(reference) != 0, axis=1) == 0
    held = (unchanged & (fleet.begins_minutes < remaining_minutes - MINUTE_TOLERANCE)) | (kept_online & reference)
    held |= unchanged & too_high_to_stop(fleet)
    pinned = np.where(held | np.isinf(fleet.start_minutes), reference, fleet.pinned)
    return np.where(np.isnan(pinned) & fleet.is_self_scheduled, fleet.self_schedule_mw > 0, pinned)


@dataclass(frozen=True)
class Commitment:
    """What the other families need to know of it. Entries are constants, but for the rows of `free` units."""

    free: np.ndarray
    # For the free units only; None if there are none.
    choice: cp.Variable | None
    # The range above which offers are dispatched, were the resource online.
    floor_mw: np.ndarray
    ceiling_mw: np.ndarray
    low_mw: np.ndarray
    high_mw: np.ndarray
    # Output before any offer is taken.
    base_mw: cp.Expression | np.ndarray
    online: cp.Expression | np.ndarray
    # 1 in the first interval online, and in the first offline.
    starts: cp.Expression | np.ndarray
    stops: cp.Expression | np.ndarray
    # A column: no start is followed by a stop in fewer intervals than this.
    least_run_intervals: np.ndarray
    # 1 where a unit that the run chose to start is still below its minimum.
    climbing: cp.Expression | np.ndarray
    # 1 where a resource is offline and could start; `may_be_ready` is where that can happen.
    ready: cp.Expression | np.ndarray
    may_be_ready: np.ndarray


def state_fixed(statement: Statement, fleet: Fleet, offers: Offers, limits: Limits) -> Commitment:
    """The commitment of `limits`, with nothing to choose."""
    statement.pay_constant(_cost_at_floor(fleet, offers, limits).sum())
    ready, floor_mw = _ready(fleet, limits), limits.floor_mw
    return Commitment(
        free=np.zeros(0, dtype=int),
        choice=None,
        floor_mw=floor_mw,
        ceiling_mw=limits.ceiling_mw,
        low_mw=limits.low_mw,
        high_mw=limits.high_mw,
        base_mw=floor_mw,
        online=limits.online.astype(float),
        starts=1.0 * (fleet.changes(limits.online) > 0),
        stops=1.0 * (fleet.changes(limits.online) < 0),
        least_run_intervals=np.ones((fleet.shape[0], 1)),
        climbing=np.zeros(fleet.shape),
        ready=ready.astype(float),
        may_be_ready=ready,
    )


def state_free(statement: Statement, fleet: Fleet, offers: Offers, limits: Limits, pinned: np.ndarray) -> Commitment:
    """A choice wherever `pinned` is NaN. `limits` are those of changing nothing, which always remains feasible."""
    is_free = np.isnan(pinned).any(axis=1)[:, None]
    free = np.flatnonzero(is_free)
    if not len(free):
        return state_fixed(statement, fleet, offers, limits)
    statement.pay_constant((_cost_at_floor(fleet, offers, limits) * ~is_free).sum())
    place = pick(free, fleet.shape[0]).T
    may_come_sooner = _after_a_start_that_may_come_sooner(fleet, limits, pinned)
    is_chosen = (is_free & ~limits.online) | may_come_sooner
    floor_mw = np.where(is_chosen, limits.operating_low_mw, limits.floor_mw)
    ceiling_mw = np.where(is_chosen, limits.operating_high_mw, limits.ceiling_mw)
    # A unit that is still ramping down from an earlier stop cannot start.
    stopping_mw = np.where(limits.online, 0.0, limits.low_mw) * is_free
    pins = np.where(stopping_mw != 0, 0.0, pinned)[free]
    # A stop that came before the run is a given. A pinned one does not happen if the run stops the unit sooner.
    carried_in_mw = stopping_mw * (np.cumsum(fleet.changes(limits.online) != 0, axis=1) == 0)
    statement.pay_constant((offers.area(carried_in_mw) * fleet.hours).sum())

    online = statement.variable(np.nan_to_num(pins, nan=0.0), np.nan_to_num(pins, nan=1.0), integer=True)
    start, stop = (statement.variable(0.0, np.ones(pins.shape)) for _ in range(2))
    before = online @ sparse.eye_array(fleet.shape[1], k=1) + np.eye(1, fleet.shape[1]) * fleet.was_online[free]
    statement.require(online - before == start - stop)
    statement.pay((offers.area(floor_mw) + offers.no_load_cost)[free], online)

    reference_changes = fleet.changes(limits.online)[free]
    missing_mw, running_mw = _profiles(fleet, free, floor_mw[free], limits, may_come_sooner[free])
    reference = limits.online[free]
    resting = _window(fleet, fleet.min_down_minutes[free])
    kept_on, kept_off = _kept(_window(fleet, fleet.min_run_minutes[free]), missing_mw), _kept(resting, running_mw)
    # The case's own pins may break run and down times.
    excused_on = np.maximum(_recent(kept_on, reference_changes > 0) - reference, 0)
    excused_off = np.maximum(_recent(kept_off, reference_changes < 0) - ~reference, 0)

    # Like an envelope's own rows, this only tightens the relaxation.
    keeps_down_time = fleet.has_envelope[free, 0] & ~excused_off.any(axis=1)
    state_startup_costs(statement, fleet, free, start, stop, keeps_down_time)
    below_minimum_mw = _over_time(running_mw, stop) - _over_time(missing_mw, start)
    statement.pay(_profile_cost(fleet, offers, free, floor_mw, -missing_mw), start)
    statement.pay(_profile_cost(fleet, offers, free, np.zeros(fleet.shape), running_mw), stop)

    statement.require(_over_time(kept_on, start) <= online + excused_on)
    statement.require(_over_time(kept_off, stop) <= 1 - online + excused_off)
    just_stopped = _over_time(resting | (running_mw > 0), stop) - excused_off

    changes, least_run = fleet.changes(limits.online) * ~is_free, np.ones((fleet.shape[0], 1))
    whole_intervals = np.ceil((fleet.min_run_minutes[free] - MINUTE_TOLERANCE) / fleet.minutes.max())
    least_run[free] = np.where(excused_on.any(axis=1, keepdims=True), 1, np.maximum(whole_intervals, 1))

    ready = _ready(fleet, limits)
    may_be_ready = np.where(is_free & np.isnan(pinned) & limits.online, True, ready)
    may_be_ready[free] &= excused_off == 0
    return Commitment(
        free=free,
        choice=online,
        floor_mw=floor_mw,
        ceiling_mw=ceiling_mw,
        low_mw=np.where(is_free, np.minimum(np.minimum(floor_mw, 0.0), stopping_mw), limits.low_mw),
        high_mw=np.where(is_free, np.maximum(np.maximum(ceiling_mw, 0.0), stopping_mw), limits.high_mw),
        base_mw=place @ (scaled(floor_mw[free], online) + below_minimum_mw) + floor_mw * ~is_free + carried_in_mw,
        online=place @ online + limits.online * ~is_free,
        starts=place @ start + 1.0 * (changes > 0),
        stops=place @ stop + 1.0 * (changes < 0),
        least_run_intervals=least_run,
        climbing=place @ _over_time(missing_mw > 0, start),
        ready=place @ scaled(may_be_ready[free], 1 - online - just_stopped) + ready * ~is_free,
        may_be_ready=may_be_ready,
    )


def _after_a_start_that_may_come_sooner(fleet: Fleet, limits: Limits, pinned: np.ndarray) -> np.ndarray:
    """The spells that begin with a pinned start after an open interval. Their climb then depends on the choice."""
    changes = fleet.changes(limits.online)
    began = np.maximum.accumulate(np.where(changes != 0, np.arange(fleet.shape[1]), 0), axis=1)
    in_spell = limits.online & (began > 0) & np.isnan(np.take_along_axis(pinned, np.maximum(began - 1, 0), axis=1))
    climbed_mw = fleet.ramps.rise(np.zeros(fleet.shape), fleet.ends_minutes - fleet.begins_minutes[began])
    # Only a plain climb can be left to the profiles. Any other departure from its range needs the limits.
    is_plain = limits.in_range | np.isclose(limits.high_mw, climbed_mw) | ~in_spell
    return in_spell & is_plain.all(axis=1, keepdims=True)


def _cost_at_floor(fleet: Fleet, offers: Offers, limits: Limits) -> np.ndarray:
    running = (offers.area(limits.floor_mw) + offers.no_load_cost * limits.online) * fleet.hours
    return running + fleet.startup_dollars(limits.online)


def _ready(fleet: Fleet, limits: Limits) -> np.ndarray:
    rested = fleet.minutes_held(limits.online) >= fleet.min_down_minutes - MINUTE_TOLERANCE
    return ~limits.online & rested & (limits.high_mw == 0)


def _window(fleet: Fleet, minutes: np.ndarray) -> np.ndarray:
    """[unit, interval, earlier interval]: whether the one begins less than `minutes` after the other."""
    elapsed = fleet.begins_minutes[:, None] - fleet.begins_minutes
    return (elapsed >= 0) & (elapsed < minutes[:, :, None] - MINUTE_TOLERANCE)


def _kept(window: np.ndarray, profile_mw: np.ndarray) -> np.ndarray:
    """Where an earlier change still holds a unit: within `window`, and until its profile has run out."""
    kept = window | np.eye(window.shape[1], dtype=bool)
    kept[:, 1:] |= profile_mw[:, :-1] > 0
    return kept


def _recent(window: np.ndarray, change: np.ndarray) -> np.ndarray:
    return np.einsum("ute,ue->ut", window.astype(float), change)


def _profiles(
    fleet: Fleet, free: np.ndarray, floor_mw: np.ndarray, limits: Limits, may_come_sooner: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """[unit, interval, earlier interval]: MW still missing after a start there, and still running after a stop."""
    elapsed = fleet.ends_minutes[:, None] - fleet.begins_minutes
    is_after = elapsed > MINUTE_TOLERANCE
    ramps, ramping_minutes = fleet.ramps.of_units(free), np.maximum(elapsed, MINUTE_TOLERANCE)
    initial_mw = np.nan_to_num(fleet.initial_mw[free])
    # The limits give the profiles of pinned changes, and without telemetry the first interval has no ramp limit.
    changes = fleet.changes(limits.online)[free]
    applies = (changes == 0) | may_come_sooner
    applies[:, 0] &= ~np.isnan(fleet.initial_mw[free, 0])

    starts_from_mw = np.eye(1, fleet.shape[1]) * initial_mw * ~fleet.was_online[free]
    missing_mw = np.maximum(floor_mw[:, :, None] - ramps.rise(starts_from_mw[:, None, :], ramping_minutes), 0.0)
    lowest_mw = np.where(limits.online[free], limits.low_mw[free], floor_mw)
    stops_from_mw = np.hstack([initial_mw, lowest_mw[:, :-1]])
    running_mw = np.maximum(ramps.fall(stops_from_mw[:, None, :], ramping_minutes), 0.0)
    mask = is_after & applies[:, None, :]
    spell = np.cumsum(changes != 0, axis=1)
    after_pinned_stop = (spell[:, :, None] == spell[:, None, :]) & (changes < 0)[:, None, :]
    return (
        missing_mw * mask * (missing_mw > MW_TOLERANCE),
        running_mw * mask * (running_mw > MW_TOLERANCE) + limits.low_mw[free, :, None] * after_pinned_stop,
    )


def _profile_cost(
    fleet: Fleet, offers: Offers, free: np.ndarray, usual_mw: np.ndarray, profile_mw: np.ndarray
) -> np.ndarray:
    """What adding a profile to `usual_mw` costs as offered, in $/h of the interval in which it begins."""
    interval, earlier = np.nonzero(profile_mw.any(axis=0))
    with_profile_mw = usual_mw[:, interval]
    with_profile_mw[free] += profile_mw[:, interval, earlier]
    dollars = (offers.in_intervals(interval).area(with_profile_mw) - offers.area(usual_mw)[:, interval])[
        free
    ] * fleet.hours[interval]
    return dollars @ pick(earlier, fleet.shape[1]) / fleet.hours


def _over_time(factors: np.ndarray, variable: cp.Variable) -> cp.Expression:
    """For each unit and interval, the sum over earlier intervals of `factors` times the variable there."""
    unit, interval, earlier = np.nonzero(factors)
    count = variable.shape[0]
    entries = factors[unit, interval, earlier].astype(float), (unit + count * interval, unit + count * earlier)
    matrix = sparse.csr_array(entries, shape=(variable.size, variable.size))
    return cp.reshape(matrix @ cp.vec(variable, order="F"), variable.shape, order="F")
