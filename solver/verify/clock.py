"""Where intervals fall on the clock, at the offset of `start`."""

import numpy as np

from solver.case import Case
from solver.verify.findings import TOLERANCE_MINUTES


def begin_minutes(case: Case) -> np.ndarray:
    return np.cumsum([0.0, *case.intervals[:-1]])


def clock_minutes(case: Case) -> float:
    """How far into its clock hour the run starts."""
    start = case.start
    return start.minute + (start.second + start.microsecond / 1e6) / 60


def clock_period(case: Case, minutes: float | np.ndarray) -> np.ndarray:
    """The period of that length in which each interval begins, counted from the clock hour of `start`."""
    return (clock_minutes(case) + begin_minutes(case) + TOLERANCE_MINUTES) // minutes
