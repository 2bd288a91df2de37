"""Prices from the duals of a dispatch. Where several clear, they are those of the last MW served."""

from dataclasses import dataclass

import numpy as np

from solver.backends.highs import Vertex
from solver.backends.optimiser import Optimum
from solver.backends.tangent import Nudge, Tangent
from solver.model.assembly import Model, Period
from solver.model.grid import Grid
from solver.model.limits import MW_TOLERANCE
from solver.model.schedule import Schedule
from solver.network import Loadings

# Only their ratios matter. A relaxed limit stays met; then load decides; requirements and limits settle the rest.
_RELAXED_NUDGE = 1e5
_LOAD_NUDGE = 1e3
_LIMIT_NUDGE = 1e-2
_NO_PRICE = 1e-7
# Below this, the ratio of the loss part to the energy part is noise.
_LEAST_ENERGY_PRICE = 1e-3


@dataclass(frozen=True)
class LimitPrices:
    """The limits of one topology that have a price, or that gave way."""

    limits: Loadings
    shadow_price: np.ndarray
    is_relaxed: np.ndarray


@dataclass(frozen=True)
class Prices:
    """In $/MWh."""

    # By bus.
    energy: np.ndarray
    congestion: np.ndarray
    loss: np.ndarray
    delivery_factor: np.ndarray
    delivery_factor_error: float
    # Where a bus took its price from its neighbours.
    borrowed: np.ndarray
    # By requirement, by proxy, by supplied constraint, and by topology.
    reserve_shadow_price: np.ndarray
    proxy_shadow_price: np.ndarray
    supplied_shadow_price: np.ndarray
    transmission: list[LimitPrices]


def read_prices(model: Model, optimum: Optimum, x: np.ndarray, schedule: Schedule) -> Prices:
    weight, grid, program = model.statement.weight, model.problem.grid, model.program
    dual = _last_mw_response(model, optimum, x, _dearest_running(model, schedule)).dual
    # Relief is spread like the reference, so its worth is the price there.
    energy = grid.at_buses((dual @ program.matrix)[program.columns(model.balance.relief_mw)] / weight)

    (congestion, loss, marginal_loss), transmission = np.zeros((3, *energy.shape)), []
    for period in model.periods:
        intervals = period.flows.network.intervals
        congestion[:, intervals], limit_prices = _congestion(period, x, dual)
        transmission.append(limit_prices)
        if period.losses:
            loss[:, intervals] = period.losses.price(dual)
            marginal_loss[:, intervals] = period.losses.factors_at(period.flows.of(x))
    congestion = grid.against_reference(congestion)
    supplied_shadow_price = model.value(x, None)
    if model.supplied is not None and model.problem.supplied:
        supplied_shadow_price = -dual[program.rows(model.supplied)] / weight
        supplied_shadow_price[supplied_shadow_price <= _NO_PRICE] = 0.0
        # Load does not move these, so the reference's share of them is not yet in the energy part.
        change = -model.problem.supplied.by_bus.T @ supplied_shadow_price
        apart = grid.against_reference(change)
        energy, congestion = energy + change - apart, congestion + apart
    is_priced = np.abs(energy) > _LEAST_ENERGY_PRICE
    loss_factor = np.where(is_priced, loss / np.where(is_priced, energy, 1.0), -marginal_loss)

    proxy_shadow_price = model.value(x, None)
    if model.interchange:
        at_buses = grid.proxies_to_buses.T @ (energy + congestion + loss)
        proxy_shadow_price = at_buses + dual[program.rows(model.interchange.netting)] / weight
        proxy_shadow_price *= model.problem.transactions.can_move
    reserve_shadow_price = model.value(x, None)
    if model.reserves:
        reserve_shadow_price = np.maximum(-dual[program.rows(model.reserves.requirement)] / weight, 0.0)
    return Prices(
        energy=energy,
        congestion=congestion,
        loss=loss,
        delivery_factor=1 + loss_factor,
        delivery_factor_error=float(np.abs(loss_factor + marginal_loss).max()),
        borrowed=_borrow(grid, schedule.limits.online, [energy, congestion, loss]),
        reserve_shadow_price=reserve_shadow_price,
        proxy_shadow_price=proxy_shadow_price,
        supplied_shadow_price=supplied_shadow_price,
        transmission=transmission,
    )


