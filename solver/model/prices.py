"""Prices from the duals of a dispatch. Where several clear, they are those of the last MW served."""

from dataclasses import dataclass

import numpy as np

from solver.backends.highs import Vertex
from solver.backends.optimiser import Optimum
from solver.backends.tangent import Nudge, Tangent
from solver.model.assembly import Model
from solver.model.grid import Grid
from solver.model.limits import MW_TOLERANCE
from solver.model.offers import Offers
from solver.model.schedule import Schedule
from solver.network import Loadings

# Only their ratio matters: load decides, and requirements and line limits settle what load leaves open.
_LOAD_NUDGE = 1e3
_LIMIT_NUDGE = 1e-2
_NO_PRICE = 1e-7


@dataclass(frozen=True)
class Prices:
    """All in $/MWh."""

    offers: Offers
    # By bus.
    energy: np.ndarray
    congestion: np.ndarray
    # Where a bus took its price from its neighbours.
    borrowed: np.ndarray
    # By requirement.
    reserve_shadow_price: np.ndarray
    binding: Loadings
    shadow_price: np.ndarray


def read_prices(
    model: Model, optimum: Optimum, x: np.ndarray, grid: Grid, offers: Offers, schedule: Schedule
) -> Prices:
    weight, transmission = model.statement.weight, model.transmission
    reserve_rows = model.program.rows(model.reserves.requirement) if model.reserves else np.zeros((0, len(weight)), int)
    relief = model.program.columns(model.balance.relief_mw)
    rows = np.concatenate([reserve_rows.ravel(), transmission.rows])
    dual = _last_mw_response(model, optimum, x, rows, _dearest_running(grid, offers, schedule)).dual
    # Relief is spread like the reference, so its worth is the price there.
    energy = ((dual @ model.program.matrix)[relief] / weight)[grid.topology.island]

    shadow_price = -dual[transmission.rows] / weight[transmission.held.interval]
    binding, shadow_price = transmission.held[shadow_price > _NO_PRICE], shadow_price[shadow_price > _NO_PRICE]
    factors, _, pair = transmission.shift_factors(binding)
    pair_prices = np.zeros((len(factors), len(weight)))
    np.add.at(pair_prices, (pair, binding.interval), shadow_price * binding.direction)
    congestion = -factors.T @ pair_prices
    congestion -= (grid.topology.by_island @ (congestion * grid.reference))[grid.topology.island]

    borrowed = _borrow(grid, schedule.limits.online, [energy, congestion])
    reserve_shadow_price = np.maximum(-dual[reserve_rows] / weight, 0.0)
    return Prices(offers, energy, congestion, borrowed, reserve_shadow_price, binding, shadow_price)


def _last_mw_response(model: Model, optimum: Optimum, x: np.ndarray, rows: np.ndarray, fallback: np.ndarray) -> Vertex:
    """Nudge all load down. Where that would start a violation, aim for the `fallback` price instead."""
    relief = model.program.columns(model.balance.relief_mw)
    tangent = Tangent(optimum)
    is_stuck = np.zeros(relief.shape, dtype=bool)
    while True:
        # A stuck island's relief trades both ways at the fallback, which draws its price as near to that as will clear.
        cost = np.where(is_stuck, fallback * model.statement.weight, 0.0)
        lower, upper = np.where(is_stuck, -_LOAD_NUDGE, _LOAD_NUDGE), np.full(relief.shape, _LOAD_NUDGE)
        response = tangent.respond(
            Nudge(relief.ravel(), cost.ravel(), lower.ravel(), upper.ravel(), rows, _LIMIT_NUDGE)
        )
        starts = _new_violations(model, x, response.x)
        if not starts.any() or is_stuck.all():
            return response
        # Ramps, storage and DC lines can carry one island's or interval's nudge into another.
        is_stuck = is_stuck | starts if (starts & ~is_stuck).any() else np.ones_like(is_stuck)


def _new_violations(model: Model, x: np.ndarray, move: np.ndarray) -> np.ndarray:
    """By island and interval: whether `move` breaks a constraint there that `x` holds."""
    found = np.zeros(model.balance.relief_mw.shape, dtype=bool)
    for violation in model.statement.violations:
        columns = model.program.columns(violation.steps)
        first_steps = np.unique(violation.owner, return_index=True)[1]
        before_mw, added_mw = (np.add.reduceat(point[columns], first_steps) for point in (x, move))
        owner, interval = np.nonzero((before_mw <= MW_TOLERANCE) & (added_mw > MW_TOLERANCE))
        is_by_island = violation is model.balance.shortage or violation is model.balance.surplus
        found[owner if is_by_island else slice(None), interval] = True
    before_mw, added_mw = (model.transmission.violation_mw(point) for point in (x, move))
    found[:, model.transmission.held.interval[(before_mw <= MW_TOLERANCE) & (added_mw > MW_TOLERANCE)]] = True
    return found


def _dearest_running(grid: Grid, offers: Offers, schedule: Schedule) -> np.ndarray:
    """By island: the dearest offer that is producing, or else the cheapest one online, or else zero."""
    island = (grid.topology.island @ grid.resources_to_buses).astype(int)
    output_mw = schedule.output_mw
    dearest, cheapest = np.full((2, *schedule.shortage_mw.shape), np.nan)
    np.fmax.at(dearest, island, np.where(output_mw > MW_TOLERANCE, offers.last_price(output_mw), np.nan))
    np.fmin.at(cheapest, island, np.where(schedule.limits.online, offers.last_price(output_mw + 1e-3), np.nan))
    return np.nan_to_num(np.where(np.isnan(dearest), cheapest, dearest))


def _borrow(grid: Grid, online: np.ndarray, parts: list[np.ndarray]) -> np.ndarray:
    """Give each de-energised bus the price parts of its nearest energised neighbours, in place."""
    energised = grid.energised(online)
    borrowed = np.zeros_like(energised)
    patterns, pattern_of = (
        np.unique(energised, axis=1, return_inverse=True) if not energised.all() else (energised[:, :0], 0)
    )
    for number, pattern in enumerate(patterns.T):
        intervals = pattern_of == number
        for bus in np.flatnonzero(~pattern).tolist() if pattern.any() else ():
            if neighbours := grid.topology.nearest(bus, pattern):
                borrowed[bus, intervals] = True
                for part in parts:
                    part[bus, intervals] = part[neighbours][:, intervals].mean(axis=0)
    return borrowed
