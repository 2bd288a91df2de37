"""The resources that would relieve a constraint: what each would have to do, to what effect, and at what cost."""

from dataclasses import dataclass

import numpy as np

from solver.case import Constraint, Override
from solver.explain.solved import Solved, at, cell

# Moving a resource with less effect than this costs more than it helps.
LEAST_SHIFT_FACTOR = 0.02
_LEAST_MW = 0.05


@dataclass(frozen=True)
class Relief:
    resource: str
    # An instruction to which the resource's name can be added.
    action: str
    shift_factor: float
    # Positive to raise it.
    move_mw: float
    # For each MW of relief, with the units online making up the energy at their prices. None without an offer.
    dollars_per_mwh: float | None

    @property
    def relief_mw(self) -> float:
        return -self.shift_factor * self.move_mw


def suggested_plan(run: Solved, row: Constraint, interval: int = 0) -> list[Relief]:
    """The most effective first."""
    result, overridden = run.result, {override.resource: override for override in run.case.overrides}
    to_buses = run.grid.resources_to_buses.T
    factors = to_buses @ run.shift_factors(row, interval)
    factors -= _of_the_fleet(run, factors, interval)
    fleet_lmp = _of_the_fleet(run, to_buses @ result.lmp.iloc[interval].to_numpy(), interval)
    plan = []
    for unit in np.flatnonzero(np.abs(factors) >= LEAST_SHIFT_FACTOR).tolist():
        resource, factor = run.case.resources[unit], float(factors[unit])
        mw, is_online = (cell(table, resource.id, interval) for table in (result.basepoint_mw, result.online))
        move_mw = (at(resource.max_mw if factor < 0 else resource.min_mw, interval) or 0.0) - mw
        if not is_online:
            action, move_mw = "Start", move_mw * (resource.start_minutes is not None and factor < 0)
        elif factor > 0 and move_mw > -_LEAST_MW and resource.start_minutes is not None:
            action, move_mw = "Stop", -mw
        elif _is_in_the_way(overridden.get(resource.id), mw, factor):
            action = "Clear the override of"
        elif factor < 0 and result.sced and mw >= cell(result.sced.hasl_mw, resource.id, interval) - _LEAST_MW:
            action = "Release the services of"
        elif resource.bid_mode == "self_fixed" and not (resource.offer or resource.offer_points):
            action = "Call" if factor < 0 else "Release"
        elif abs(mw - cell(result.hdl_mw if factor < 0 else result.ldl_mw, resource.id, interval)) < _LEAST_MW:
            # It is moving as fast as it can already.
            action = "Keep raising" if factor < 0 else "Keep lowering"
        else:
            action = "Raise" if factor < 0 else "Lower"
        if move_mw * factor < 0 and abs(move_mw) >= _LEAST_MW and resource.kind != "retail":
            prices = run.offer_prices(resource.id, interval, mw + move_mw / 2)
            price = next((price for price in prices if price is not None), 0.0)
            cost = (float(fleet_lmp[unit]) - price) / factor if resource.offer or resource.offer_points else None
            plan.append(Relief(resource.id, action, factor, move_mw, cost))
    return sorted(plan, key=lambda relief: (-round(relief.relief_mw, 3), relief.dollars_per_mwh or 0.0))


def _is_in_the_way(override: Override | None, mw: float, factor: float) -> bool:
    limit_mw = override and (override.hdl_mw if factor < 0 else override.ldl_mw)
    return isinstance(limit_mw, float) and (mw - limit_mw) * np.sign(factor) < _LEAST_MW


def _of_the_fleet(run: Solved, values: np.ndarray, interval: int) -> np.ndarray:
    """By resource: the mean over what is online in its island, by size. Those are who make up for a move."""
    island = run.grid.island[run.grid.resource_bus, interval]
    max_mw = run.case.per_interval(resource.max_mw for resource in run.case.resources)[:, interval]
    weights = np.maximum(max_mw, 0.0) * run.result.online.iloc[interval].to_numpy()
    return (np.bincount(island, weights * values) / np.maximum(np.bincount(island, weights), 1e-9))[island]
