"""One pass's model: every constraint family stated, and compiled once."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

from solver.model.balance import state_balance
from solver.model.blocks import state_blocks
from solver.model.commitment import state_fixed, state_free
from solver.model.commitment_rules import state_day_ahead
from solver.model.dc_lines import state_dc_lines
from solver.model.energy import Energy, state_energy
from solver.model.enveloping import Enveloping
from solver.model.flows import Flows
from solver.model.interchange import state_interchange
from solver.model.limits import Limits
from solver.model.losses import Losses
from solver.model.problem import Modes, Problem
from solver.model.ramp_curves import state_ramp_curves
from solver.model.ramping import state_ramping
from solver.model.reserves import state_reserves
from solver.model.statement import Statement
from solver.model.storage import state_storage
from solver.model.supplied import state_supplied
from solver.model.transmission import Transmission
from solver.network import Loadings


@dataclass(frozen=True)
class Experience:
    """What an earlier pass found in one topology, from which a later one starts."""

    reached: Loadings
    flow_mw: np.ndarray


@dataclass(frozen=True)
class Period:
    """The part of a model that belongs to one topology."""

    flows: Flows
    transmission: Transmission
    losses: Losses | None


class Model:
    """A family that the case has no use for is None."""

    def __init__(
        self,
        problem: Problem,
        limits: Limits,
        modes: Modes,
        pinned: np.ndarray | None = None,
        experience: list[Experience] | None = None,
    ) -> None:
        self.problem, self.limits, self.modes = problem, limits, modes
        case, grid, fleet, offers = problem.case, problem.grid, problem.fleet, problem.offers
        self.statement = statement = Statement(fleet.hours, problem.interval_weights, problem.penalty_factor)
        if pinned is None:
            self.commitment = state_fixed(statement, fleet, offers, limits)
        else:
            self.commitment = state_free(statement, fleet, offers, limits, pinned)

        self.energy: Energy | None = None
        self.ramp_order = self.reserves = self.storage = self.interchange = self.supplied = None
        enveloping = Enveloping(fleet, limits, self.commitment) if fleet.has_envelope.any() else None
        if case.resources:
            self.energy = state_energy(statement, offers, self.commitment, enveloping)
            output_mw = self.energy.output_mw
            statement.inject(output_mw, grid.resources_to_buses, np.clip(0.0, *limits.looking_ahead()))
            state_ramping(statement, fleet, limits, self.commitment, output_mw)
            if fleet.ramps.curves:
                self.ramp_order = state_ramp_curves(statement, fleet, self.commitment, output_mw, modes.segment)
            if fleet.continues_block.any():
                state_blocks(statement, fleet.continues_block, case.settings.firm_penalty, output_mw)
        if problem.supplied:
            self.supplied = state_supplied(statement, problem.supplied, output_mw if self.energy else None)
        if case.reserves:
            self.reserves = state_reserves(
                statement, case, problem.requirements, fleet, limits, self.commitment, self.energy
            )
        if enveloping and self.energy:
            enveloping.state(statement, self.energy.above_floor_mw, self.reserves.spinning_mw if self.reserves else 0)
        if len(fleet.storage):
            self.storage = state_storage(
                statement, case.settings, fleet, limits, output_mw, self.reserves, modes.storage
            )
        self.dc_flow_mw = state_dc_lines(statement, grid.dc_lines) if case.dc_lines else None
        if case.proxies:
            self.interchange = state_interchange(statement, case.settings, problem.transactions, grid.proxies_to_buses)
        if problem.day_ahead and pinned is not None:
            state_day_ahead(
                statement, problem, self.commitment, pinned, self.interchange.mw if self.interchange else None
            )
        self.balance = state_balance(statement, case.settings, grid, self._forced_mw())

        self.program = statement.compile()
        self.periods = [
            self._period(index, experience[index] if experience else None) for index in range(len(grid.networks))
        ]

    def value(self, x: np.ndarray, variable: cp.Variable | None) -> np.ndarray:
        """A variable's entries in a solution; no rows for one that the model lacks."""
        return np.zeros((0, len(self.statement.hours))) if variable is None else x[self.program.columns(variable)]

    def imbalance_columns(self) -> np.ndarray:
        """Of every step of shortage and surplus."""
        return np.vstack([self.program.columns(each.steps) for each in (self.balance.shortage, self.balance.surplus)])

    def hold_limits(self, x: np.ndarray, fraction: float = 1.0) -> bool:
        """Add the transmission limits that a solution needs, and say whether there were any."""
        return sum(period.transmission.add_rows(x, fraction) for period in self.periods) > 0

    def priced_losses(self, price: np.ndarray) -> list[tuple[Losses, np.ndarray]]:
        """Each topology's losses, with its part of a table of prices by island."""
        islands_of = self.problem.grid.islands_of
        return [(each.losses, price[islands_of(each.flows.network)]) for each in self.periods if each.losses]

    def experience(self, x: np.ndarray) -> list[Experience]:
        return [
            Experience(period.transmission.held[period.transmission.excess_mw(x) > -1e-3], period.flows.of(x))
            for period in self.periods
        ]

    def _forced_mw(self) -> np.ndarray:
        """By island: what resources, DC lines and exports take even at their most helpful."""
        grid = self.problem.grid
        taken_mw = grid.resources_to_buses @ np.maximum(-self.limits.looking_ahead()[1], 0.0)
        forced_mw = grid.total(
            taken_mw + grid.proxies_to_buses @ np.maximum(-self.problem.transactions.fixed_net_mw, 0.0)
        )
        for network in grid.networks:
            forced_mw[grid.islands_of(network)] += grid.dc_lines.forced_export_mw(network.topology, network.intervals)
        return forced_mw

    def _period(self, index: int, earlier: Experience | None) -> Period:
        case, grid = self.problem.case, self.problem.grid
        network, losses = grid.networks[index], None
        flows = Flows(network, grid, self.statement, self.balance, self.program)
        if self.balance.loss_mw is not None and network.loss_per_mw2.any():
            islands = grid.islands_of(network)
            columns, load_mw = self.program.columns(self.balance.loss_mw), grid.total(np.maximum(grid.load_mw, 0.0))
            losses = Losses(flows, case.settings, columns[islands], load_mw[islands])
            if earlier:
                losses.start_from(earlier.flow_mw)
        return Period(flows, Transmission(case, flows, earlier.reached if earlier else None), losses)
