"""A whole solution from a relaxation, by rounding a few choices up at a time and letting the rest adjust."""

from collections.abc import Callable
from math import ceil
from time import monotonic

import numpy as np

from solver.backends.highs import Highs, Vertex
from solver.errors import SolveError

INTEGRAL = 1e-6
# Of the open choices, those nearest to 1. More at once is quicker, but commits units that stand in for one another.
_SHARE_ROUNDED = 0.1


def dive(relaxation: Highs, vertex: Vertex, add_rows: Callable[[np.ndarray], bool], deadline: float) -> Vertex | None:
    """From the relaxation's solved `vertex`; None if the rounding leaves no solution. The choices must be binary.

    Up is the safe way: one unit too many costs its minimum, and one too few a shortage.
    """
    program = relaxation.program
    integers = program.integers
    lower = program.lower[integers]
    try:
        while True:
            chosen = vertex.x[integers]
            unsettled = np.flatnonzero(np.abs(chosen - chosen.round()) >= INTEGRAL)
            if not len(unsettled):
                if not add_rows(vertex.x):
                    return vertex
            elif monotonic() > deadline:
                program.lower[integers[chosen >= INTEGRAL]] = 1.0
            else:
                nearest = unsettled[np.argsort(-chosen[unsettled], kind="stable")]
                program.lower[integers[nearest[: ceil(_SHARE_ROUNDED * len(nearest))]]] = 1.0
            vertex = relaxation.solve()
    except SolveError:
        return None
    finally:
        program.lower[integers] = lower