def _congestion(period: Period, x: np.ndarray, dual: np.ndarray) -> tuple[np.ndarray, LimitPrices]:
    transmission, weight = period.transmission, period.flows.weight
    shadow_price = -dual[transmission.rows] / weight[transmission.held.interval]
    shadow_price = np.where(shadow_price > _NO_PRICE, shadow_price, 0.0)
    kept = (shadow_price > 0) | (transmission.excess_mw(x) > MW_TOLERANCE)
    found = LimitPrices(transmission.held[kept], shadow_price[kept], x[transmission.slack[kept, -1]] > 0)
    factors, _, chosen = transmission.shift_factors(found.limits)
    by_factors = np.zeros((len(factors), len(weight)))
    np.add.at(by_factors, (chosen, found.limits.interval), found.shadow_price)
    return -factors.T @ by_factors, found


def _last_mw_response(model: Model, optimum: Optimum, x: np.ndarray, fallback: np.ndarray) -> Vertex:
    """Nudge all load down. Where that would start a violation, aim for the `fallback` price instead."""
    exists = model.problem.grid.island_exists
    relief, (rows, loosened_by) = model.program.columns(model.balance.relief_mw)[exists], _loosening(model, x)
    tangent = Tangent(optimum, model.imbalance_columns().ravel())
    is_stuck = np.zeros(relief.shape, dtype=bool)
    while True:
        # A stuck island's relief trades both ways at the fallback, which draws its price as near to that as will clear.
        cost = np.where(is_stuck, (fallback * model.statement.weight)[exists], 0.0)
        lower, upper = np.where(is_stuck, -_LOAD_NUDGE, _LOAD_NUDGE), np.full(relief.shape, _LOAD_NUDGE)
        response = tangent.respond(Nudge(relief, cost, lower, upper, rows, loosened_by))
        starts = _new_violations(model, x, response.x)[exists]
        if not starts.any() or is_stuck.all():
            return response
        # Ramps, storage and DC lines can carry one island's or interval's nudge into another.
        is_stuck = is_stuck | starts if (starts & ~is_stuck).any() else np.ones_like(is_stuck)


def _loosening(model: Model, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows of requirements and limits, and how far to nudge each."""
    stated = [model.reserves.requirement] if model.reserves else []
    stated += [] if model.supplied is None else [model.supplied]
    stated += model.interchange.limits if model.interchange else []
    rows = [model.program.rows(constraint).ravel() for constraint in stated]
    nudges = [np.full(len(some), _LIMIT_NUDGE) for some in rows]
    for transmission in (period.transmission for period in model.periods):
        rows.append(transmission.rows)
        nudges.append(np.where(x[transmission.slack[:, -1]] > 0, _RELAXED_NUDGE, _LIMIT_NUDGE))
    return np.concatenate(rows), np.concatenate(nudges)


def _new_violations(model: Model, x: np.ndarray, move: np.ndarray) -> np.ndarray:
    """By island and interval: whether `move` breaks a constraint there that `x` holds."""
    found = np.zeros(model.balance.relief_mw.shape, dtype=bool)
    for violation in model.statement.violations:
        before_mw, added_mw = (violation.by_owner(model.value(point, violation.steps)) for point in (x, move))
        owner, interval = np.nonzero((before_mw <= MW_TOLERANCE) & (added_mw > MW_TOLERANCE))
        is_by_island = violation is model.balance.shortage or violation is model.balance.surplus
        found[owner if is_by_island else slice(None), interval] = True
    for period in model.periods:
        before_mw, added_mw = (period.transmission.violation_mw(point) for point in (x, move))
        starting = period.transmission.held.interval[(before_mw <= MW_TOLERANCE) & (added_mw > MW_TOLERANCE)]
        found[:, period.flows.network.intervals[starting]] = True
    return found


def _dearest_running(model: Model, schedule: Schedule) -> np.ndarray:
    """By island: the dearest offer that is producing, or else the cheapest one online, or else zero."""
    grid, offers, output_mw = model.problem.grid, model.problem.offers, schedule.output_mw
    where = grid.island[grid.resource_bus], np.arange(grid.island_shape[1])
    dearest, cheapest = np.full((2, *grid.island_shape), np.nan)
    np.fmax.at(dearest, where, np.where(output_mw > MW_TOLERANCE, offers.last_price(output_mw), np.nan))
    np.fmin.at(cheapest, where, np.where(schedule.limits.online, offers.last_price(output_mw + 1e-3), np.nan))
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
