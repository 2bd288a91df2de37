"""Basepoint's market engine. A run is a pure function from a Case to a Result.

    result = solver.solve(solver.read_case("case.json"), run="rtd")

The names exported here are the public interface; the subpackages are free to change.
"""

from solver.case import Case, Constraint, Result
from solver.errors import CaseError
from solver.explain import Explanation, explain_price
from solver.formats import read_case
from solver.rules import solve
from solver.save_case import Replay, SaveCase, read_save_case, replay

__all__ = [
    "Case",
    "CaseError",
    "Constraint",
    "Explanation",
    "Replay",
    "Result",
    "SaveCase",
    "explain_price",
    "read_case",
    "read_save_case",
    "replay",
    "solve",
]
