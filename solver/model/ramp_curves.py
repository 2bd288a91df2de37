"""Ramps along a curve of rates. Output is split into the curve's steps, which must fill in order."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.model.commitment import Commitment
from solver.model.fleet import Fleet
from solver.model.limits import MW_TOLERANCE
from solver.model.statement import Statement, pick, scaled
from solver.network.topology import incidence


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
    units, counts = np.array(list(curves)), [len(curve.breaks_mw) + 1 for curve in curves.values()]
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

    # Where output stands within each step. A move takes the sum of the changes in these over their rates.
    place_mw = np.clip(low_mw, from_mw, to_mw) + taken_mw
    first_mw = np.clip(fleet.initial_mw[units][owner], from_mw, to_mw)
    before_mw = place_mw @ sparse.eye_array(fleet.shape[1], k=1) + np.eye(1, fleet.shape[1]) * np.nan_to_num(first_mw)
    # Fixed units' first limits come from the rulebook, and include their ramp.
    counted = np.ones(low_mw.shape)
    counted[:, :1] = np.isin(units, commitment.free)[owner, None] & ~np.isnan(first_mw)
    for sign, way in ((1, "up"), (-1, "down")):
        rates = np.vstack([getattr(curve, way).T for curve in curves.values()])
        taken_minutes = by_unit @ scaled(sign * counted / rates, place_mw - before_mw)
        statement.require(taken_minutes <= np.broadcast_to(fleet.minutes, taken_minutes.shape))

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
    wanted_mw = output_mw[list(fleet.ramps.curves)]
    return bool((np.abs(_nearest_path_mw(fleet, output_mw) - wanted_mw) > MW_TOLERANCE).any())


def nearest_segments(fleet: Fleet, output_mw: np.ndarray) -> np.ndarray:
    paths = zip(fleet.ramps.curves.values(), _nearest_path_mw(fleet, output_mw), strict=True)
    return np.array([curve.breaks_mw.searchsorted(path_mw) for curve, path_mw in paths], dtype=float)


def _nearest_path_mw(fleet: Fleet, output_mw: np.ndarray) -> np.ndarray:
    """For each resource that has a curve: the path that follows its `output_mw` as closely as that allows."""
    units = np.array(list(fleet.ramps.curves), dtype=int)
    ramps, path_mw = fleet.ramps.of_units(units), output_mw[units]
    for interval, minutes in list(enumerate(fleet.minutes))[1:] if len(units) else ():
        before_mw = path_mw[:, [interval - 1]]
        reach_mw = ramps.fall(before_mw, minutes, interval), ramps.rise(before_mw, minutes, interval)
        path_mw[:, [interval]] = np.clip(path_mw[:, [interval]], *reach_mw)
    return path_mw
