"""At the published prices, no resource or DC line would rather do something else.

With commitment, storage directions and ramp steps fixed, each resource's own problem is convex. Its schedule is then
the best there is unless some small move gains, and only the limits that it touches can stand in a small move's way.
"""

from collections.abc import Iterator

import numpy as np

from solver.case import PRODUCTS
from solver.verify.balance import deenergised
from solver.verify.context import Context
from solver.verify.envelope import derive_envelope
from solver.verify.findings import MOST_FINDINGS_PER_CHECK, TOLERANCE_MW, Finding
from solver.verify.limits import Limits, step_limits_mw
from solver.verify.moves import DOWN, SMALLEST_GAIN, UP, Moves
from solver.verify.offers import Offers
from solver.verify.published import Published, column
from solver.verify.reserves import REGULATION, SPIN10, Capability, reserve_offers, uncapped_prices
from solver.verify.storage import (
    beyond_targets_mwh,
    capacity_mwh,
    mode_limits_mw,
    mwh_per_mw,
    retention,
    sustain_mwh_per_mw,
)
from solver.verify.terms import Terms

QUANTITIES = (*PRODUCTS, "energy", "level")
RESERVES, ENERGY, LEVEL = range(len(PRODUCTS)), len(PRODUCTS), len(PRODUCTS) + 1


def check_deviation(
    run: Published, context: Context, limits: Limits, capability: Capability, offers: Offers
) -> Iterator[Finding]:
    moves = Moves(len(QUANTITIES), *run.basepoint_mw.shape)
    _offer_energy_moves(run, context, offers, moves)
    _offer_reserve_moves(run, context.terms, capability, moves)
    _hold_ramps(run, limits, moves)
    _hold_envelopes(run, limits, moves)
    _hold_reserve_limits(run, limits, capability, moves)
    if run.store_items:
        _tie_to_stored_energy(run, moves)
    best = moves.best()
    if best is None:
        yield Finding("deviation", "the search for a gainful deviation failed")
        return
    gain = (best * moves.gain).sum(axis=(0, 1, 3))
    for row in np.flatnonzero(gain > SMALLEST_GAIN)[:MOST_FINDINGS_PER_CHECK]:
        net_mw = best[UP, :LEVEL, row] - best[DOWN, :LEVEL, row]
        steps = [
            f"{QUANTITIES[quantity]} {net_mw[quantity, interval]:+.3g} MW in interval {interval + 1}"
            for interval, quantity in np.argwhere(np.abs(net_mw.T) > TOLERANCE_MW)[:MOST_FINDINGS_PER_CHECK]
        ]
        yield Finding("deviation", f"resource {run.resources.ids[row]!r} gains ${gain[row]:.6g} by {', '.join(steps)}")


def check_dc_deviation(run: Published, lmp: np.ndarray) -> Iterator[Finding]:
    """`lmp` leaves out the part that supplied constraints make, as DC lines do not move those."""
    lines, flow_mw = run.case.dc_lines, run.dc_flow_mw
    earned = lmp[run.dc_to_bus] * (1 - column(line.loss_fraction for line in lines))
    margin = earned - lmp[run.dc_from_bus] - column(line.cost_per_mwh for line in lines)
    wants_more = (margin > run.price_tolerance) & (flow_mw < run.dc_max_mw - TOLERANCE_MW)
    wants_less = (margin < -run.price_tolerance) & (flow_mw > run.dc_min_mw + TOLERANCE_MW)
    yield from run.dc_lines.flag(
        "dc_deviation", wants_more | wants_less, "stays at {} MW with ${} on each MWh", flow_mw, margin
    )


def _offer_energy_moves(run: Published, context: Context, offers: Offers, moves: Moves) -> None:
    mw = run.basepoint_mw
    step_low_mw, step_high_mw = context.terms.ramps.segment_limits_mw(run.ramp_segment)
    low_mw, high_mw = np.maximum(run.ldl_mw, step_low_mw), np.minimum(run.hdl_mw, step_high_mw)
    mode_low_mw, mode_high_mw = mode_limits_mw(run)
    low_mw[run.store_rows] = np.maximum(low_mw[run.store_rows], mode_low_mw)
    high_mw[run.store_rows] = np.minimum(high_mw[run.store_rows], mode_high_mw)
    # A borrowed price is no offer to buy.
    live = context.locations.resources.T @ deenergised(run, context) == 0
    moves.most[UP, ENERGY] = live & (mw < high_mw - TOLERANCE_MW)
    moves.most[DOWN, ENERGY] = live & (mw > low_mw + TOLERANCE_MW)
    lmp = context.locations.resources.T @ run.lmp
    moves.gain[UP, ENERGY] = (lmp - offers.price(mw + TOLERANCE_MW) - run.price_tolerance) * run.hours
    moves.gain[DOWN, ENERGY] = (offers.price(mw - TOLERANCE_MW) - lmp - run.price_tolerance) * run.hours


