"""Who or what sets a price, found by solving its pricing pass again with a little less load at the bus."""

from dataclasses import dataclass

import numpy as np

from solver.explain.price import is_penalised
from solver.explain.solved import Solved, cell, pieces_of, prices_around
from solver.explain.words import listed, money
from solver.model.response import with_load
from solver.model.schedule import Schedule
from solver.rules import pricing_pass
from solver.save_case import SaveCase

# Small enough to pass no step of a curve, and far above the solvers' noise.
_PROBE_MW = 0.01
_LEAST_SHARE = 0.002
_HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Mover:
    resource: str
    # The MW that it makes for each MW of load at the bus. Around a constraint it may be below 0 or above 1.
    share: float
    offer_price: float


@dataclass(frozen=True)
class Margin:
    # The largest share first.
    movers: list[Mover]
    sentences: list[str]


def margin(saved: SaveCase, bus: str, interval: int = 0) -> Margin:
    run = Solved(saved)
    run.check_interval(interval)
    position, clearing = run.bus_position(bus), pricing_pass(saved.case, saved.result)
    # A price is that of the last MW served. Where every unit is at its minimum, there is none but the next.
    before, added_mw = clearing.schedule, -_PROBE_MW
    after = with_load(clearing, position, interval, added_mw)
    if (after.surplus_mw - before.surplus_mw).max() > _PROBE_MW * _LEAST_SHARE and not before.surplus_mw.any():
        after = with_load(clearing, position, interval, added_mw := _PROBE_MW)

    def response(name: str) -> np.ndarray:
        shares = (getattr(after, name) - getattr(before, name)) / added_mw
        return shares * (np.abs(shares) >= _LEAST_SHARE)

    shares, ids, movers = response("output_mw"), list(run.resources), []
    for unit in np.flatnonzero(shares[:, interval]).tolist():
        below, above = run.offer_prices(ids[unit], interval, before.output_mw[unit, interval])
        prices = (below, above) if shares[unit, interval] * added_mw < 0 else (above, below)
        movers.append(Mover(ids[unit], float(shares[unit, interval]), next((p for p in prices if p is not None), 0.0)))
    movers.sort(key=lambda mover: -abs(mover.share))

    lmp, causes = cell(run.result.lmp, bus, interval), _other_causes(run, interval, before, after, shares, added_mw)
    trades = [run.case.transactions[row].id for row in np.flatnonzero(response("transaction_mw")[:, interval])]
    causes += [f"the bid of {listed(trades)}"] * bool(trades)
    causes += ["the cost of a DC line"] * bool(response("dc_flow_mw")[:, interval].any())
    offered = sum(mover.share * mover.offer_price for mover in movers)
    sentences = [_who(bus, movers), *_mitigation(run, movers, interval)]
    if not movers:
        sentences.append(f"The price is set by {listed(causes) or 'the nearest offer that would clear'}.")
    elif causes and abs(lmp - offered) >= _HALF_A_CENT:
        sentences.append(
            f"That is {money(offered)} of offers. The other {money(lmp - offered)} comes from {listed(causes)}."
        )
    return Margin(movers, sentences)


def _who(bus: str, movers: list[Mover]) -> str:
    if not movers:
        return f"No resource moves with the load at bus {bus}."
    names, prices = [mover.resource for mover in movers], {money(mover.offer_price) for mover in movers}
    if len(prices) == 1:
        verbs = "is marginal: it makes" if len(movers) == 1 else "are marginal: they share"
        return f"{listed(names)} {verbs} the last MW at bus {bus}, offered at {prices.pop()}."
    moves = [
        f"{m.resource} makes {abs(m.share):.3f} {'more' if m.share > 0 else 'less'} at {money(m.offer_price)}"
        for m in movers
    ]
    return f"Several resources are marginal. For each MW at bus {bus}, {listed(moves)}."


def _other_causes(
    run: Solved, interval: int, before: Schedule, after: Schedule, shares: np.ndarray, added_mw: float
) -> list[str]:
    def has_changed(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return np.abs(new - old) >= abs(added_mw) * _LEAST_SHARE

    elsewhere = np.flatnonzero(np.delete(shares, interval, axis=1).any(axis=1) & (shares[:, interval] != 0))
    linked = [run.case.resources[unit] for unit in elsewhere]
    stores, ramping = ([r.id for r in linked if (r.kind == "storage") == is_store] for is_store in (True, False))
    short = np.asarray(has_changed(before.reserve_shortage_mw, after.reserve_shortage_mw).any(axis=1))
    scarce = [reserve.id for reserve, is_so in zip(run.case.reserves, short, strict=True) if is_so]
    overloaded = [row.id for row in run.result.constraints if is_penalised(row, interval)]
    found = {
        "the shortage curve": has_changed(before.shortage_mw, after.shortage_mw).any(),
        "the surplus curve": has_changed(before.surplus_mw, after.surplus_mw).any(),
        f"the demand curve of reserve {listed(scarce)}": scarce,
        "reserves that other units must take over": not scarce
        and any(has_changed(mw, after.reserve_mw[product]).any() for product, mw in before.reserve_mw.items()),
        f"the ramp limit of {listed(ramping)}, which ties this interval to others": ramping,
        f"what the energy in {listed(stores)} is worth in other intervals": stores,
        f"the penalty for overloading {listed(overloaded)}": overloaded,
    }
    return [words for words, is_so in found.items() if is_so]


def _mitigation(run: Solved, movers: list[Mover], interval: int) -> list[str]:
    if (sced := run.result.sced) is None:
        return []
    sentences = []
    for mover in movers:
        mw, bus = cell(run.pricing.mw, mover.resource, interval), run.resources[mover.resource].bus
        submitted = [
            price for price in prices_around(pieces_of(sced.step1, mover.resource, interval), mw) if price is not None
        ]
        if submitted and all(abs(price - mover.offer_price) >= _HALF_A_CENT for price in submitted):
            sentences.append(
                f"{mover.resource} offered {money(submitted[0])}, and was mitigated to {money(mover.offer_price)} "
                f"against a reference LMP of {money(cell(sced.reference_lmp, bus, interval))}."
            )
    return sentences
