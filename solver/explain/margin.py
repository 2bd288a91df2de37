"""Who or what sets a price, found by solving its pricing pass again with a little less load at the bus."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from solver.errors import SolveError
from solver.explain.price import is_penalised
from solver.explain.solved import Solved, cell, has_ramp_limit, pieces_of, prices_around
from solver.explain.words import HALF_A_CENT, listed, money
from solver.model.market import Clearing
from solver.model.response import with_load
from solver.model.schedule import Schedule
from solver.rules import pricing_pass
from solver.save_case import SaveCase

# Far above the solvers' noise. The second is for when the first passes a step of a curve.
_PROBES_MW = (0.01, 0.0005)
_LEAST_SHARE = 0.002
# Where so many share the last MW that each has less than the least.
_LEAST_SHARE_IN_A_CROWD = 0.0001
_CROWD_SHARE = 0.05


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
    run.bus_position(bus)
    if run.is_deenergised(bus, interval):
        return Margin([], [f"No resource can reach bus {bus}, which takes its price from its neighbours."])
    clearing = pricing_pass(saved.case, saved.result)
    for probe_mw in _PROBES_MW:
        found, is_whole = _probed(run, clearing, bus, interval, probe_mw)
        if is_whole:
            break
    return found


def _probed(run: Solved, clearing: Clearing, bus: str, interval: int, probe_mw: float) -> tuple[Margin, bool]:
    """What moves, and whether that accounts for the price."""
    position, before = run.bus_position(bus), clearing.schedule
    # A price is that of the last MW served. Where every unit is at its minimum, there is none but the next.
    after = with_load(clearing, position, interval, added_mw := -probe_mw)
    own = run.grid.island[position, interval], interval
    if after.surplus_mw[own] > probe_mw * _LEAST_SHARE > before.surplus_mw[own]:
        # An island without load cannot be short, so it may be unable to take more.
        with suppress(SolveError):
            after, added_mw = with_load(clearing, position, interval, probe_mw), probe_mw

    def response(name: str) -> np.ndarray:
        shares = (getattr(after, name) - getattr(before, name)) / added_mw
        is_crowd = np.abs(shares[:, interval]) @ (np.abs(shares[:, interval]) < _LEAST_SHARE) > _CROWD_SHARE
        return shares * (np.abs(shares) >= (_LEAST_SHARE_IN_A_CROWD if is_crowd else _LEAST_SHARE))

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
    elif causes and abs(lmp - offered) >= HALF_A_CENT:
        sentences.append(
            f"That is {money(offered)} of offers. The other {money(lmp - offered)} comes from {listed(causes)}."
        )
    return Margin(movers, sentences), bool(causes) or abs(lmp - offered) < max(HALF_A_CENT, abs(lmp) * _LEAST_SHARE)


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

    now, resources = shares[:, [interval]], run.case.resources
    neighbours = [other for other in (interval - 1, interval + 1) if 0 <= other < shares.shape[1]]
    dragged = (resources[unit] for unit in np.flatnonzero((shares[:, neighbours] * now > 0).any(axis=1)))
    shifted = (resources[unit] for unit in np.flatnonzero((shares * now < 0).any(axis=1)))
    ramping, stores = [r.id for r in dragged if has_ramp_limit(r)], [r.id for r in shifted if r.kind == "storage"]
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
        if submitted and all(abs(price - mover.offer_price) >= HALF_A_CENT for price in submitted):
            sentences.append(
                f"{mover.resource} offered {money(submitted[0])}, and was mitigated to {money(mover.offer_price)} "
                f"against a reference LMP of {money(cell(sced.reference_lmp, bus, interval))}."
            )
    return sentences
