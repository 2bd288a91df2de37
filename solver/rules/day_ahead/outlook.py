"""The seven-day capacity assessment, and the long starts that it calls for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


@dataclass(frozen=True)
class Assessment:
    """One day at its peak, as in the manual's table 8-1."""

    installed_mw: float
    maintenance_mw: float
    unavailable_mw: float
    # With firm exports, and less firm imports.
    peak_mw: float
    reserve_mw: float

    @property
    def capability_mw(self) -> float:
        return self.installed_mw - self.maintenance_mw - self.unavailable_mw

    @property
    def net_reserve_mw(self) -> float:
        return self.capability_mw - self.peak_mw

    @property
    def surplus_mw(self) -> float:
        return self.net_reserve_mw - self.reserve_mw


@dataclass(frozen=True)
class Candidate:
    """An offline unit that takes too long to start for the day-ahead market."""

    id: str
    # By day: what it would add, which is nothing until it could be ready.
    mw: Sequence[float]
    # Of what is left of its start, and of a day at its minimum.
    dollars: float


def long_starts(surplus_mw: Sequence[float], candidates: Sequence[Candidate]) -> dict[str, int]:
    """The cheapest units that cover each day's deficiency, or all that help, with the first day that needs each.

    None is started to save money.
    """
    chosen: dict[str, int] = {}
    for day, mw in enumerate(surplus_mw):
        lacking_mw = -mw - sum(unit.mw[day] for unit in candidates if unit.id in chosen)
        able = [unit for unit in candidates if unit.id not in chosen and unit.mw[day] > 0]
        if lacking_mw <= 0 or not able:
            continue
        sizes_mw = np.array([unit.mw[day] for unit in able])
        # The added dollar keeps a unit that costs nothing from being started without need.
        costs = [max(unit.dollars, 0.0) + 1.0 for unit in able]
        covers = LinearConstraint(sizes_mw, lb=min(lacking_mw, sizes_mw.sum()))
        taken = milp(costs, integrality=np.ones(len(able)), bounds=Bounds(0, 1), constraints=covers).x
        chosen |= {unit.id: day for unit, is_taken in zip(able, taken > 0.5, strict=True) if is_taken}
    return chosen
