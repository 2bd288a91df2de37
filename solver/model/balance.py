"""Power balance in each island, with priced shortage and surplus."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from solver.case import Settings
from solver.model.grid import Grid
from solver.model.statement import Statement, Violation


@dataclass(frozen=True)
class Balance:
    """A row for each island."""

    shortage: Violation
    surplus: Violation
    # Load taken off the island's buses pro rata: shortage less surplus.
    unserved_mw: cp.Variable
    # Held at zero. Pricing moves it to see what a hair less load would save.
    relief_mw: cp.Variable


def state_balance(statement: Statement, settings: Settings, grid: Grid, high_mw: np.ndarray) -> Balance:
    by_island = grid.topology.by_island
    count = by_island.shape[0]
    # Uncapped, a shortage could act as a generator and feed storage or a neighbouring island.
    most_short_mw = by_island @ (
        np.maximum(grid.demand_mw, 0.0) + grid.resources_to_buses @ np.maximum(-high_mw, 0.0)
    ) + grid.dc_lines.forced_export_mw(grid.topology)
    shortage = statement.violation([settings.shortage_curve] * count, most_short_mw, capped=True)
    surplus = statement.violation([settings.surplus_curve] * count, most_short_mw)
    unserved_mw = statement.variable(-np.inf, np.full((count, 1), np.inf))
    relief_mw = statement.variable(0.0, np.zeros((count, 1)))
    statement.require(unserved_mw == shortage.total - surplus.total + relief_mw)
    supply_mw = sum((by_island @ to_buses) @ variable for variable, to_buses in statement.injections)
    statement.require(supply_mw + unserved_mw == by_island @ grid.demand_mw)
    return Balance(shortage, surplus, unserved_mw, relief_mw)
