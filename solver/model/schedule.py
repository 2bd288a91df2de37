"""The MW of a solved dispatch, and what they cost."""

from dataclasses import dataclass

import numpy as np

from solver.case import PRODUCTS, Product
from solver.model.assembly import Model
from solver.model.fleet import Fleet
from solver.model.grid import Grid
from solver.model.limits import MW_TOLERANCE, Limits
from solver.model.offers import Offers
from solver.model.reserves import availability_price
from solver.model.statement import Violation


@dataclass(frozen=True)
class Schedule:
    limits: Limits
    output_mw: np.ndarray
    reserve_mw: dict[Product, np.ndarray]
    reserve_shortage_mw: np.ndarray
    # By store.
    storage_mwh: np.ndarray
    storage_mode: np.ndarray | None
    # Whether some store wastes energy by charging and discharging at once.
    burns_energy: bool
    flow_mw: np.ndarray
    dc_flow_mw: np.ndarray
    # By island.
    shortage_mw: np.ndarray
    surplus_mw: np.ndarray
    # Dollars by interval.
    cost: np.ndarray
    penalty_cost: float


def read_schedule(
    model: Model, x: np.ndarray, grid: Grid, fleet: Fleet, offers: Offers, limits: Limits, mode: np.ndarray | None
) -> Schedule:
    def violated_mw(violation: Violation | None) -> np.ndarray:
        if violation is None:
            return model.value(x, None)
        first_steps = np.unique(violation.owner, return_index=True)[1]
        total_mw = np.add.reduceat(model.value(x, violation.steps), first_steps)
        return np.where(total_mw > MW_TOLERANCE, total_mw, 0.0)

    output_mw = model.value(x, model.energy.output_mw if model.energy else None)
    dc_flow_mw = model.value(x, model.dc_flow_mw)
    reserve_mw = {product: np.zeros(fleet.shape) for product in PRODUCTS}
    for award in model.reserves.awards if model.reserves else ():
        reserve_mw[award.product][award.resources] += model.value(x, award.mw)

    burns_energy = False
    if storage := model.storage:
        both_mw = np.minimum(model.value(x, storage.charge_mw), model.value(x, storage.discharge_mw))
        loss = 1 - (fleet.charge_efficiency * fleet.discharge_efficiency)[fleet.storage]
        burns_energy = bool((both_mw * loss > MW_TOLERANCE).any())

    per_hour = offers.area(output_mw) + offers.no_load_cost * limits.online
    per_hour += sum(availability_price(fleet, product) * mw for product, mw in reserve_mw.items())
    cost = (per_hour * fleet.hours + fleet.startup_cost * (fleet.changes(limits.online) > 0)).sum(axis=0)
    penalties = np.concatenate(
        [model.transmission.violation_columns]
        + [model.program.columns(violation.steps).ravel() for violation in model.statement.violations]
    )
    penalties = penalties[x[penalties] > MW_TOLERANCE]
    return Schedule(
        limits=limits,
        output_mw=output_mw,
        reserve_mw=reserve_mw,
        reserve_shortage_mw=violated_mw(model.reserves.shortage if model.reserves else None),
        storage_mwh=model.value(x, storage.level_mwh if storage else None),
        storage_mode=mode,
        burns_energy=burns_energy,
        flow_mw=model.transmission.flows_mw(x),
        dc_flow_mw=dc_flow_mw,
        shortage_mw=violated_mw(model.balance.shortage),
        surplus_mw=violated_mw(model.balance.surplus),
        cost=cost + (grid.dc_lines.cost_per_mwh * dc_flow_mw * fleet.hours).sum(axis=0),
        penalty_cost=float(model.program.cost[penalties] @ x[penalties] * model.statement.shortest_hours),
    )
