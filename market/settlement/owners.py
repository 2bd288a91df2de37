"""Who has each unit, load, bid, transaction and contract."""

from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from django.db.models import QuerySet

from market.daily import value_at
from market.forecasting.series import Series
from market.models import Bus, ContractHour, Term, Transaction, Unit, Workspace
from market.prepared import Rows, prepared
from market.settlement.determinants import Kind
from market.settlement.priced import Weights

# Its kind, its name and its participant's code.
Key = tuple[str, str, str]
_OLDEST_DISPATCH = timedelta(days=7)


class Owners:
    """Who has what, in the hour that begins at `hour`."""

    def __init__(self, workspace: Workspace, series: Series, hour: datetime) -> None:
        self.units: dict[str, Key] = {
            code: (Kind.LOAD if kind == "retail" else Kind.RESOURCE, code, owner)
            for code, kind, owner in _unit_owners(workspace)
        }
        self.traders = dict(_traders(workspace))
        self.bidders = {code: owner or "" for code, owner in _bidders(workspace)}
        self.contracts = list(_contracts(workspace, hour))
        self.firm_mw = {t.code: value_at(t.values["mw"], workspace.local(hour)) for t in self.contracts if _is_firm(t)}
        # A dispatch also carries those of the hours that it looks ahead to, and may stand in for later ones.
        hours = _contract_hours(workspace, hour - _OLDEST_DISPATCH).shared()
        self.traders |= {each.transaction_id: owner_of(each.term) for each in hours}
        flowing = (each for each in hours if (each.start, each.state) == (hour, ContractHour.State.ACCEPTED))
        self.non_firm_mw = {each.term.code: each.mw for each in flowing}
        self.loads = _loads(series, _load_servers(workspace))


@lru_cache(maxsize=1)
def _loads(series: Series, owners: Rows[tuple[str, str]]) -> list[tuple[Key, Weights]]:
    """By load series, in their order: its key and its usual shares."""
    servers, shares, loads = dict(owners), series.to_buses.tocsc(), list[tuple[Key, Weights]]()
    for column, name in enumerate(series.actual.load_mw.names):
        span = slice(*shares.indptr[column : column + 2])
        spread = zip(shares.indices[span], shares.data[span], strict=True)
        weights = {series.bus_ids[bus]: float(weight) for bus, weight in spread}
        loads.append(((Kind.LOAD, f"Load {name}", servers.get(next(iter(weights), ""), "")), weights))
    return loads


@prepared
def _unit_owners(workspace: Workspace) -> QuerySet[Unit, tuple[str, str, str]]:
    return Unit.objects.filter(workspace=workspace).order_by("pk").values_list("code", "kind", "participant__code")


@prepared
def _load_servers(workspace: Workspace) -> QuerySet[Bus, Any]:
    return Bus.objects.filter(workspace=workspace).order_by("pk").values_list("code", "participant__code")


@prepared
def _traders(workspace: Workspace) -> QuerySet[Transaction, tuple[str, str]]:
    return Transaction.objects.filter(workspace=workspace).order_by("pk").values_list("code", "participant__code")


@prepared
def _bidders(workspace: Workspace) -> QuerySet[Term, tuple[str, str | None]]:
    """A bid that was withdrawn after the market ran is still settled."""
    bids = Term.objects.filter(workspace=workspace, kind=Term.Kind.BID)
    return bids.order_by("pk").values_list("code", "participant__code")


@prepared
def _contracts(workspace: Workspace, hour: datetime) -> QuerySet[Term]:
    contracts = Term.objects.counted(workspace).filter(kind=Term.Kind.BILATERAL, start__lte=hour)
    return contracts.exclude(end__lte=hour).select_related("participant", "counterparty")


@prepared
def _contract_hours(workspace: Workspace, after: datetime) -> QuerySet[ContractHour]:
    hours = ContractHour.objects.filter(workspace=workspace, start__gt=after)
    return hours.select_related("term__participant").order_by("pk")


def owner_of(term: Term) -> str:
    return term.participant.code if term.participant else ""


def _is_firm(term: Term) -> bool:
    return bool(term.values.get("firm", True))
