"""Solving a dispatch, adding the limits and losses that each solution shows to be missing, until none are."""

import numpy as np

from solver.backends import ties
from solver.backends.curved import CurvedOptimiser, optimiser_for
from solver.backends.optimiser import Optimiser, Optimum
from solver.errors import SolveError
from solver.model.assembly import Model
from solver.model.losses import Losses, recentre
from solver.model.relaxation import relax_unresolvable

# A linear solve is never cut short: a limit this far off only stops one that has gone astray.
_LEAST_SECONDS = 600.0
_MOST_ROUNDS = 1_000
# A relaxation moves the losses, which moves what must be relaxed, by less each time.
_MOST_RELAXATIONS = 6
_MOST_GUESSES, _GUESS_LOSS_TOLERANCE = 8, 1e-4
_MOST_NEWTON_STEPS = 25


def settle(model: Model) -> tuple[Optimum, np.ndarray]:
    """The optimum, and the solution with its ties shared."""
    settings = model.problem.case.settings
    seconds = max(settings.time_limit_seconds, _LEAST_SECONDS)
    optimiser, preferences = optimiser_for(model.program, seconds), model.statement.preferences(model.program)
    relaxations = _MOST_RELAXATIONS * settings.relax_unresolvable
    reached = _approach(model, optimiser) if isinstance(optimiser, CurvedOptimiser) else None
    for _ in range(_MOST_ROUNDS):
        optimum, reached = reached or optimiser.step(), None
        first, all_losses = optimiser.point, _priced_losses(model, optimiser)
        refined = optimum and sum(losses.refine(first, price, is_shared=False) for losses, price in all_losses)
        if model.hold_limits(first) or refined or optimum is None:
            continue
        x = ties.share(optimum, preferences, seconds)
        # Sharing a tie moves power, which may load a line that the first solution spared.
        refined = sum(losses.refine(x, price, is_shared=True) for losses, price in all_losses)
        if (not np.array_equal(x, first) and model.hold_limits(x)) or refined:
            continue
        if not relaxations or not relax_unresolvable(model, x, seconds):
            return optimum, x
        relaxations -= 1
    raise SolveError("the dispatch did not settle on its losses and transmission limits")


def _approach(model: Model, optimiser: CurvedOptimiser) -> Optimum | None:
    """Clarabel starts cold each time, so find most limits by the simplex, and then the losses by Newton's method."""
    for _ in range(_MOST_GUESSES):
        x = optimiser.guess()
        added = [losses.close_in(x, price, _GUESS_LOSS_TOLERANCE) for losses, price in _priced_losses(model, optimiser)]
        if not model.hold_limits(x) and not any(added):
            break
    for _ in range(_MOST_NEWTON_STEPS):
        if optimum := optimiser.step(recentre(_priced_losses(model, optimiser), optimiser.point)):
            return optimum
        if not model.hold_limits(optimiser.point) and optimiser.has_stalled:
            break
    return None


def _priced_losses(model: Model, optimiser: Optimiser) -> list[tuple[Losses, np.ndarray]]:
    return model.priced_losses(optimiser.worth(model.program.columns(model.balance.relief_mw)))
