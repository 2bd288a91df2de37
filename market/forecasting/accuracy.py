"""Forecasts against what came."""

from dataclasses import dataclass

import pandas as pd


@dataclass(frozen=True)
class Score:
    hours: int
    # The mean absolute percentage error.
    mape_pct: float
    # Above zero where the forecast was too high.
    bias_mw: float


def score(forecast_mw: pd.Series, actual_mw: pd.Series) -> Score | None:
    """Over the hours that have both. An hour without load has no percentage, and is left out."""
    actual_mw = actual_mw.reindex(forecast_mw.index)
    error_mw = (forecast_mw - actual_mw.where(actual_mw != 0)).dropna()
    if error_mw.empty:
        return None
    return Score(len(error_mw), float(100 * (error_mw / actual_mw).abs().mean()), float(error_mw.mean()))


def system_mw(load_mw: pd.DataFrame) -> pd.Series:
    """The sum of the zones, in the hours that have them all."""
    return load_mw.sum(axis=1, skipna=False)
