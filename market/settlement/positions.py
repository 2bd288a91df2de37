"""Every participant's positions in one interval, as rows of the settlement table."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

from market.daily import value_at
from market.forecasting.series import Series
from market.models import Bus, ContractHour, Term, Transaction, Unit, Workspace
from market.settlement.determinants import Kind
from market.settlement.priced import PricedRun, Weights, less, price_at, row
from market.settlement.rents import Injections
from solver.rules.day_ahead.places import weights_at

# Its kind, its name and its participant's code.
Key = tuple[str, str, str]
_OLDEST_DISPATCH = timedelta(days=7)


@dataclass(frozen=True)
class Position:
    mw: float
    weights: Weights
    # 1 for a proxy that it comes from, and -1 for one that it goes to.
    proxies: dict[str, int] = field(default_factory=dict)


class Owners:
    """Who has what, in the hour that begins at `hour`."""

    def __init__(self, workspace: Workspace, series: Series, hour: datetime) -> None:
        def of(model: Any) -> Any:
            return model.objects.filter(workspace=workspace).order_by("pk")

        self.units: dict[str, Key] = {
            code: (Kind.LOAD if kind == "retail" else Kind.RESOURCE, code, owner)
            for code, kind, owner in of(Unit).values_list("code", "kind", "participant__code")
        }
        self.traders = dict(of(Transaction).values_list("code", "participant__code"))
        # A bid that was withdrawn after the market ran is still settled.
        bids = of(Term).filter(kind=Term.Kind.BID)
        self.bidders = {code: owner or "" for code, owner in bids.values_list("code", "participant__code")}
        contracts = Term.objects.counted(workspace).filter(kind=Term.Kind.BILATERAL, start__lte=hour)
        self.contracts = list(contracts.exclude(end__lte=hour).select_related("participant", "counterparty"))
        self.firm_mw = {t.code: value_at(t.values["mw"], workspace.local(hour)) for t in self.contracts if _is_firm(t)}
        # A dispatch also carries those of the hours that it looks ahead to, and may stand in for later ones.
        hours = list(of(ContractHour).filter(start__gt=hour - _OLDEST_DISPATCH).select_related("term__participant"))
        self.traders |= {each.transaction_id: _owner(each.term) for each in hours}
        flowing = (each for each in hours if (each.start, each.state) == (hour, ContractHour.State.ACCEPTED))
        self.non_firm_mw = {each.term.code: each.mw for each in flowing}

        servers, shares = dict(of(Bus).values_list("code", "participant__code")), series.to_buses.tocsc()
        # By load series, in their order: its key and its usual shares.
        self.loads: list[tuple[Key, Weights]] = []
        for column, name in enumerate(series.actual.load_mw.names):
            span = slice(*shares.indptr[column : column + 2])
            weights = {
                series.bus_ids[bus]: float(w) for bus, w in zip(shares.indices[span], shares.data[span], strict=True)
            }
            self.loads.append(((Kind.LOAD, f"Load {name}", servers.get(next(iter(weights), ""), "")), weights))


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
            seller, buyer = _owner(term), term.counterparty.code if term.counterparty else _owner(term)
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
        by_proxy_mw.update({proxy: sign * position.mw for proxy, sign in position.proxies.items()})
    return Injections(run.at_buses((position.weights, position.mw) for position in positions.values()), by_proxy_mw)


def _owner(term: Term) -> str:
    return term.participant.code if term.participant else ""


def _is_firm(term: Term) -> bool:
    return bool(term.values.get("firm", True))
