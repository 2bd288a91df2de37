"""Transactions' schedules as flows: what each carries at a moment, and what does not fit its interface."""

from collections import defaultdict
from datetime import datetime, timedelta

from django.db.models import QuerySet

from market.daily import value_at
from market.models import Award, Posting, Proxy, Transaction, Workspace
from market.operations import registry
from market.operations.horizons import RTC_MINUTES
from market.prepared import prepared
from solver.case import PRESCHEDULED

QUARTER = timedelta(minutes=RTC_MINUTES)
_FITS_WITHIN_MW = 1e-3


def quarter_hour(workspace: Workspace, moment: datetime) -> datetime:
    return workspace.floor(moment, RTC_MINUTES)


class Schedules:
    """From the quarter hour before `start` on, advisory ones included."""

    def __init__(self, workspace: Workspace, start: datetime) -> None:
        self._workspace, first = workspace, quarter_hour(workspace, start - timedelta.resolution) - QUARTER
        self.proxies, self.transactions = list(registry.proxies(workspace)), list(_bid(workspace, first))
        self._awards = {(award.transaction_id, award.start): award for award in _awards(workspace, first)}
        self._opened = (_first_posting(workspace).first() or (workspace.reached,))[0]

    def award(self, row: Transaction, moment: datetime) -> Award | None:
        return self._awards.get((row.pk, quarter_hour(self._workspace, moment)))

    def bid_mw(self, row: Transaction, moment: datetime) -> float:
        is_valid = row.start <= moment and (row.end is None or moment < row.end)
        return value_at(row.mw, self._workspace.local(moment)) if is_valid else 0.0

    def scheduled_mw(self, row: Transaction, moment: datetime) -> float:
        """Before RTC has seen it, a transaction counts only if it is pre-scheduled."""
        if award := self.award(row, moment):
            return award.mw
        return self.bid_mw(row, moment) * (row.category in PRESCHEDULED)

    def flowing_mw(self, moment: datetime) -> dict[Transaction, float]:
        """Each moves evenly through a quarter hour to its schedule, as RTC assumes, so that units can follow.

        A cut, and a limit that the old schedules exceed, act at once.
        """
        quarter = quarter_hour(self._workspace, moment - timedelta.resolution)
        after_mw = {row: self.scheduled_mw(row, quarter) for row in self.transactions}
        if quarter <= self._opened:
            return after_mw
        before_mw = {row: self.scheduled_mw(row, quarter - QUARTER) for row in self.transactions}
        overfull = {proxy for proxy in self.proxies if _excess_mw(proxy, before_mw)}
        flowing_mw = {}
        for row, mw in after_mw.items():
            is_cut = (award := self.award(row, quarter)) is not None and award.is_cut and before_mw[row] > mw
            left = 0.0 if is_cut or overfull & {row.source, row.sink} else 1 - (moment - quarter) / QUARTER
            flowing_mw[row] = round(mw + left * (before_mw[row] - mw), 6)
        return flowing_mw

    def net_mw(self, mw: dict[Transaction, float]) -> dict[str, float]:
        """Imports less exports, by proxy."""
        return {proxy.code: _net_mw(proxy, mw) for proxy in self.proxies}

    def to_cut_mw(self, until: datetime | None = None) -> dict[Proxy, float]:
        """The most by which binding schedules exceed a limit, from now on: positive for imports."""
        now, rows = quarter_hour(self._workspace, self._workspace.reached), {row.pk: row for row in self.transactions}
        by_quarter: dict[datetime, dict[Transaction, float]] = defaultdict(dict)
        for (key, start), award in self._awards.items():
            if key in rows and award.is_binding and now <= start <= (until or start):
                by_quarter[start][rows[key]] = award.mw
        return {
            proxy: max((_excess_mw(proxy, mw) for mw in by_quarter.values()), key=abs, default=0.0)
            for proxy in self.proxies
        }


@prepared
def _bid(workspace: Workspace, since: datetime) -> QuerySet[Transaction]:
    bid = Transaction.objects.filter(workspace=workspace, is_confirmed=True).exclude(end__lte=since)
    return bid.select_related("source", "sink").order_by("pk")


@prepared
def _awards(workspace: Workspace, since: datetime) -> QuerySet[Award]:
    return Award.objects.filter(workspace=workspace, start__gte=since)


@prepared
def _first_posting(workspace: Workspace) -> QuerySet[Posting, tuple[datetime]]:
    return Posting.objects.filter(workspace=workspace).order_by("pk").values_list("start")[:1]


def _net_mw(proxy: Proxy, mw: dict[Transaction, float]) -> float:
    return sum(row.net_mw(proxy, row_mw) for row, row_mw in mw.items())


def _excess_mw(proxy: Proxy, mw: dict[Transaction, float]) -> float:
    net_mw = _net_mw(proxy, mw)
    limit_mw = proxy.limits_mw["import_limit_mw" if net_mw > 0 else "export_limit_mw"]
    if limit_mw is None or abs(net_mw) <= limit_mw + _FITS_WITHIN_MW:
        return 0.0
    return net_mw - limit_mw if net_mw > 0 else net_mw + limit_mw
