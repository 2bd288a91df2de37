"""The MW of a solved dispatch, and what they cost."""

from dataclasses import dataclass

import numpy as np

from solver.case import PRODUCTS, Product
from solver.model.assembly import Model
from solver.model.limits import MW_TOLERANCE, Limits
from solver.model.problem import Modes, Problem
from solver.model.reserves import availability_price
from solver.model.statement import Violation


@dataclass(frozen=True)
class Schedule:
    limits: Limits
    modes: Modes
    output_mw: np.ndarray
    reserve_mw: dict[Product, np.ndarray]
    reserve_shortage_mw: np.ndarray
    # By store.
    storage_mwh: np.ndarray
    # Whether some store wastes energy by charging and discharging at once.
    burns_energy: bool
    # For every branch of the case.
    flow_mw: np.ndarray
    dc_flow_mw: np.ndarray
    transaction_mw: np.ndarray
    # By proxy.
    interchange_mw: np.ndarray
    interchange_ramp_violation_mw: np.ndarray
    # By island.
    shortage_mw: np.ndarray
    surplus_mw: np.ndarray
    loss_mw: np.ndarray
    penalty_cost: float
    # Dollars, as the pass itself counted them.
    objective: float

    def cost(self, problem: Problem) -> np.ndarray:
        """Dollars by interval at this problem's offers, without starts."""
        fleet, online = problem.fleet, self.limits.online
        by_resource = problem.offers.area(self.output_mw) + problem.offers.no_load_cost * online
        by_resource += sum(availability_price(fleet, product, online) * mw for product, mw in self.reserve_mw.items())
        by_line = problem.grid.dc_lines.cost_per_mwh * self.dc_flow_mw
        by_transaction = problem.transactions.cost_per_mwh * self.transaction_mw
        return np.vstack([by_resource, by_line, by_transaction]).sum(axis=0) * fleet.hours


def read_schedule(model: Model, x: np.ndarray) -> Schedule:
    def violated_mw(violation: Violation | None) -> np.ndarray:
        total_mw = model.value(x, None) if violation is None else violation.by_owner(model.value(x, violation.steps))
        return np.where(total_mw > MW_TOLERANCE, total_mw, 0.0)

    problem, fleet, interchange = model.problem, model.problem.fleet, model.interchange
    reserve_mw = {product: np.zeros(fleet.shape) for product in PRODUCTS}
    for award in model.reserves.awards if model.reserves else ():
        reserve_mw[award.product][award.resources] += model.value(x, award.mw)

    burns_energy = False
    if storage := model.storage:
        both_mw = np.minimum(model.value(x, storage.charge_mw), model.value(x, storage.discharge_mw))
        loss = 1 - (fleet.charge_efficiency * fleet.discharge_efficiency)[fleet.storage]
        burns_energy = bool((both_mw * loss > MW_TOLERANCE).any())

    transaction_mw = problem.transactions.fixed_mw
    if interchange and interchange.mw is not None:
        transaction_mw = transaction_mw + model.value(x, interchange.mw)

    penalty_cost = 0.0
    for violation in model.statement.violations:
        step_mw = model.value(x, violation.steps)
        penalty_cost += (violation.dollars_per_mw * step_mw).sum(where=step_mw > MW_TOLERANCE)
    flow_mw = np.zeros((len(problem.case.branches or ()), fleet.shape[1]))
    for period in model.periods:
        network = period.flows.network
        flow_mw[np.ix_(network.branches, network.intervals)] = period.flows.of(x)
        penalty_cost += period.transmission.penalty_per_hour(x) @ fleet.hours[network.intervals]

    loss_mw = model.balance.loss_mw
    return Schedule(
        limits=model.limits,
        modes=model.modes,
        output_mw=model.value(x, model.energy.output_mw if model.energy else None),
        reserve_mw=reserve_mw,
        reserve_shortage_mw=violated_mw(model.reserves.shortage if model.reserves else None),
        storage_mwh=model.value(x, storage.level_mwh if storage else None),
        burns_energy=burns_energy,
        flow_mw=flow_mw,
        dc_flow_mw=model.value(x, model.dc_flow_mw),
        transaction_mw=transaction_mw,
        interchange_mw=model.value(x, interchange.net_mw if interchange else None),
        interchange_ramp_violation_mw=violated_mw(interchange.ramp_violation if interchange else None).sum(axis=0),
        shortage_mw=violated_mw(model.balance.shortage),
        surplus_mw=violated_mw(model.balance.surplus),
        loss_mw=np.zeros(problem.grid.island_shape) if loss_mw is None else model.value(x, loss_mw),
        penalty_cost=float(penalty_cost),
        objective=model.program.objective(x) * model.statement.shortest_hours,
    )
