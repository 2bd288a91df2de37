"""Basepoint, from a loaded case to a verified result."""

from pathlib import Path

import solver
from benchmarks import work
from benchmarks.child import Figures, timed


def look_ahead(path: str, warm_up_path: str, limit_seconds: float, rules: str = "plain") -> Figures:
    solver.solve(work.look_ahead(Path(warm_up_path)))
    return _solved(work.look_ahead(Path(path)).replace(rules=rules), limit_seconds)


def commitment(path: str, warm_up_path: str, limit_seconds: float) -> Figures:
    solver.solve(solver.read_case(warm_up_path))
    return _solved(solver.read_case(path), limit_seconds)


def _solved(case: solver.Case, limit_seconds: float) -> Figures:
    seconds, result = timed(lambda: solver.solve(case), limit_seconds)
    if result.status != "ok" or not result.verified:
        raise RuntimeError(f"{case.name}: status {result.status}, verified {result.verified}: {result.error}")
    return {"seconds": seconds, "cost": result.cost, "bound": result.cost * (1 - result.gap)}
