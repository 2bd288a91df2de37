"""Response rates: one for each resource, or a curve of them by output."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.case import Resource


@dataclass(frozen=True)
class RampCurve:
    # The MW at which each step but the last ends.
    breaks_mw: np.ndarray
    mw_per_min: np.ndarray

    def minutes_at(self, mw: np.ndarray) -> np.ndarray:
        """The time from 0 MW. In these terms a ramp limit is the same at any output."""
        return _stretch(mw, self.breaks_mw, 1 / self.mw_per_min)

    def mw_at(self, minutes: np.ndarray) -> np.ndarray:
        return _stretch(minutes, self.minutes_at(self.breaks_mw), self.mw_per_min)


@dataclass(frozen=True)
class Ramps:
    # MW/min by resource, shaped to broadcast over intervals. They differ only for those in `curves`.
    slowest: np.ndarray
    fastest: np.ndarray
    curves: dict[int, RampCurve]

    @classmethod
    def of(cls, resources: Sequence[Resource]) -> Self:
        slowest = np.array([np.inf if r.ramp_mw_per_min is None else r.ramp_mw_per_min for r in resources])[:, None]
        fastest, curves = slowest.copy(), {}
        for unit, resource in enumerate(resources):
            if resource.ramp_curve:
                up_to_mw, rates = np.array(resource.ramp_curve).T
                slowest[unit], fastest[unit] = rates.min(), rates.max()
                if rates.min() < rates.max():
                    curves[unit] = RampCurve(up_to_mw[:-1], rates)
        return cls(slowest, fastest, curves)

    def replaced(self, mw_per_min: np.ndarray) -> Self:
        """With one rate for each resource that is given a number."""
        is_kept = np.isnan(mw_per_min)
        curves = {unit: curve for unit, curve in self.curves.items() if is_kept[unit, 0]}
        slowest, fastest = np.where(is_kept, [self.slowest, self.fastest], mw_per_min)
        return type(self)(slowest, fastest, curves)

    def of_units(self, units: np.ndarray) -> Self:
        curves = {row: self.curves[unit] for row, unit in enumerate(units.tolist()) if unit in self.curves}
        return type(self)(self.slowest[units], self.fastest[units], curves)

    def move(self, from_mw: np.ndarray, minutes: np.ndarray | float) -> np.ndarray:
        """Where each resource, by row, gets to at full rate: up for positive minutes, and down for negative."""
        reached_mw = from_mw + self.fastest.reshape(-1, *[1] * (from_mw.ndim - 1)) * minutes
        for unit, curve in self.curves.items():
            own_minutes = np.broadcast_to(minutes, reached_mw.shape)[unit]
            reached_mw[unit] = curve.mw_at(curve.minutes_at(from_mw[unit]) + own_minutes)
        return reached_mw


def _stretch(values: np.ndarray, breaks: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The function through zero that has these slopes before, between and after the breaks, all above zero."""
    begins = np.append(0.0, breaks)
    at_begins = np.append(0.0, np.cumsum(np.diff(begins) * slopes[:-1]))
    step = breaks.searchsorted(values)
    return at_begins[step] + (values - begins[step]) * slopes[step]