def _offer_reserve_moves(run: Published, terms: Terms, capability: Capability, moves: Moves) -> None:
    margin = uncapped_prices(run)[:, run.resource_zone] - reserve_offers(run, terms)
    # Reserve that earns nothing never makes room for anything else, so adding it is left out.
    moves.most[UP, :ENERGY] = (run.reserve_mw < capability.most_mw - TOLERANCE_MW) & (margin > 0)
    moves.most[DOWN, :ENERGY] = run.reserve_mw > TOLERANCE_MW
    moves.gain[UP, :ENERGY] = (margin - run.price_tolerance) * run.hours
    moves.gain[DOWN, :ENERGY] = (-margin - run.price_tolerance) * run.hours


def _hold_ramps(run: Published, limits: Limits, moves: Moves) -> None:
    step_mw, least_mw, most_mw = step_limits_mw(run, limits)
    # At a corner of a curve, a move is charged the slower rate and credited the faster, so that it is surely possible.
    adding = limits.ramping.steps.minutes_per_mw(run.basepoint_mw, run.ramp_segment)
    taking = -adding[::-1]
    moves.forbid_rise(step_mw > most_mw - TOLERANCE_MW, {ENERGY: adding}, before={ENERGY: np.roll(taking, 1, axis=2)})
    moves.forbid_rise(step_mw < least_mw + TOLERANCE_MW, {ENERGY: taking}, before={ENERGY: np.roll(adding, 1, axis=2)})


def _hold_envelopes(run: Published, limits: Limits, moves: Moves) -> None:
    envelope = derive_envelope(run, limits.low_mw, limits.high_mw)
    with_reserves = dict.fromkeys((ENERGY, *RESERVES), run.online * 1.0)
    moves.forbid_rise(envelope.rise_mw > envelope.most_rise_mw - TOLERANCE_MW, with_reserves, before={ENERGY: -1.0})
    moves.forbid_rise(envelope.fall_mw > envelope.most_fall_mw - TOLERANCE_MW, {ENERGY: -1.0}, before={ENERGY: 1.0})
    most_mw = np.minimum(envelope.most_starting_mw, envelope.most_stopping_mw)
    moves.forbid_rise(envelope.top_mw > most_mw - TOLERANCE_MW, with_reserves)


def _hold_reserve_limits(run: Published, limits: Limits, capability: Capability, moves: Moves) -> None:
    at_top = run.basepoint_mw + run.reserve_mw.sum(axis=0) > limits.high_mw - TOLERANCE_MW
    moves.forbid_rise(capability.in_range & at_top, dict.fromkeys((ENERGY, *RESERVES), 1.0))
    at_bottom = run.basepoint_mw - run.reserve_mw[REGULATION] < limits.low_mw + TOLERANCE_MW
    moves.forbid_rise(capability.in_range & at_bottom, {ENERGY: -1.0, REGULATION: 1.0})
    span_used = run.reserve_mw.sum(axis=0) > limits.span_mw - TOLERANCE_MW
    moves.forbid_rise(run.online & span_used, dict.fromkeys(RESERVES, 1.0))
    ramp_used = run.reserve_mw[SPIN10:].sum(axis=0) > capability.most_in_30_minutes_mw - TOLERANCE_MW
    moves.forbid_rise(ramp_used, dict.fromkeys(RESERVES[SPIN10:], 1.0))


def _tie_to_stored_energy(run: Published, moves: Moves) -> None:
    rows, level_mwh = run.store_rows, run.storage_mwh

    def for_stores(values: np.ndarray | bool) -> np.ndarray:
        spread = np.zeros(run.basepoint_mw.shape)
        spread[rows] = values
        return spread

    moves.most[UP, LEVEL, rows] = np.where(level_mwh < capacity_mwh(run) - TOLERANCE_MW, np.inf, 0)
    moves.most[DOWN, LEVEL, rows] = np.where(level_mwh > TOLERANCE_MW, np.inf, 0)
    # A move up eases a miss below the least and adds to one above the most, and a move down does the reverse.
    missed_mwh, penalty = beyond_targets_mwh(run)[:, :, 0], run.case.settings.storage_target_penalty
    moves.gain[:, LEVEL, rows, -1] = penalty * (missed_mwh > TOLERANCE_MW) - penalty * (
        missed_mwh[::-1] > -TOLERANCE_MW
    )

    mw = run.basepoint_mw[rows]
    charging, discharging = mwh_per_mw(run)
    drawn_going_up = for_stores(np.where(mw < -TOLERANCE_MW, charging, discharging))
    drawn_going_down = for_stores(np.where(mw > TOLERANCE_MW, discharging, charging))
    # Charging and discharging at once would waste energy, which a store may not do even where it would pay.
    moves.one_way[ENERGY] = drawn_going_up != drawn_going_down
    drawn = np.array([drawn_going_up, drawn_going_down])
    moves.forbid_change(for_stores(True) > 0, {LEVEL: 1.0, ENERGY: drawn}, before={LEVEL: -for_stores(retention(run))})
    sustain = sustain_mwh_per_mw(run)
    all_pledged = run.reserve_mw[:, rows].sum(axis=0) * sustain > level_mwh - TOLERANCE_MW
    moves.forbid_rise(for_stores(all_pledged) > 0, {LEVEL: -1.0} | dict.fromkeys(RESERVES, for_stores(sustain)))
