"""Load on the scale that the models work in, without its faulty readings."""

import numpy as np
import pandas as pd

# Levels are logarithms down to about this share of a zone's usual load, and straight through zero below it.
_LINEAR_SHARE = 0.1
_USUAL_DAYS, _SPIKE_HOURS = 15, 5
# A reading is faulty if it is further out than both a fixed step in level and so many median deviations.
_FAR_LEVEL, _SPIKE_LEVEL, _DEVIATIONS = 0.65, 0.15, 10


def scales_of(load_mw: pd.DataFrame) -> np.ndarray:
    return np.maximum(_LINEAR_SHARE * load_mw.abs().median().to_numpy(), 1e-6)


def to_mw(levels: np.ndarray, scales_mw: np.ndarray) -> np.ndarray:
    return np.sinh(levels) * scales_mw


def clean_levels(load_mw: np.ndarray, scales_mw: np.ndarray) -> np.ndarray:
    """[hour, zone]. NaN where a reading is far from that hour of the days around it, or from the hours beside it."""
    levels = np.arcsinh(load_mw / scales_mw)
    count, zones = levels.shape
    by_day = np.pad(levels, ((0, -count % 24), (0, 0)), constant_values=np.nan).reshape(-1, 24 * zones)
    unusual = levels - _running_median(by_day, _USUAL_DAYS).reshape(-1, zones)[:count]
    is_far = _is_beyond(unusual, _FAR_LEVEL)
    unusual[is_far] = np.nan
    is_spike = _is_beyond(unusual - _running_median(unusual, _SPIKE_HOURS), _SPIKE_LEVEL)
    return np.where(is_far | is_spike, np.nan, levels)


def _running_median(values: np.ndarray, rows: int) -> np.ndarray:
    # All columns end to end in one pass, kept apart by gaps, since pandas is slow to start on each.
    padded = np.pad(values, ((0, rows), (0, 0)), constant_values=np.nan)
    medians = pd.Series(padded.ravel(order="F")).rolling(rows, center=True, min_periods=1).median()
    return medians.to_numpy().reshape(padded.shape, order="F")[: len(values)]


def _is_beyond(deviations: np.ndarray, least: float) -> np.ndarray:
    sizes = np.abs(deviations)
    return sizes > np.fmax(least, _DEVIATIONS * pd.DataFrame(sizes).median().to_numpy())
