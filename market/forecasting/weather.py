"""Weather by station, observed or forecast, and each zone's weighted mix of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from market.forecasting.hours import HOUR_SECONDS, seconds_of

VARIABLES = ("temp_c", "dewpoint_c", "wind_m_per_s", "cloud_share", "precip_mm")
# A gap is bridged by a straight line where a reading lies this near.
_NEAR_SECONDS = 3.5 * HOUR_SECONDS
Mix = tuple[tuple[str, float], ...]


@dataclass(frozen=True)
class Weather:
    # Each has a UTC index, in order, and `VARIABLES` as its columns.
    stations: Mapping[str, pd.DataFrame]
    # By zone and station, in any unit. A zone without any takes all stations alike.
    weights: Mapping[str, Mapping[str, float]] = field(default_factory=dict)

    def mix(self, zone: str) -> Mix:
        """Its stations, with shares that add up to one."""
        weights = self.weights.get(zone) or dict.fromkeys(self.stations, 1.0)
        return tuple((station, weight / sum(weights.values())) for station, weight in sorted(weights.items()))

    def over(self, hours: pd.DatetimeIndex, mix: Mix) -> pd.DataFrame:
        """At the middle of each hour. A silent station's share goes to the others; NaN where all are silent."""
        middles = seconds_of(hours) + HOUR_SECONDS / 2
        values = np.array([_sampled(self.stations[station], middles) for station, _ in mix])
        shares = np.array([share for _, share in mix])[:, None, None] * np.isfinite(values)
        reporting = shares.sum(axis=0)
        means = (shares * np.nan_to_num(values)).sum(axis=0) / np.where(reporting > 0, reporting, np.nan)
        return pd.DataFrame(means, hours, VARIABLES)

    def updated(self, newer: "Weather") -> Self:
        """With `newer` in place of all that its stations had over the time that it covers."""
        stations = dict(self.stations)
        for name, new in newer.stations.items():
            old = stations.get(name, new)
            stations[name] = pd.concat([old[old.index < new.index[0]], new, old[old.index > new.index[-1]]])
        return replace(self, stations=stations)


def _sampled(readings: pd.DataFrame, moments: np.ndarray) -> np.ndarray:
    seconds, sampled = seconds_of(readings.index), np.full((len(moments), len(VARIABLES)), np.nan)
    for column, values in enumerate(readings.to_numpy().T):
        if len(known := seconds[is_known := np.isfinite(values)]):
            after = np.minimum(known.searchsorted(moments), len(known) - 1)
            distance = np.minimum(abs(known[after] - moments), abs(known[np.maximum(after - 1, 0)] - moments))
            sampled[:, column] = np.where(
                distance <= _NEAR_SECONDS, np.interp(moments, known, values[is_known]), np.nan
            )
    return sampled
