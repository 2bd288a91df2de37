"""How a solved dispatch moves when one bus takes a little less or more."""

import numpy as np

from solver.backends import ties
from solver.backends.curved import optimiser_for
from solver.model.market import Clearing
from solver.model.schedule import Schedule, read_schedule

_SECONDS = 600.0


def with_load(clearing: Clearing, bus: int, interval: int, added_mw: float) -> Schedule:
    """The same model, with the limits and loss tangents that it has, solved again."""
    model, grid, original = clearing.model, clearing.model.problem.grid, clearing.model.program
    program = original.copy()
    # The change is made at the reference, and then moved from there to the bus.
    relief = program.columns(model.balance.relief_mw)[grid.island[bus, interval], interval]
    program.lower[relief] = program.upper[relief] = -added_mw

    def move(rows: np.ndarray, factors: np.ndarray) -> None:
        program.row_lower[rows] += added_mw * factors
        program.row_upper[rows] += added_mw * factors

    period = next(period for period in model.periods if interval in period.flows.network.intervals)
    own_interval, transmission = period.flows.network.intervals.tolist().index(interval), period.transmission
    if (is_now := transmission.held.interval == own_interval).any():
        factors, _, chosen = transmission.shift_factors(transmission.held[is_now])
        move(transmission.rows[is_now], grid.less_reference(factors, interval)[chosen, bus])
    if period.losses:
        move(*period.losses.factors_of(bus, own_interval))
    if model.supplied is not None and model.problem.supplied:
        move(program.rows(model.supplied)[:, interval], model.problem.supplied.by_bus[:, bus])

    optimum = optimiser_for(program, _SECONDS).solve()
    return read_schedule(model, ties.share(optimum, model.statement.preferences(program), _SECONDS))
