"""Telling a caller how a search is going, without flooding it."""

from collections.abc import Callable
from time import monotonic

import numpy as np

# Called with the best objective so far, infinite while there is none, and the proven bound.
Report = Callable[[float, float], None]
_QUIET_SECONDS = 0.25


class Progress:
    def __init__(self, report: Report | None) -> None:
        self._report = report
        self.is_heard = report is not None
        self._bound = -np.inf
        self._told, self._told_at = (np.inf, -np.inf), -np.inf

    def note(self, objective: float, bound: float = -np.inf, *, is_last: bool = False) -> None:
        """What is held back now goes out with a later note."""
        self._bound = max(self._bound, bound)
        state = objective, min(self._bound, objective)
        if self._report and state != self._told and (is_last or monotonic() - self._told_at >= _QUIET_SECONDS):
            self._told, self._told_at = state, monotonic()
            self._report(*state)
