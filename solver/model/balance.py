"""Power balance in each island, with priced shortage and surplus."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from solver.backends.program import RowKind
from solver.case import Settings
from solver.model.grid import Grid
from solver.model.statement import Statement, TieOrder, Violation, curve_steps


@dataclass(frozen=True)
class Balance:
    """A row for each island."""

    shortage: Violation
    surplus: Violation
    # None without losses. `Losses` ties it to the flows.
    loss_mw: cp.Variable | None
    # Load taken off the island's buses pro rata: shortage less surplus and losses.
    unserved_mw: cp.Variable
    # Held at zero. Pricing moves it to see what a hair less load would save.
    relief_mw: cp.Variable


def state_balance(statement: Statement, settings: Settings, grid: Grid, forced_mw: np.ndarray) -> Balance:
    """`forced_mw` is what each island must supply besides its load, however short it is."""
    count = grid.island_shape[0]
    # Uncapped, a shortage could act as a generator and feed storage or a neighbouring island.
    most_short_mw = grid.total(np.maximum(grid.demand_mw, 0.0)) + forced_mw
    loss_mw, uncovered_mw, is_lossy = None, np.zeros(grid.island_shape), np.zeros(grid.island_shape, dtype=bool)
    for network in grid.networks:
        is_lossy[grid.islands_of(network)] = network.losses_mw(np.ones((len(network.branches), 1))) > 0
    if is_lossy.any():
        loss_mw = statement.variable(0.0, np.where(is_lossy, np.inf, 0.0))
        statement.share_ties(TieOrder.OTHER, loss_mw, most_short_mw)
        uncovered_mw = _uncovered_losses_mw(statement, grid, forced_mw)

    shortage = statement.violation(
        [curve_steps(settings.shortage_curve)] * count,
        most_short_mw + uncovered_mw,
        capped=True,
        weight=statement.penalty_weight,
    )
    if uncovered_mw.any():
        statement.require(shortage.total - loss_mw <= most_short_mw)
    surplus = statement.violation(
        [curve_steps(settings.surplus_curve)] * count, most_short_mw, weight=statement.penalty_weight
    )
    unserved_mw = statement.variable(-np.inf, np.full((count, 1), np.inf))
    relief_mw = statement.variable(0.0, np.zeros((count, 1)))
    statement.require(unserved_mw == shortage.total - surplus.total + relief_mw - (0 if loss_mw is None else loss_mw))
    supply_mw = sum(
        grid.into_islands(to_buses) @ cp.vec(variable, order="F") for variable, to_buses in statement.injections
    )
    demand_mw = grid.total(grid.demand_mw).ravel(order="F")
    statement.require(supply_mw + cp.vec(unserved_mw, order="F") == demand_mw, RowKind.SHARED)
    return Balance(shortage, surplus, loss_mw, unserved_mw, relief_mw)


def _uncovered_losses_mw(statement: Statement, grid: Grid, forced_mw: np.ndarray) -> np.ndarray:
    """Losses, such as a phase shifter's, that exceed supply when all load is shed and all else is at rest."""
    injection_mw = statement.resting_mw - grid.demand_mw
    injection_mw -= grid.at_buses(grid.total(injection_mw)) * grid.reference
    loss_mw = np.zeros(grid.island_shape)
    for network in grid.networks:
        flow_mw = network.power_flow.flows_mw(injection_mw[:, network.intervals])
        loss_mw[grid.islands_of(network)] = network.losses_mw(flow_mw)
    # Twice over, as serving the losses makes some more.
    return np.maximum(
        2 * loss_mw - grid.total(statement.resting_mw + np.maximum(-grid.demand_mw, 0.0)) - forced_mw, 0.0
    )
