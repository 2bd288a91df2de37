"""How far above its low limit a unit with a `ramp_envelope` can be. Other resources' entries never bind."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.model.fleet import Fleet
from solver.model.limits import MW_TOLERANCE, Range, operating_limits


@dataclass(frozen=True)
class Envelope:
    """All in MW above the low limit, by resource and interval."""

    range_mw: np.ndarray
    # Into each interval from the one before.
    rise_mw: np.ndarray
    fall_mw: np.ndarray
    # Energy and reserves in a run's first interval, and in its last.
    starting_mw: np.ndarray
    stopping_mw: np.ndarray
    # A column; NaN without telemetry.
    initial_mw: np.ndarray

    @classmethod
    def of(cls, fleet: Fleet, operating: Range) -> Self:
        up, down, startup_mw, shutdown_mw = fleet.envelope
        range_mw, rise_mw = operating.high_mw - operating.low_mw, up * fleet.minutes
        return cls(
            range_mw=range_mw,
            rise_mw=rise_mw,
            fall_mw=down * fleet.minutes,
            starting_mw=np.clip(startup_mw - operating.low_mw, 0.0, rise_mw),
            stopping_mw=np.maximum(shutdown_mw - operating.low_mw, 0.0),
            initial_mw=np.where(fleet.was_online, fleet.initial_mw - operating.low_mw[:, :1], 0.0),
        )

    def after_a_start(self, depth: int) -> list[np.ndarray]:
        """The most energy and reserves in each interval, if the unit started 0, 1, 2... intervals before it."""
        reach_mw = [self.starting_mw]
        while len(reach_mw) < depth:
            reach_mw.append(earlier(reach_mw[-1], np.inf) + self.rise_mw)
        return reach_mw

    def before_a_stop(self, depth: int) -> list[np.ndarray]:
        """The most energy in each interval, if the unit stops 1, 2, 3... intervals after it."""
        fall_mw = later(self.fall_mw, np.inf)
        reach_mw = [np.minimum(self.stopping_mw, fall_mw)]
        while len(reach_mw) < depth:
            reach_mw.append(later(reach_mw[-1], np.inf) + fall_mw)
        return reach_mw

    def least_at_first(self, online: np.ndarray) -> np.ndarray:
        """The least energy in the first interval. It yields to later limits and stops that would be out of reach."""
        stops_next = online & ~later(online, True)
        most_mw = np.minimum(self.range_mw * online, np.where(stops_next, self.stopping_mw, np.inf))
        for interval in range(online.shape[1] - 1, 0, -1):
            most_mw[:, interval - 1] = np.minimum(
                most_mw[:, interval - 1], most_mw[:, interval] + self.fall_mw[:, interval]
            )
        return np.clip(np.nan_to_num(self.initial_mw) - self.fall_mw[:, :1], 0.0, most_mw[:, :1])


def too_high_to_stop(fleet: Fleet) -> np.ndarray:
    """The first intervals, in which a unit cannot yet have come down from `initial_mw` far enough to be offline."""
    envelope = Envelope.of(fleet, operating_limits(fleet))
    lowest_mw = envelope.initial_mw - np.cumsum(envelope.fall_mw, axis=1)
    excess_mw = np.maximum(
        lowest_mw,
        np.hstack([envelope.initial_mw, lowest_mw[:, :-1]])
        - earlier(envelope.stopping_mw, envelope.stopping_mw[:, :1]),
    )
    return np.logical_and.accumulate(excess_mw > MW_TOLERANCE, axis=1)


def earlier(table: np.ndarray, first: np.ndarray | float) -> np.ndarray:
    """Each interval's entry in the interval before."""
    return np.hstack([np.broadcast_to(first, (len(table), 1)), table[:, :-1]])


def later(table: np.ndarray, last: float) -> np.ndarray:
    return np.hstack([table[:, 1:], np.full((len(table), 1), last)])
