"""The passes from which a rulebook is composed."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from time import perf_counter

import numpy as np

from solver.backends.highs import Vertex
from solver.backends.optimiser import Optimum
from solver.backends.search import search
from solver.case import Case
from solver.errors import CaseError, SolveError
from solver.model.assembly import Experience, Model
from solver.model.commitment_rules import block_minutes
from solver.model.limits import Limits, dispatch_limits
from solver.model.prices import Prices, read_prices
from solver.model.problem import Modes, Problem
from solver.model.ramp_curves import breaks_a_curve, nearest_segments
from solver.model.schedule import Schedule, read_schedule
from solver.model.settling import settle

# Each further round of a mixed-integer search is dear, so it also takes in the limits that are this near.
_SEARCH_NEAR_FRACTION = 0.85
# Losses that a commitment overlooks come out of its reserves, and day-ahead no later run makes that good.
_MOST_DAY_AHEAD_LOSS_ERROR = 1e-3


@dataclass(frozen=True)
class Choices:
    """An earlier run's binary decisions. A replay holds them, as a search stopped by the clock cannot be repeated."""

    online: np.ndarray
    # By the name of the pass.
    modes: Mapping[str, Modes]


def gap_between(best_dollars: float, bound_dollars: float) -> float:
    return max(best_dollars - bound_dollars, 0.0) / max(abs(best_dollars), 1.0)


class Clearing:
    """A solved dispatch. It is priced only if asked."""

    def __init__(self, model: Model, optimum: Optimum, x: np.ndarray) -> None:
        self.model, self._optimum, self.x = model, optimum, x
        self.schedule: Schedule = read_schedule(model, x)

    @cached_property
    def prices(self) -> Prices:
        return read_prices(self.model, self._optimum, self.x, self.schedule)


