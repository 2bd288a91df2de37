"""Penalty curves: what a violation costs, and which prices agree with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.case.fields import PenaltyCurve
from solver.verify.findings import TOLERANCE_MW


@dataclass(frozen=True)
class Penalty:
    """Where each step begins and its price, by row, interval and step. The first two axes may be of length 1."""

    begins_mw: np.ndarray
    prices: np.ndarray

    @classmethod
    def of(cls, curve: PenaltyCurve) -> Self:
        return cls.by_row([curve])

    @classmethod
    def by_row(cls, curves: Sequence[PenaltyCurve]) -> Self:
        width = max(map(len, curves), default=1)
        steps = np.empty((2, len(curves), 1, width))
        for row, curve in enumerate(curves):
            # A short curve repeats its last step, which changes nothing.
            own = [0.0, *(mw for mw, _ in curve[:-1])], [price for _, price in curve]
            steps[:, row, 0] = [values + values[-1:] * (width - len(curve)) for values in own]
        return cls(*steps)

    def take(self, rows: np.ndarray) -> Self:
        return type(self)(self.begins_mw[rows], self.prices[rows])

    @property
    def last_price(self) -> np.ndarray:
        return self.prices[..., -1]

    def per_hour(self, violation_mw: np.ndarray) -> np.ndarray:
        return (np.maximum(violation_mw[..., None] - self.begins_mw, 0) * np.diff(self.prices, prepend=0.0)).sum(-1)

    def price(self, excess_mw: np.ndarray) -> np.ndarray:
        """That of the step which holds `excess_mw` or begins there. Inside the limit, where it is negative, 0."""
        return ((excess_mw[..., None] >= self.begins_mw) * np.diff(self.prices, prepend=0.0)).sum(-1)

    def price_range(self, excess_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The price just below and just above `excess_mw`."""
        return self.price(excess_mw - TOLERANCE_MW), self.price(excess_mw + TOLERANCE_MW)

    def at_most(self, other: Self) -> Self:
        """The lower of two curves at every MW."""
        places = np.broadcast_shapes(self.begins_mw.shape[:2], other.begins_mw.shape[:2])
        both = [np.broadcast_to(curve.begins_mw, (*places, curve.begins_mw.shape[2])) for curve in (self, other)]
        begins_mw = np.sort(np.concatenate(both, axis=2))
        by_step = np.moveaxis(begins_mw, 2, 0)
        return type(self)(begins_mw, np.moveaxis(np.minimum(self.price(by_step), other.price(by_step)), 0, 2))
