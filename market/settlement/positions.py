"""Every participant's positions in one interval, as rows of the settlement table."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from market.settlement.determinants import Kind
from market.settlement.owners import Key, Owners, owner_of
from market.settlement.priced import PricedRun, Weights, less, price_at
from market.settlement.rents import Injections
from solver.case.result import row
from solver.rules.day_ahead.places import weights_at


@dataclass(frozen=True)
class Position:
    mw: float
    weights: Weights
    # 1 for a proxy that it comes from, and -1 for one that it goes to.
    proxies: dict[str, int] = field(default_factory=dict)

    def at(self, mw: float) -> "Position":
        return Position(mw, self.weights, self.proxies)


def scheduled(run: PricedRun, interval: int, owners: Owners) -> dict[Key, Position]:
    """What a run gives each unit, load, bid and transaction."""
    mw, served_mw, found = row(run.result.basepoint_mw, interval), run.served_mw(interval), {}
    for code, weights in run.resource_weights.items():
        if code in owners.units:
            found[owners.units[code]] = Position(mw[code], weights)
        elif code in owners.bidders:
            found[Kind.SCHEDULE, f"Bid {code}", owners.bidders[code]] = Position(mw[code], weights)
    for key, usual in owners.loads:
        total_mw = sum(served_mw[bus] for bus in usual)
        weights = {bus: served_mw[bus] / total_mw for bus in usual} if abs(total_mw) > 1e-6 else usual
        found[key] = Position(-round(total_mw, 9), weights)
    traded_mw = row(run.result.transaction_mw, interval)
    for item in run.case.transactions:
        ends = [run.proxy_weights[end] if end else {} for end in (item.source, item.sink)]
        proxies = {end: sign for end, sign in ((item.source, 1), (item.sink, -1)) if end}
        key = Kind.SCHEDULE, f"Transaction {item.id}", owners.traders.get(item.id, "")
        found[key] = Position(traded_mw[item.id], less(*ends), proxies)
    return found


def contracted(run: PricedRun, owners: Owners, mw: Mapping[str, float]) -> Iterator[tuple[Key, Position]]:
    """The seller's energy, the buyer's, and the seller's use of the grid between them. They add up to nothing."""
    proxies = {proxy.id for proxy in run.case.proxies}
    for term in owners.contracts:
        ends = term.values["source"], term.values["sink"]
        if mw.get(term.code) and not proxies & set(ends):
            source, sink = (weights_at(run.case, end) for end in ends)
            seller, buyer = owner_of(term), term.counterparty.code if term.counterparty else owner_of(term)
            yield (Kind.SCHEDULE, f"Contract {term.code}, sold", seller), Position(-mw[term.code], source)
            yield (Kind.SCHEDULE, f"Contract {term.code}, bought", buyer), Position(mw[term.code], sink)
            yield (Kind.SCHEDULE, f"Contract {term.code}, usage", seller), Position(mw[term.code], less(source, sink))


def prices_of(positions: Mapping[Key, Position], run: PricedRun, interval: int) -> dict[Key, float]:
    lmp, proxy_lmp = row(run.result.lmp, interval), row(run.result.proxy_lmp, interval)
    return {
        key: price_at(position.proxies, proxy_lmp) if position.proxies else price_at(position.weights, lmp)
        for key, position in positions.items()
    }


def injections(positions: Mapping[Key, Position], run: PricedRun) -> Injections:
    by_proxy_mw: Any = Counter()
    for position in positions.values():
        for proxy, sign in position.proxies.items():
            by_proxy_mw[proxy] += sign * position.mw
    return Injections(run.at_buses((position.weights, position.mw) for position in positions.values()), by_proxy_mw)
