"""Prices are made of their parts, and each part agrees with the constraint behind it."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from solver.verify.balance import Islands, total_by
from solver.verify.findings import TOLERANCE_MW, Finding, Rows
from solver.verify.limits import Limits
from solver.verify.penalties import price_range
from solver.verify.powerflow import Grid, adjacency
from solver.verify.published import Published, column
from solver.verify.transmission import Flows

BLOCK_BUSES = 256


def check_prices(run: Published, grid: Grid, islands: Islands, limits: Limits, flows: Flows) -> Iterator[Finding]:
    result, buses, tolerance = run.result, run.buses, run.price_tolerance
    energy, congestion, loss = (run.read(t, buses) for t in (result.lmp_energy, result.lmp_congestion, result.lmp_loss))
    yield from buses.equal("price_parts", "lmp", run.lmp, energy + congestion + loss, tolerance)
    yield from buses.equal("loss_price", "lmp_loss", loss, 0.0, tolerance)
    yield from _check_shadow_prices(run, flows)

    borrowed = _borrowed_prices(grid, islands.deenergised(run), np.array([energy, congestion]))
    flagged = np.zeros(energy.shape)
    if flagged_ids := result.deenergised.columns.tolist():
        row = {identifier: index for index, identifier in enumerate(buses.ids)}
        flagged[[row[identifier] for identifier in flagged_ids]] = result.deenergised.to_numpy(dtype=float).T
    yield from buses.equal("deenergised", "the flag", flagged, ~np.isnan(borrowed[0]))
    for name, part, expected in zip(("lmp_energy", "lmp_congestion"), (energy, congestion), borrowed, strict=True):
        yield from buses.equal("borrowed_price", name, part, expected, tolerance)

    # NaN is never found wrong, so it exempts the buses whose price is not their own.
    own = np.where(np.isnan(borrowed[0]), 1.0, np.nan)
    factors = grid.weighted_shift_factors(flows.terms.T @ (flows.listed.shadow_price * flows.listed.direction))
    expected = islands.total(islands.weight * factors)[islands.of_bus] - factors
    yield from buses.equal("congestion_price", "lmp_congestion", congestion, expected * own, tolerance)
    reference = islands.total(islands.weight * energy * own)
    yield from buses.equal("energy_price", "lmp_energy", energy, reference[islands.of_bus], tolerance)
    low, high = _energy_price_range(run, islands, limits)
    yield from run.islands.within("energy_penalty", "lmp_energy", reference, low, high, tolerance)


def _energy_price_range(run: Published, islands: Islands, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """The prices at which an island would want neither more nor less shortage or surplus than it has."""
    settings, imbalance_mw = run.case.settings, run.imbalance_mw
    shortage_low, shortage_high = price_range(settings.shortage_curve, imbalance_mw)
    surplus_low, surplus_high = price_range(settings.surplus_curve, -imbalance_mw)
    exhausted = imbalance_mw > islands.most_shortage_mw(run, limits) - TOLERANCE_MW
    return shortage_low - surplus_high, np.where(exhausted, np.inf, shortage_high - surplus_low)


def _check_shadow_prices(run: Published, flows: Flows) -> Iterator[Finding]:
    listed, tolerance, curve = flows.listed, run.price_tolerance, run.case.settings.transmission_curve
    price, rows = listed.shadow_price, listed.rows
    yield from rows.flag("shadow_price_sign", price < 0, "the shadow price is {}", price)
    worst_mw = listed.worst_by_payer(flows.excess_mw)
    slack_mw = np.maximum(worst_mw[listed.payer], 0) - flows.excess_mw
    idle = (price > tolerance) & (slack_mw > TOLERANCE_MW)
    yield from rows.flag("shadow_price_slack", idle, "the shadow price is {} with {} MW to spare", price, slack_mw)

    payers = Rows("constraint", [rows.ids[row] for row in np.unique(listed.payer, return_index=True)[1]])
    low, high = price_range(curve, np.maximum(worst_mw, 0))
    total = total_by(listed.payer, price, len(worst_mw))
    yield from payers.within("shadow_price_penalty", "the shadow price", total, low, high, tolerance)
    cap = column(constraint.max_shadow_price for constraint in run.result.constraints)
    yield from rows.equal("max_shadow_price", "max_shadow_price", cap, curve[-1][1], tolerance)


def _borrowed_prices(grid: Grid, dead: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Each part's mean over the nearest energised buses. NaN for a bus that borrows nothing."""
    borrowed = np.full(parts.shape, np.nan)
    ever_dead = np.flatnonzero(dead.any(axis=1))
    for first in range(0, len(ever_dead), BLOCK_BUSES):
        buses = ever_dead[first : first + BLOCK_BUSES]
        graph = adjacency(grid.bus_count, grid.from_bus, grid.to_bus)
        hops = dijkstra(graph, directed=False, indices=buses, unweighted=True)
        for interval in range(dead.shape[1]):
            to_live = np.where(dead[:, interval], np.inf, hops)
            fewest = to_live.min(axis=1)
            borrows = dead[buses, interval] & np.isfinite(fewest)
            nearest = to_live[borrows] == fewest[borrows, None]
            borrowed[:, buses[borrows], interval] = parts[:, :, interval] @ nearest.T / nearest.sum(axis=1)
    return borrowed
