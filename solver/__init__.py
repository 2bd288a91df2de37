"""Basepoint's market engine. A run is a pure function from a Case to a Result.

    result = solver.solve(solver.read_case("case.json"), run="rtd")

The names exported here are the public interface; the subpackages are free to change.
"""

from solver.case import Case, Constraint, Result
from solver.errors import CaseError
from solver.formats import read_case
from solver.rules import solve

__all__ = ["Case", "CaseError", "Constraint", "Result", "read_case", "solve"]
