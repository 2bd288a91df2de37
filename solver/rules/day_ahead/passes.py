"""Solving the passes one after another, and keeping what each came to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
import pandas as pd

from solver.case import Case, Result
from solver.case.result import PASS_TITLES, PassSummary, interval_index, table
from solver.errors import CaseError, SolveError
from solver.rules import single
from solver.rules.day_ahead import cases
from solver.rules.single import Committed, OnProgress


@dataclass(frozen=True)
class Cleared:
    # As it was dispatched, and with its block transactions still open.
    case: Case
    open_case: Case
    result: Result


class Passes:
    def __init__(self, case: Case, earlier: Result | None, on_progress: OnProgress | None) -> None:
        self._index, self._earlier, self._on_progress = interval_index(case.start, case.intervals), earlier, on_progress
        self._price_capped = [bid.id for bid in cases.inputs_of(case).bids if bid.kind == "price_capped"]
        self._summaries: dict[str, PassSummary] = {}
        self.seconds: dict[str, float] = {}
        self.notices: list[str] = []

    @property
    def summaries(self) -> dict[str, PassSummary]:
        return {name: self._summaries[name] for name in PASS_TITLES if name in self._summaries}

    def table(self, flags: Mapping[str, np.ndarray]) -> pd.DataFrame:
        return table(
            np.array(list(flags.values()), dtype=int).reshape(len(flags), len(self._index)), list(flags), self._index
        )

    def commit(self, name: str, case: Case) -> Committed:
        began = perf_counter()
        self._say(name)
        if self._earlier is None:
            chosen = single.commit(case, lambda best, bound: self._say(name, best, bound))
        elif kept := self._earlier.day_ahead and self._earlier.day_ahead.passes.get(name):
            chosen = Committed(kept.online, kept.transaction_mw.filter(cases.inputs_of(case).block_minutes), kept.gap)
        else:
            raise CaseError(f"result: day_ahead: it has no pass {name}")
        self.notices += [f"pass {name}: {notice}" for notice in chosen.notices]
        self.note_commitment(name, case, chosen.online, chosen.gap)
        self._count(name, began)
        return chosen

    def commit_and_dispatch(self, name: str, case: Case) -> Cleared:
        chosen = self.commit(name, case)
        cleared = self.dispatch(name, cases.with_schedules(case, chosen.block_mw), chosen.online, bound=chosen.bound)
        return replace(cleared, open_case=case)

    def dispatch(
        self, name: str, case: Case, online: pd.DataFrame, *, like: Cleared | None = None, bound: float | None = None
    ) -> Cleared:
        """`like` stands if it has the same commitment."""
        if like and np.array_equal(like.result.online, online):
            return self.repeat(name, like)
        began = perf_counter()
        self._say(name)
        result = single.dispatch(case, online, bound, self._earlier if name == "5" or not case.day_ahead else None)
        if result.error:
            raise SolveError(f"pass {name}: {result.error}")
        self._count(name, began)
        return self.repeat(name, Cleared(case, case, result))

    def repeat(self, name: str, cleared: Cleared) -> Cleared:
        result = cleared.result
        self._summaries[name] = PassSummary(
            online=result.online,
            transaction_mw=result.transaction_mw,
            load_mw=self.load_mw(cleared),
            gap=result.gap,
            cost=result.cost,
            basepoint_mw=result.basepoint_mw,
            zone_lmp=result.zone_lmp,
            violations_mw=result.violations_mw(),
        )
        return cleared

    def note_commitment(self, name: str, case: Case, online: pd.DataFrame, gap: float = 0.0) -> None:
        load_mw = case.per_interval(bus.load_mw for bus in case.buses).sum(axis=0).round(6).tolist()
        nothing = self.table({})
        self._summaries[name] = PassSummary(online, nothing, load_mw, gap, None, nothing, nothing, {})

    def load_mw(self, cleared: Cleared) -> list[float]:
        """The physical load that it serves."""
        fixed_mw = cleared.case.per_interval(bus.load_mw for bus in cleared.case.buses).sum(axis=0)
        return (fixed_mw - cleared.result.basepoint_mw.filter(self._price_capped).sum(axis=1)).round(6).tolist()

    def _say(self, name: str, best: float = np.inf, bound: float = -np.inf) -> None:
        if self._on_progress:
            is_known = np.isfinite(best) and np.isfinite(bound)
            self._on_progress(name, max(best - bound, 0.0) / max(abs(best), 1.0) if is_known else None)

    def _count(self, name: str, began: float) -> None:
        self.seconds[f"pass {name}"] = round(self.seconds.get(f"pass {name}", 0.0) + perf_counter() - began, 6)
