"""The passes from which a rulebook is composed."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import perf_counter

import numpy as np

from solver.backends import ties
from solver.backends.optimiser import Optimiser
from solver.backends.search import search
from solver.case import Case
from solver.errors import SolveError
from solver.model.assembly import Model
from solver.model.commitment import pinned_states
from solver.model.fleet import Fleet
from solver.model.grid import Grid
from solver.model.limits import Limits, dispatch_limits
from solver.model.offers import Offers
from solver.model.prices import Prices, read_prices
from solver.model.schedule import Schedule, read_schedule

# Each further round of a mixed-integer search is dear, so it also takes in the limits that are this near.
_SEARCH_NEAR_FRACTION = 0.85
# A linear solve is never cut short: a limit this far off only stops one that has gone astray.
_LEAST_DISPATCH_SECONDS = 600.0


@dataclass(frozen=True)
class Choices:
    """The binary decisions of a run. A replay holds them fixed, as a search stopped by the clock cannot be repeated."""

    online: np.ndarray
    storage_mode: np.ndarray | None = None
    # Dollars, penalties included, that no commitment can beat; None if there was no search.
    bound: float | None = None


@dataclass(frozen=True)
class Clearing:
    schedule: Schedule
    prices: Prices


class Market:
    """One case, ready to be committed and cleared any number of times."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.notices: list[str] = []
        self.seconds: dict[str, float] = defaultdict(float)
        with self.timing("prepare"):
            self.grid = Grid(case)
            self.fleet = Fleet(case)
            self.offers = Offers.of(self.fleet)

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        began = perf_counter()
        yield
        self.seconds[stage] += perf_counter() - began

    def as_scheduled(self) -> Choices:
        """The commitment that the case itself gives."""
        return Choices(self.fleet.follow(self.fleet.pinned))

    def commit(self) -> Choices:
        """Choose which units run."""
        pinned = pinned_states(self.fleet)
        limits = dispatch_limits(self.fleet, self.fleet.follow(pinned))
        if not np.isnan(pinned).any():
            return Choices(limits.online)
        with self.timing("commit"):
            model, x, bound = self._search(limits, pinned)
        online = limits.online.copy()
        if x is None:
            self.notices.append("commitment: none was found in time, so every unit keeps its scheduled state")
        else:
            online[model.commitment.free] = model.value(x, model.commitment.choice) > 0.5
        return Choices(online, bound=bound)

    def clear(self, limits: Limits, storage_mode: np.ndarray | None = None) -> Clearing:
        """Dispatch within these limits, and price the dispatch."""
        clearing = self._clear(limits, storage_mode)
        if not clearing.schedule.burns_energy:
            return clearing
        with self.timing("commit"):
            model, x, _ = self._search(limits, pinned=None)
        if x is None or model.storage is None:
            raise SolveError("no directions for storage were found in time")
        return self._clear(limits, model.value(x, model.storage.mode).round())

    def _search(self, limits: Limits, pinned: np.ndarray | None) -> tuple[Model, np.ndarray | None, float]:
        open_modes = np.full((len(self.fleet.storage), self.fleet.shape[1]), np.nan)
        model = Model(self.case, self.grid, self.fleet, self.offers.in_steps(), limits, pinned, open_modes)
        add_rows = partial(model.transmission.add_rows, fraction=_SEARCH_NEAR_FRACTION)
        found = search(model.program, add_rows, self.case.settings.mip_gap, self.case.settings.time_limit_seconds)
        return model, found.x, found.bound * model.statement.shortest_hours

    def _clear(self, limits: Limits, storage_mode: np.ndarray | None) -> Clearing:
        seconds = max(self.case.settings.time_limit_seconds, _LEAST_DISPATCH_SECONDS)
        with self.timing("compile"):
            model = Model(self.case, self.grid, self.fleet, self.offers, limits, storage_mode=storage_mode)
            preferences = model.statement.preferences(model.program)
        with self.timing("dispatch"):
            optimiser = Optimiser(model.program, seconds)
            while True:
                first = optimiser.solve()
                if model.transmission.add_rows(first):
                    continue
                optimum = optimiser.optimum()
                x = ties.share(optimum, preferences, seconds)
                # Sharing a tie moves power, which may load a line that the first solution spared.
                if np.array_equal(x, first) or not model.transmission.add_rows(x):
                    break
            schedule = read_schedule(model, x, self.grid, self.fleet, self.offers, limits, storage_mode)
        with self.timing("price"):
            return Clearing(schedule, read_prices(model, optimum, x, self.grid, self.offers, schedule))
