"""Losses and delivery factors are those of the flows."""

from collections.abc import Iterator

import numpy as np

from solver.verify.context import Context
from solver.verify.findings import TOLERANCE_MW, Finding
from solver.verify.powerflow import BASE_MVA
from solver.verify.published import Published, column, mask

# The iteration stops at this error, if `loss_tolerance` asks for less.
CLOSEST_MW = 1e-3
# What MW that are right to within their rounding can do to a factor, with room to spare.
TOLERANCE_FACTOR = 1e-5


def _resistance(run: Published, context: Context) -> np.ndarray:
    external = mask(bus.external for bus in run.case.buses)
    is_ours = ~external[context.network.from_bus] & ~external[context.network.to_bus]
    return np.maximum(column(branch.r for branch in run.case.branches or ()), 0) * is_ours


def check_losses(run: Published, context: Context, branch_mw: np.ndarray) -> Iterator[Finding]:
    settings, islands = run.case.settings, context.islands
    if not settings.losses:
        yield from run.islands.equal("losses", "loss_mw", run.loss_mw, 0.0)
        return
    lost_mw = islands.total(_resistance(run, context) * branch_mw**2 / BASE_MVA, context.network.from_bus)
    allowed_mw = np.maximum(settings.loss_tolerance * islands.total(np.maximum(islands.load_mw, 0)), CLOSEST_MW)
    yield from run.islands.equal("losses", "loss_mw", run.loss_mw, lost_mw, allowed_mw + TOLERANCE_MW)


def check_delivery_factors(run: Published, context: Context, branch_mw: np.ndarray) -> Iterator[Finding]:
    """The engine may stop short of its tolerance, so this holds the factors to the error that it admits."""
    if not run.case.settings.losses:
        return
    marginal_loss = context.network.weighted_shift_factors(2 * _resistance(run, context) * branch_mw / BASE_MVA)
    expected = 1 - context.islands.against_reference(marginal_loss)
    factor, admitted = run.read(run.result.delivery_factor, run.buses), run.result.delivery_factor_error
    yield from run.buses.equal("delivery_factor", "delivery_factor", factor, expected, admitted + TOLERANCE_FACTOR)
    if admitted > (error := np.abs(factor - expected).max()) + TOLERANCE_FACTOR:
        yield Finding("delivery_factor", f"delivery_factor_error is {admitted:.10g}, but should be {error:.10g}")
