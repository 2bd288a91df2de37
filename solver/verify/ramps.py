"""How far resources can move in a given time, at one rate or along a ramp curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.verify.findings import TOLERANCE_MW
from solver.verify.published import column

# MW a minute, or [(up to MW, MW a minute), ...], or no limit.
Rate = float | tuple[tuple[float, float], ...] | None


class Ramps:
    """A curve is read as a clock: the minutes to climb from 0 MW. A move takes the difference of two readings."""

    def __init__(self, rates: Sequence[Rate]) -> None:
        self.rates = rates
        curves = {row: rate for row, rate in enumerate(rates) if isinstance(rate, tuple)}
        self.curved = np.array(list(curves), dtype=int)
        # Infinite where a curve holds instead.
        self.mw_per_min = column((rate if isinstance(rate, float) else None for rate in rates), np.inf)

        # By curve, with an axis for intervals and one over steps. Short curves repeat their last step.
        self.step_count = np.array([len(curve) for curve in curves.values()], dtype=int)[:, None]
        width = self.step_count.max(initial=1)
        padded = np.array([[*curve, *[curve[-1]] * (width - len(curve))] for curve in curves.values()])
        ends_mw, self._step_rate = np.moveaxis(padded.reshape(-1, 1, width, 2), -1, 0)
        self._corner_mw = ends_mw[..., :-1]
        self._corner_minutes = np.cumsum(np.diff(self._corner_mw, prepend=0.0) / self._step_rate[..., :-1], axis=-1)
        self.slowest_mw_per_min = self.mw_per_min.copy()
        self.slowest_mw_per_min[self.curved] = self._step_rate.min(axis=-1)

    def reach_mw(self, mw: np.ndarray, minutes: float | np.ndarray) -> np.ndarray:
        """Where each resource gets from `mw` at full rate: up, or down if `minutes` is negative."""
        reach_mw = mw + self.mw_per_min * minutes
        if len(self.curved):
            clock = _bent_line(mw[self.curved], self._corner_mw, 1 / self._step_rate)
            reach_mw[self.curved] = _bent_line(clock + minutes, self._corner_minutes, self._step_rate)
        return reach_mw

    def segment_limits_mw(self, segment: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By resource, the ends of the step that it is held to. A `segment` of -1 holds nothing."""
        low_mw, high_mw = np.full(segment.shape, -np.inf), np.full(segment.shape, np.inf)
        step, corner = segment[self.curved, :, None], np.arange(self._corner_mw.shape[-1])
        is_real = corner < self.step_count[:, :, None] - 1
        low_mw[self.curved] = np.where(is_real & (corner < step), self._corner_mw, -np.inf).max(-1, initial=-np.inf)
        above = is_real & (corner >= step) & (step >= 0)
        high_mw[self.curved] = np.where(above, self._corner_mw, np.inf).min(-1, initial=np.inf)
        return low_mw, high_mw

    def minutes_per_mw(self, mw: np.ndarray, segment: np.ndarray) -> np.ndarray:
        """The most and the least time that one more or one less MW takes; they differ at a corner. 1 off a curve."""
        near_mw = mw[self.curved] + np.array([-TOLERANCE_MW, TOLERANCE_MW])[:, None, None]
        step = (near_mw[..., None] > self._corner_mw).sum(axis=-1)
        held = np.minimum(segment[self.curved], self.step_count - 1).astype(int)
        sides = 1 / self._step_rate[np.arange(len(self.curved))[:, None], 0, np.where(held >= 0, held, step)]
        slopes = np.ones((2, *mw.shape))
        slopes[:, self.curved] = sides.max(axis=0), sides.min(axis=0)
        return slopes


@dataclass(frozen=True)
class Ramping:
    """The rates in force in each interval, and the curves whose steps `ramp_segment` counts."""

    up: Sequence[Ramps]
    down: Sequence[Ramps]
    steps: Ramps

    @classmethod
    def steady(cls, ramps: Ramps, intervals: int) -> Self:
        return cls([ramps] * intervals, [ramps] * intervals, ramps)

    def band_mw(self, mw: np.ndarray, interval: int, minutes: float) -> np.ndarray:
        """The lowest and highest MW within `minutes` of ramp, each a column by resource. From NaN, anything."""
        band_mw = np.array([self.down[interval].reach_mw(mw, -minutes), self.up[interval].reach_mw(mw, minutes)])
        return np.where(np.isnan(mw), np.array([-np.inf, np.inf])[:, None, None], band_mw)


def _bent_line(x: np.ndarray, corners: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """A line through the origin that takes the next of its `slopes` at each corner."""
    return x * slopes[..., 0] + (np.maximum(x[..., None] - corners, 0) * np.diff(slopes)).sum(axis=-1)
