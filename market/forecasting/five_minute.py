"""5-minute values from hourly ones, corrected by the latest reading."""

from datetime import datetime

import numpy as np
import pandas as pd

from market.forecasting.hours import DAY, HOUR, HOUR_SECONDS, ended_by, hourly, index_of, seconds_of
from market.forecasting.model import Inputs

STEP_SECONDS = 300
# The hourly forecast has already taken in what lasts of the error, so the rest fades to 1/e over this.
ERROR_HOURS = 2.0
# A reading further than this from the curve is a fault of the meter.
_MOST_ERROR_SHARE = 0.2
_LEAD_IN_HOURS = 3


def five_minute(forecast_mw: pd.DataFrame, inputs: Inputs, until: datetime) -> pd.DataFrame:
    """A smooth curve that keeps each hour's energy. `forecast_mw` begins where the load known at `until` ends."""
    from scipy.interpolate import CubicSpline

    begin = forecast_mw.index[0]
    recent = inputs.load_mw.loc[inputs.load_mw.index >= begin - DAY, forecast_mw.columns]
    lead_in = hourly(recent, inputs.zone, until).reindex(forecast_mw.index[:_LEAD_IN_HOURS] - _LEAD_IN_HOURS * HOUR)
    first_mw = forecast_mw.iloc[0]
    lead_in = lead_in.where((lead_in - first_mw).abs() <= 2 * _MOST_ERROR_SHARE * first_mw.abs())
    hours = pd.concat([lead_in, forecast_mw]).bfill()
    edges = seconds_of(hours.index)[0] + HOUR_SECONDS * np.arange(len(hours) + 1)
    energy = CubicSpline(edges, np.pad(hours.to_numpy().cumsum(axis=0), ((1, 0), (0, 0))) * HOUR_SECONDS)
    begins = np.arange(edges[len(lead_in)], edges[-1], STEP_SECONDS)
    load_mw = (energy(begins + STEP_SECONDS) - energy(begins)) / STEP_SECONDS

    known, lengths = ended_by(recent, until)
    if len(known):
        at, length = seconds_of(known.index)[-1], lengths[-1]
        expected_mw = (energy(at + length) - energy(at)) / length
        error_mw = known.to_numpy()[-1] - expected_mw
        error_mw = np.where(np.abs(error_mw) <= _MOST_ERROR_SHARE * np.abs(expected_mw), error_mw, 0.0)
        load_mw += error_mw * np.exp(-np.abs(begins - at)[:, None] / HOUR_SECONDS / ERROR_HOURS)
    return pd.DataFrame(load_mw, index_of(begins), forecast_mw.columns)