class Market:
    """One case, ready to be committed and cleared any number of times."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.notices: list[str] = []
        self.seconds: dict[str, float] = defaultdict(float)
        with self.timing("prepare"):
            self.as_offered = Problem.of(case)
        # What the next pass solves. A rulebook replaces it as it goes.
        self.problem = self.as_offered
        self.held: Choices | None = None
        # Dollars, penalties included, that no commitment can beat; None unless there was a search.
        self.bound: float | None = None
        self.gap = 0.0
        # Told a commitment search's best cost, infinite at first, and its bound as they improve; both like `bound`.
        self.report: Callable[[float, float], None] | None = None
        # The pass whose duals were reported as prices.
        self.pricing: Clearing | None = None
        self._cleared: list[Clearing] = []
        self._experience: list[Experience] | None = None

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        began = perf_counter()
        yield
        self.seconds[stage] += perf_counter() - began

    def commit(self, pinned: np.ndarray) -> np.ndarray:
        """Choose which units run, wherever `pinned` is NaN."""
        if self.held:
            return self.held.online
        fleet = self.problem.fleet
        online = fleet.follow(pinned)
        transactions, is_block = self.problem.transactions, block_minutes(self.problem)[:, None] > 0
        if not np.isnan(pinned).any() and not is_block.any():
            return online
        model, x, self.bound = self._search(dispatch_limits(fleet, online), self._to_search(True, True), pinned)
        if x is None:
            self.notices.append("commitment: none was found in time, so every unit keeps its scheduled state")
            return online
        objective = model.program.objective(x) * model.statement.shortest_hours
        self.gap = gap_between(objective, self.bound)
        if model.interchange and model.interchange.mw is not None:
            runs = model.value(x, model.interchange.mw) > transactions.bid_mw / 2
            self.problem = replace(
                self.problem, transactions=transactions.settled(is_block, runs * transactions.bid_mw)
            )
        online = online.copy()
        online[model.commitment.free] = model.value(x, model.commitment.choice) > 0.5
        return online

    def clear(self, limits: Limits, name: str = "schedule") -> Clearing:
        """Dispatch within these limits. A replay finds the pass's binary choices by its `name`."""
        for earlier in self._cleared:
            if earlier.model.problem is self.problem and earlier.schedule.limits.equals(limits):
                return earlier
        clearing = relaxed = self._clear(limits, Modes())
        # Only what a replay also does may shape later passes.
        self._experience = relaxed.model.experience(relaxed.x)
        if self.held and name in self.held.modes:
            held = self.held.modes[name]
            if held.segment is not None and len(held.segment) != len(self.problem.fleet.ramps.curves):
                raise CaseError("result: ramp_segment: its resources are not those of the case")
            clearing = self._clear(limits, held)
        while True:
            schedule, modes = clearing.schedule, clearing.schedule.modes
            storage = schedule.burns_energy and modes.storage is None
            segment = breaks_a_curve(self.problem.fleet, schedule.output_mw) and modes.segment is None
            if not storage and not segment:
                self._cleared.append(clearing)
                return clearing
            wanted = self._to_search(storage or modes.storage is not None, segment or modes.segment is not None)
            clearing = self._clear_with_modes(relaxed.schedule, wanted)

    def _to_search(self, storage: bool, segment: bool) -> Modes:
        fleet = self.problem.fleet
        counts = len(fleet.storage) * storage, len(fleet.ramps.curves) * segment
        return Modes(*(np.full((count, fleet.shape[1]), np.nan) if count else None for count in counts))

    def _clear_with_modes(self, relaxed: Schedule, wanted: Modes) -> Clearing:
        fleet, limits = self.problem.fleet, relaxed.limits
        rounded = Modes(
            None if wanted.storage is None else (relaxed.output_mw[fleet.storage] >= 0).astype(float),
            None if wanted.segment is None else nearest_segments(fleet, relaxed.output_mw),
        )
        # Rounding may leave no way to meet the limits, and then the search must find one.
        with suppress(SolveError):
            clearing = self._clear(limits, rounded)
            if clearing.schedule.objective - relaxed.objective <= self.case.settings.mip_gap * abs(relaxed.objective):
                return clearing
        model, x, _ = self._search(limits, wanted, pinned=None)
        if x is None:
            raise SolveError("no directions for storage, or steps for ramp curves, were found in time")
        storage = model.value(x, model.storage.mode).round() if model.storage and wanted.storage is not None else None
        segment = model.ramp_order.segments(model.value(x, model.ramp_order.passed)) if model.ramp_order else None
        return self._clear(limits, Modes(storage, segment))

    def _search(
        self, limits: Limits, modes: Modes, pinned: np.ndarray | None
    ) -> tuple[Model, np.ndarray | None, float]:
        settings = self.case.settings
        # An error in losses is about the same share of cost.
        most = _MOST_DAY_AHEAD_LOSS_ERROR if self.problem.day_ahead else 1.0
        loss_tolerance = max(settings.loss_tolerance, min(settings.mip_gap / 2, most))

        def add_rows(x: np.ndarray, relaxation: Vertex) -> bool:
            price = relaxation.reduced_cost[model.program.columns(model.balance.relief_mw)]
            added = [losses.close_in(x, at, loss_tolerance) for losses, at in model.priced_losses(price)]
            return model.hold_limits(x, _SEARCH_NEAR_FRACTION) or any(added)

        def report(objective: float, bound: float) -> None:
            assert self.report is not None
            self.report(objective * model.statement.shortest_hours, bound * model.statement.shortest_hours)

        with self.timing("commit"):
            problem = replace(self.problem, offers=self.problem.offers.in_steps())
            model = Model(problem, limits, modes, pinned, self._experience)
            # An envelope ties a unit's hours together, so that a good commitment may lie well off the relaxation.
            dives = pinned is not None and bool(problem.fleet.has_envelope.any())
            told = report if self.report and pinned is not None else None
            found = search(model.program, add_rows, settings.mip_gap, settings.time_limit_seconds, told, dives=dives)
        return model, found.x, found.bound * model.statement.shortest_hours

    def _clear(self, limits: Limits, modes: Modes) -> Clearing:
        with self.timing("compile"):
            model = Model(self.problem, limits, modes, experience=self._experience)
        with self.timing("dispatch"):
            return Clearing(model, *settle(model))
