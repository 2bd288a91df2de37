"""Prices are made of their parts, and each part agrees with the constraint behind it."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse.csgraph import dijkstra

from solver.case.result import DECIMALS
from solver.verify.balance import deenergised, sheddable_mw
from solver.verify.context import Context
from solver.verify.findings import TOLERANCE_MW, Finding
from solver.verify.islands import load_weights
from solver.verify.limits import Limits
from solver.verify.penalties import Penalty
from solver.verify.powerflow import adjacency
from solver.verify.published import Published, total_by
from solver.verify.topology import Network
from solver.verify.transmission import Flows

BLOCK_BUSES = 256
PARTS = ("lmp_energy", "lmp_congestion", "lmp_loss")


def check_prices(run: Published, context: Context, limits: Limits, flows: Flows) -> Iterator[Finding]:
    result, buses, tolerance, islands = run.result, run.buses, run.price_tolerance, context.islands
    energy, congestion, loss = parts = np.array([run.read(getattr(result, name), buses) for name in PARTS])
    yield from buses.equal("price_parts", "lmp", run.lmp, energy + congestion + loss, tolerance)
    count = len(run.zones.ids)
    by_zone = total_by(run.bus_zone, load_weights(run.bus_zone, islands.load_mw, count) * run.lmp, count)
    yield from run.zones.equal("zone_price", "zone_lmp", run.read(result.zone_lmp, run.zones), by_zone, tolerance)

    borrowed = _borrowed_prices(context.network, deenergised(run, context), parts)
    flagged = run.read(result.deenergised, buses, absent=0.0)
    yield from buses.equal("deenergised", "the flag", flagged, ~np.isnan(borrowed[0]))
    for name, part, expected in zip(PARTS, parts, borrowed, strict=True):
        yield from buses.equal("borrowed_price", name, part, expected, tolerance)

    # NaN is never found wrong, so it exempts the buses whose price is not their own.
    own = np.where(np.isnan(borrowed[0]), 1.0, np.nan)
    expected = energy * (run.read(result.delivery_factor, buses, absent=1.0) - 1)
    rounding = np.abs(energy) * 10.0**-DECIMALS
    yield from buses.equal("loss_price", "lmp_loss", loss, expected * own, tolerance + rounding)
    supplied = flows.supplied_prices()
    expected = -islands.against_reference(context.network.weighted_shift_factors(flows.branch_prices()) + supplied)
    yield from buses.equal("congestion_price", "lmp_congestion", congestion, expected * own, tolerance)
    reference = islands.total(islands.weight * energy * own)
    yield from buses.equal("energy_price", "lmp_energy", energy, islands.at_buses(reference), tolerance)
    # Shortage and surplus do not move a supplied constraint, so its price is no part of what they are weighed against.
    yield from _check_penalty(run, context, limits, (energy + supplied) * own)


def check_energy_penalty(run: Published, context: Context, limits: Limits, lmp: np.ndarray) -> Iterator[Finding]:
    """For prices that are published without their parts."""
    return _check_penalty(run, context, limits, np.where(deenergised(run, context), np.nan, lmp))


def _check_penalty(run: Published, context: Context, limits: Limits, price: np.ndarray) -> Iterator[Finding]:
    """At the weighted `price` of its buses, an island wants neither more nor less shortage or surplus than it has."""
    settings, imbalance_mw, islands = run.case.settings, run.imbalance_mw, context.islands
    shortage_low, shortage_high = Penalty.of(settings.shortage_curve).price_range(imbalance_mw)
    surplus_low, surplus_high = Penalty.of(settings.surplus_curve).price_range(-imbalance_mw)
    exhausted = imbalance_mw > sheddable_mw(run, context, limits) - TOLERANCE_MW
    low, high = shortage_low - surplus_high, np.where(exhausted, np.inf, shortage_high - surplus_low)
    reference = islands.total(islands.weight * price)
    yield from run.islands.within("energy_penalty", "lmp_energy", reference, low, high, run.price_tolerance)


def _borrowed_prices(network: Network, dead: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Each part's mean over the nearest energised buses. NaN for a bus that borrows nothing."""
    borrowed = np.full(parts.shape, np.nan)
    ever_dead = np.flatnonzero(dead.any(axis=1))
    for first in range(0, len(ever_dead), BLOCK_BUSES):
        buses = ever_dead[first : first + BLOCK_BUSES]
        graph = adjacency(network.bus_count, network.from_bus, network.to_bus)
        hops = dijkstra(graph, directed=False, indices=buses, unweighted=True)
        for interval in range(dead.shape[1]):
            to_live = np.where(dead[:, interval], np.inf, hops)
            fewest = to_live.min(axis=1)
            borrows = dead[buses, interval] & np.isfinite(fewest)
            nearest = to_live[borrows] == fewest[borrows, None]
            borrowed[:, buses[borrows], interval] = parts[:, :, interval] @ nearest.T / nearest.sum(axis=1)
    return borrowed
