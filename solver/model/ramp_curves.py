"""Ramps along a curve of rates. Output is split into the curve's steps, which must fill in order."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.model.commitment import Commitment
from solver.model.fleet import Fleet
from solver.model.statement import Statement, pick, scaled
from solver.network.topology import incidence

_MINUTE_TOLERANCE = 1e-7


@dataclass(frozen=True)
class RampOrder:
    """The choices of a search: a row for each break of each curve, 1 where output has passed it."""

    passed: cp.Variable
    owner: np.ndarray

    def segments(self, passed: np.ndarray) -> np.ndarray:
        return incidence(self.owner, self.owner.max() + 1) @ passed.round()


def state_ramp_curves(
    statement: Statement, fleet: Fleet, commitment: Commitment, output_mw: cp.Variable, segment: np.ndarray | None
) -> RampOrder | None:
    """`segment` is None to let steps fill in any order, all NaN to search, or the step to hold each resource to."""
    curves = fleet.ramps.curves
    units, counts = np.array(list(curves)), [len(curve.mw_per_min) for curve in curves.values()]
    owner, step = np.repeat(np.arange(len(units)), counts), np.concatenate([np.arange(n) for n in counts])[:, None]
    low_mw, high_mw = commitment.low_mw[units][owner], commitment.high_mw[units][owner]
    from_mw = np.concatenate([[-np.inf, *curve.breaks_mw] for curve in curves.values()])[:, None]
    to_mw = np.concatenate([[*curve.breaks_mw, np.inf] for curve in curves.values()])[:, None]
    width_mw = np.clip(to_mw, low_mw, high_mw) - np.clip(from_mw, low_mw, high_mw)

    if segment is None or np.isnan(segment).all():
        taken_mw = statement.variable(0.0, width_mw)
    else:
        taken_mw = statement.variable(width_mw * (step < segment[owner]), width_mw * (step <= segment[owner]))
    by_unit = incidence(owner, len(units))
    statement.require(pick(units, fleet.shape[0]) @ output_mw == commitment.low_mw[units] + by_unit @ taken_mw)

    minutes_per_mw = 1 / np.concatenate([curve.mw_per_min for curve in curves.values()])[:, None]
    place = _minutes_at(fleet, commitment.low_mw) + by_unit @ scaled(minutes_per_mw, taken_mw)
    # Fixed units' first limits come from the rulebook, and include their ramp.
    first = _minutes_at(fleet, fleet.initial_mw)
    is_limited = np.isin(units, commitment.free)[:, None] & ~np.isnan(first)
    counted = np.hstack([is_limited, np.ones((len(units), fleet.shape[1] - 1))])
    before = place @ sparse.eye_array(fleet.shape[1], k=1) + np.eye(1, fleet.shape[1]) * np.nan_to_num(first)
    for sign in (1, -1):
        statement.require(scaled(sign * counted, place - before) <= np.broadcast_to(fleet.minutes, counted.shape))

    if segment is None or not np.isnan(segment).all():
        return None
    below = np.flatnonzero(np.isfinite(to_mw))
    # A break outside the dispatch limits is no choice.
    is_past = low_mw[below] >= to_mw[below]
    passed = statement.variable(is_past, is_past | (high_mw[below] > to_mw[below]), integer=True)
    statement.require(pick(below, len(owner)) @ taken_mw >= scaled(width_mw[below], passed))
    statement.require(pick(below + 1, len(owner)) @ taken_mw <= scaled(width_mw[below + 1], passed))
    return RampOrder(passed, owner[below])


def breaks_a_curve(fleet: Fleet, output_mw: np.ndarray) -> bool:
    moved_minutes = np.abs(np.diff(_minutes_at(fleet, output_mw), axis=1))
    return bool((moved_minutes > fleet.minutes[1:] + _MINUTE_TOLERANCE).any())


def nearest_segments(fleet: Fleet, output_mw: np.ndarray) -> np.ndarray:
    """The steps along the path that follows `output_mw` as closely as the curves allow."""
    place = _minutes_at(fleet, output_mw)
    for interval, minutes in list(enumerate(fleet.minutes))[1:]:
        before = place[:, interval - 1]
        place[:, interval] = np.clip(place[:, interval], before - minutes, before + minutes)
    curves = fleet.ramps.curves.values()
    return np.array([c.minutes_at(c.breaks_mw).searchsorted(row) for c, row in zip(curves, place, strict=True)], float)


def _minutes_at(fleet: Fleet, mw: np.ndarray) -> np.ndarray:
    """A row for each resource that has a curve."""
    rows = [curve.minutes_at(mw[unit]) for unit, curve in fleet.ramps.curves.items()]
    return np.array(rows).reshape(len(rows), mw.shape[1])
