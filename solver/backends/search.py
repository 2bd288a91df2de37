"""Mixed-integer search over a program whose rows are added as solutions break them."""

from collections.abc import Callable
from dataclasses import replace
from time import monotonic

import numpy as np

from solver.backends.dive import INTEGRAL, dive
from solver.backends.highs import Highs, Incumbent, Vertex
from solver.backends.program import Program
from solver.backends.progress import Progress, Report

# Even after the time limit, a first solution is worth this long.
_LEAST_SECONDS = 1.0

AddRows = Callable[[np.ndarray, Vertex], bool]


def search(
    program: Program,
    add_rows: AddRows,
    gap: float,
    seconds: float,
    report: Report | None = None,
    *,
    dives: bool = False,
) -> Incumbent:
    """The best solution found in time.

    `add_rows` adds the rows that a point breaks, and says if there were any. It is also given the solved relaxation.
    `report` hears of the best objective and the bound, a few times a second at most. An objective can rise again, if
    its solution turns out to break rows that were not there yet.

    The relaxation is usually near the optimum, and the wait is for a good integer solution. So the search first looks
    only at the choices that the relaxation leaves open, and searches everything only if that is not within `gap`.
    If it `dives`, it tries in between a rounding of the relaxation, and then the choices on which the two differ.
    """
    progress = Progress(report)
    found = _search(program, add_rows, gap, seconds, progress, dives)
    progress.note(found.objective, found.bound, is_last=True)
    return found


def _search(
    program: Program, add_rows: AddRows, gap: float, seconds: float, progress: Progress, dives: bool
) -> Incumbent:
    deadline = monotonic() + seconds
    relaxation = Highs(program, max(seconds, 60.0))
    vertex = relaxation.solve()
    while add_rows(vertex.x, vertex):
        vertex = relaxation.solve()
    progress.note(np.inf, vertex.objective)
    relaxed = vertex.x[program.integers]
    is_settled = np.abs(relaxed - relaxed.round()) < INTEGRAL
    if is_settled.all():
        return Incumbent(vertex.x, vertex.objective, vertex.objective)

    def descend(fixed: np.ndarray, start: np.ndarray | None, wanted_gap: float) -> Incumbent:
        found = Incumbent(start, np.inf, -np.inf)

        def note(objective: float, bound: float) -> None:
            # With choices held, a bound says nothing of the whole.
            progress.note(min(objective, first.objective), -np.inf if len(fixed) else bound)

        while True:
            lower, upper = program.lower.copy(), program.upper.copy()
            lower[fixed] = upper[fixed] = vertex.x[fixed].round()
            highs = Highs(replace(program, lower=lower, upper=upper), max(deadline - monotonic(), _LEAST_SECONDS))
            latest = highs.search(wanted_gap, found.x, note if progress.is_heard else None)
            if latest.x is None:
                return found
            if not add_rows(latest.x, vertex):
                return latest
            # The rows just added raise this solution's cost by an unknown amount.
            found = replace(latest, objective=np.inf)
            if monotonic() > deadline:
                return found

    def is_within_gap(found: Incumbent) -> bool:
        return found.objective - vertex.objective <= gap * abs(vertex.objective)

    first = Incumbent(None, np.inf, -np.inf)
    first = descend(program.integers[is_settled], None, gap / 2)
    if dives and not is_within_gap(first):
        rounded = dive(relaxation, vertex, lambda x: add_rows(x, vertex), deadline)
        if rounded:
            first = _better(first, Incumbent(rounded.x, rounded.objective, -np.inf))
            progress.note(first.objective)
        if rounded and not is_within_gap(first) and monotonic() < deadline:
            agrees = is_settled & (np.abs(rounded.x[program.integers] - relaxed) < 0.5)
            first = _better(first, descend(program.integers[agrees], rounded.x, gap / 4))
    if is_within_gap(first) or monotonic() > deadline:
        return replace(first, bound=vertex.objective)
    best = descend(program.integers[:0], first.x, gap)
    return replace(_better(first, best), bound=max(best.bound, vertex.objective))


def _better(earlier: Incumbent, later: Incumbent) -> Incumbent:
    return later if later.objective <= earlier.objective + 1e-9 * abs(earlier.objective) else earlier
