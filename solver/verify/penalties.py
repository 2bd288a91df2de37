"""Penalty curves: what a violation costs, and which prices agree with it."""

import numpy as np

from solver.case.fields import PenaltyCurve
from solver.verify.findings import TOLERANCE_MW


def _steps(curve: PenaltyCurve) -> tuple[np.ndarray, np.ndarray]:
    """The MW at which each step begins, and its price."""
    return np.array([0.0, *(mw for mw, _ in curve[:-1])]), np.array([price for _, price in curve])


def penalty_per_hour(curve: PenaltyCurve, violation_mw: np.ndarray) -> np.ndarray:
    begins_mw, prices = _steps(curve)
    return np.maximum(violation_mw[..., None] - begins_mw, 0) @ np.diff(prices, prepend=0.0)


def price_range(curve: PenaltyCurve, excess_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The curve's price just below and just above `excess_mw`, which is negative, and free, inside the limit."""
    begins_mw, prices = _steps(curve)
    prices = np.concatenate([[0.0], prices])
    below, above = (prices[np.searchsorted(begins_mw, excess_mw + side)] for side in (-TOLERANCE_MW, TOLERANCE_MW))
    return below, above
