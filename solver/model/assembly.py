"""One pass's model: every constraint family stated, and compiled once."""

import cvxpy as cp
import numpy as np

from solver.case import Case
from solver.model.balance import state_balance
from solver.model.commitment import state_fixed, state_free
from solver.model.dc_lines import state_dc_lines
from solver.model.energy import Energy, state_energy
from solver.model.fleet import Fleet
from solver.model.grid import Grid
from solver.model.limits import Limits
from solver.model.offers import Offers
from solver.model.ramping import state_ramping
from solver.model.reserves import state_reserves
from solver.model.statement import Statement
from solver.model.storage import state_storage
from solver.model.transmission import Transmission


class Model:
    """A family that the case has no use for is None."""

    def __init__(
        self,
        case: Case,
        grid: Grid,
        fleet: Fleet,
        offers: Offers,
        limits: Limits,
        pinned: np.ndarray | None = None,
        storage_mode: np.ndarray | None = None,
    ) -> None:
        self.statement = statement = Statement(fleet.hours)
        if pinned is None:
            self.commitment = state_fixed(statement, fleet, offers, limits)
        else:
            self.commitment = state_free(statement, fleet, offers, limits, pinned)

        self.energy: Energy | None = None
        if case.resources:
            self.energy = state_energy(statement, offers, self.commitment)
            state_ramping(statement, fleet, limits, self.commitment, self.energy.output_mw)
            statement.injections.append((self.energy.output_mw, grid.resources_to_buses))
        self.reserves = None
        if case.reserves:
            self.reserves = state_reserves(statement, case, fleet, limits, self.commitment, self.energy)
        self.storage = None
        if self.energy and len(fleet.storage):
            output_mw = self.energy.output_mw
            self.storage = state_storage(
                statement, case.settings, fleet, limits, output_mw, self.reserves, storage_mode
            )
        self.dc_flow_mw = state_dc_lines(statement, grid.dc_lines) if case.dc_lines else None
        self.balance = state_balance(statement, case.settings, grid, high_mw=limits.looking_ahead()[1])

        self.program = statement.compile()
        self.transmission = Transmission(case, grid, statement, self.balance, self.program)

    def value(self, x: np.ndarray, variable: cp.Variable | None) -> np.ndarray:
        """A variable's entries in a solution; no rows for one that the model lacks."""
        return np.zeros((0, len(self.statement.hours))) if variable is None else x[self.program.columns(variable)]
