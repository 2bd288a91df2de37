"""Response rates: one for each resource, or a curve of them by output. They may differ by direction and interval."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.case.curves import Pairs

# Unlimited, one rate, or a curve.
Rate = float | Pairs | None


@dataclass(frozen=True)
class RampCurve:
    # The MW at which each step but the last ends.
    breaks_mw: np.ndarray
    # MW/min by interval and step.
    up: np.ndarray
    down: np.ndarray

    def move(self, from_mw: np.ndarray, minutes: np.ndarray | float, rates: np.ndarray) -> np.ndarray:
        """Where it gets to at these rates by step: up for positive minutes, and down for negative."""
        if not len(self.breaks_mw):
            return from_mw + np.where(minutes, rates[0], 0.0) * minutes
        # In minutes from 0 MW, a ramp is the same at any output.
        place = _stretch(from_mw, self.breaks_mw, 1 / rates) + minutes
        return _stretch(place, _stretch(self.breaks_mw, self.breaks_mw, 1 / rates), rates)


@dataclass(frozen=True)
class Ramps:
    # MW/min by resource and interval; for those in `curves`, their fastest.
    up: np.ndarray
    down: np.ndarray
    curves: dict[int, RampCurve]

    @classmethod
    def of(cls, rates: Sequence[Rate], interval_count: int) -> Self:
        """The same both ways and throughout."""
        fastest, curves = np.empty((len(rates), interval_count)), {}
        for unit, rate in enumerate(rates):
            if isinstance(rate, tuple):
                up_to_mw, by_step = np.array(rate).T
                fastest[unit] = by_step.max()
                if by_step.min() < by_step.max():
                    by_interval = np.tile(by_step, (interval_count, 1))
                    curves[unit] = RampCurve(up_to_mw[:-1], by_interval, by_interval)
            else:
                fastest[unit] = np.inf if rate is None else rate
        return cls(fastest, fastest, curves)

    @classmethod
    def along(cls, curves: Sequence[RampCurve], interval_count: int) -> Self:
        """From a curve for each resource, which may have a single step."""
        up, down = np.empty((2, len(curves), interval_count))
        for unit, curve in enumerate(curves):
            up[unit], down[unit] = curve.up.max(axis=1), curve.down.max(axis=1)
        return cls(up, down, {unit: curve for unit, curve in enumerate(curves) if len(curve.breaks_mw)})

    def of_units(self, units: np.ndarray) -> Self:
        curves = {row: self.curves[unit] for row, unit in enumerate(units.tolist()) if unit in self.curves}
        return type(self)(self.up[units], self.down[units], curves)

    def rise(self, from_mw: np.ndarray, minutes: np.ndarray | float, interval: int = 0) -> np.ndarray:
        """Where each resource, by row, gets to at its full rates of that interval."""
        return self._move(from_mw, minutes, interval, "up")

    def fall(self, from_mw: np.ndarray, minutes: np.ndarray | float, interval: int = 0) -> np.ndarray:
        return self._move(from_mw, -minutes, interval, "down")

    def _move(self, from_mw: np.ndarray, minutes: np.ndarray | float, interval: int, way: str) -> np.ndarray:
        reached_mw = from_mw + getattr(self, way)[:, interval].reshape(-1, *[1] * (from_mw.ndim - 1)) * minutes
        for unit, curve in self.curves.items():
            own_minutes = np.broadcast_to(minutes, reached_mw.shape)[unit]
            reached_mw[unit] = curve.move(from_mw[unit], own_minutes, getattr(curve, way)[interval])
        return reached_mw


def slowest(rates: Sequence[Rate]) -> np.ndarray:
    """By resource, shaped to broadcast over intervals; NaN where there is none."""
    return np.array([min(r for _, r in rate) if isinstance(rate, tuple) else rate for rate in rates], float)[:, None]


def _stretch(values: np.ndarray, breaks: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The function through zero that has these slopes before, between and after the breaks, all above zero."""
    begins = np.append(0.0, breaks)
    at_begins = np.append(0.0, np.cumsum(np.diff(begins) * slopes[:-1]))
    step = breaks.searchsorted(values)
    return at_begins[step] + (values - begins[step]) * slopes[step]
