"""Commitment: starts, stops, run and down times, and the climb to and from minimum."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.model.fleet import MINUTE_TOLERANCE, Fleet
from solver.model.limits import Limits
from solver.model.offers import Offers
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
    held = unchanged & ((fleet.begins_minutes < remaining_minutes - MINUTE_TOLERANCE) | kept_online)
    return np.where(held | np.isinf(fleet.start_minutes), reference, fleet.pinned)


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
    floor_mw = np.where(is_free & ~limits.online, limits.operating_low_mw, limits.floor_mw)
    ceiling_mw = np.where(is_free & ~limits.online, limits.operating_high_mw, limits.ceiling_mw)
    # A unit that is still ramping down from an earlier stop cannot start.
    stopping_mw = np.where(limits.online, 0.0, limits.low_mw) * is_free
    pins = np.where(stopping_mw != 0, 0.0, pinned)[free]
    statement.pay_constant((offers.area(stopping_mw) * fleet.hours).sum())

    online = statement.variable(np.nan_to_num(pins, nan=0.0), np.nan_to_num(pins, nan=1.0), integer=True)
    start, stop = (statement.variable(0.0, np.ones(pins.shape)) for _ in range(2))
    before = online @ sparse.eye_array(fleet.shape[1], k=1) + np.eye(1, fleet.shape[1]) * fleet.was_online[free]
    statement.require(online - before == start - stop)
    statement.pay((offers.area(floor_mw) + offers.no_load_cost)[free], online)
    statement.pay(fleet.startup_cost[free] / fleet.hours, start)

    reference_changes = fleet.changes(limits.online)[free]
    below_minimum_mw, climb_minutes = _profiles(fleet, free, floor_mw[free], reference_changes, start, stop)
    statement.pay(_mean_price(offers, floor_mw)[free], below_minimum_mw)
    run_minutes = np.maximum(fleet.min_run_minutes[free], climb_minutes)
    down_minutes = np.maximum(fleet.min_down_minutes[free], climb_minutes)
    reference = limits.online[free]
    _hold(statement, fleet, start, online, run_minutes, reference_changes > 0, reference)
    just_stopped = _hold(statement, fleet, stop, 1 - online, down_minutes, reference_changes < 0, ~reference)

    ready = _ready(fleet, limits)
    may_be_ready = np.where(is_free & np.isnan(pinned) & limits.online, True, ready)
    may_be_ready[free] &= _recent(fleet, down_minutes, reference_changes < 0) <= ~reference
    return Commitment(
        free=free,
        choice=online,
        floor_mw=floor_mw,
        ceiling_mw=ceiling_mw,
        low_mw=np.where(is_free, np.minimum(np.minimum(floor_mw, 0.0), stopping_mw), limits.low_mw),
        high_mw=np.where(is_free, np.maximum(np.maximum(ceiling_mw, 0.0), stopping_mw), limits.high_mw),
        base_mw=place @ (scaled(floor_mw[free], online) + below_minimum_mw) + floor_mw * ~is_free + stopping_mw,
        online=place @ online + limits.online * ~is_free,
        ready=place @ scaled(may_be_ready[free], 1 - online - just_stopped) + ready * ~is_free,
        may_be_ready=may_be_ready,
    )


def _cost_at_floor(fleet: Fleet, offers: Offers, limits: Limits) -> np.ndarray:
    running = (offers.area(limits.floor_mw) + offers.no_load_cost * limits.online) * fleet.hours
    return running + fleet.startup_cost * (fleet.changes(limits.online) > 0)


def _ready(fleet: Fleet, limits: Limits) -> np.ndarray:
    rested = fleet.minutes_held(limits.online) >= fleet.min_down_minutes - MINUTE_TOLERANCE
    return ~limits.online & rested & (limits.high_mw == 0)


def _mean_price(offers: Offers, floor_mw: np.ndarray) -> np.ndarray:
    return offers.area(floor_mw) / np.where(floor_mw == 0, 1.0, floor_mw)


def _hold(
    statement: Statement,
    fleet: Fleet,
    change: cp.Variable,
    state: cp.Expression,
    minutes: np.ndarray,
    pinned_change: np.ndarray,
    pinned_state: np.ndarray,
) -> cp.Expression:
    """Keep a state for `minutes` after changing into it, except where the case's own pins break that rule."""
    recent = _over_time(_window(fleet, minutes), change)
    excused = np.maximum(_recent(fleet, minutes, pinned_change) - pinned_state, 0)
    statement.require(recent <= state + excused)
    return recent - excused


def _window(fleet: Fleet, minutes: np.ndarray) -> np.ndarray:
    """[unit, interval, earlier interval]: whether a change in the earlier one still holds the unit."""
    elapsed = fleet.begins_minutes[:, None] - fleet.begins_minutes
    return (elapsed == 0) | ((elapsed > 0) & (elapsed < minutes[:, :, None] - MINUTE_TOLERANCE))


def _recent(fleet: Fleet, minutes: np.ndarray, change: np.ndarray) -> np.ndarray:
    return np.einsum("ute,ue->ut", _window(fleet, minutes).astype(float), change)


def _profiles(
    fleet: Fleet,
    free: np.ndarray,
    floor_mw: np.ndarray,
    reference_changes: np.ndarray,
    start: cp.Variable,
    stop: cp.Variable,
) -> tuple[cp.Expression, np.ndarray]:
    """MW still missing after a start or still running after a stop, and the minutes that either lasts."""
    ramp = np.clip(fleet.ramp_mw_per_min[free], 1e-9, 1e9)
    elapsed = fleet.ends_minutes[:, None] - fleet.begins_minutes
    is_after = elapsed > MINUTE_TOLERANCE
    ramped_mw = ramp[:, :, None] * elapsed
    initial_mw = np.nan_to_num(fleet.initial_mw[free])
    # Pinned changes are in the limits already, and without telemetry the first interval has no ramp limit.
    applies = reference_changes == 0
    applies[:, 0] &= ~np.isnan(fleet.initial_mw[free, 0])

    starts_from_mw = np.eye(1, fleet.shape[1]) * initial_mw * ~fleet.was_online[free]
    missing_mw = np.maximum(floor_mw[:, :, None] - starts_from_mw[:, None, :] - ramped_mw, 0.0)
    stops_from_mw = np.hstack([initial_mw, floor_mw[:, :-1]])
    running_mw = np.maximum(stops_from_mw[:, None, :] - ramped_mw, 0.0)
    mask = is_after & applies[:, None, :]
    climb_minutes = np.maximum(floor_mw.max(axis=1, keepdims=True), 0.0) / ramp
    return _over_time(running_mw * mask, stop) - _over_time(missing_mw * mask, start), climb_minutes


def _over_time(factors: np.ndarray, variable: cp.Variable) -> cp.Expression:
    """For each unit and interval, the sum over earlier intervals of `factors` times the variable there."""
    unit, interval, earlier = np.nonzero(factors)
    count = variable.shape[0]
    entries = factors[unit, interval, earlier].astype(float), (unit + count * interval, unit + count * earlier)
    matrix = sparse.csr_array(entries, shape=(variable.size, variable.size))
    return cp.reshape(matrix @ cp.vec(variable, order="F"), variable.shape, order="F")
