"""What a run's passes are asked to solve: the case as arrays, which a rulebook may adjust."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.case import Case
from solver.case.day_ahead import DayAheadInputs
from solver.model.fleet import Fleet
from solver.model.grid import Grid
from solver.model.interchange import Transactions
from solver.model.offers import Offers
from solver.model.reserves import Requirements
from solver.model.supplied import Supplied


@dataclass(frozen=True)
class Problem:
    case: Case
    grid: Grid
    fleet: Fleet
    offers: Offers
    requirements: Requirements
    transactions: Transactions
    supplied: Supplied | None = None
    # Only in a day-ahead search.
    day_ahead: DayAheadInputs | None = None
    # How much each interval's costs count, and how many times shortage, surplus and overloads do.
    interval_weights: np.ndarray | float = 1.0
    penalty_factor: float = 1.0

    @classmethod
    def of(cls, case: Case) -> Self:
        fleet = Fleet(case)
        return cls(case, Grid(case), fleet, Offers.of(case, fleet), Requirements.of(case), Transactions.of(case))


@dataclass(frozen=True)
class Modes:
    """A dispatch's own binary choices. Each is None to leave it relaxed, all NaN to search for it, or what to hold."""

    # By store: 1 to discharge, 0 to charge.
    storage: np.ndarray | None = None
    # By resource with a ramp curve: its step.
    segment: np.ndarray | None = None
