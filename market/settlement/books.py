"""Reading a day's billed intervals, with the corrections to their prices, and adding them up."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, time
from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from market.memory import Recent
from market.models import BilledInterval, PriceCorrection, Settlement, Workspace
from market.operations import store
from market.settlement import rents
from market.settlement.determinants import ZERO, Determinant, exact
from market.settlement.lines import ENERGY, Ledger, Line, cents
from market.settlement.priced import price_at
from market.settlement.tariff import Tariff
from solver.case import Settings
from solver.formats import zone_named

Cells = dict[str, Any]
# By posting and then by bus.
PriceChanges = dict[int, dict[str, float]]


class Books:
    """One workspace's running totals, so that each hour's statements have only that hour to add.

    A billed interval never changes. A correction or another tariff begins new totals.
    """

    def __init__(self) -> None:
        # Today's latest version and the one before it.
        self._totals = Recent[_Totals](2)

    def work_out(self, settlement: Settlement) -> list[Line]:
        """It also fills in the settlement's `rents`. `through` may not go back."""
        rules, corrections = tariff_of(settlement), _corrections_in(settlement)
        key = settlement.day, rules, *(correction.pk for correction in corrections)
        totals = self._totals.get(key, lambda: _Totals(settlement.day, rules, _price_changes(corrections)))
        billed = intervals_of(settlement.workspace, settlement.day).filter(start__lt=settlement.through)
        for interval in (billed.filter(start__gt=totals.last_start) if totals.last_start else billed).iterator():
            totals.add(interval)
        lines, found = totals.ledger.lines(), dict(totals.rents)
        energy = [line for line in lines if line.charge in ENERGY]
        found[rents.UNEXPLAINED] = -sum(line.unrounded for line in energy) - sum(found.values())
        rounding: Any = sum(line.unrounded - line.amount for line in energy) + sum(d - cents(d) for d in found.values())
        settlement.rents = {name: str(cents(dollars)) for name, dollars in (found | {rents.ROUNDING: rounding}).items()}
        return lines


class _Totals:
    def __init__(self, day: date, rules: Tariff, changes: PriceChanges) -> None:
        self._day, self._rules, self._changes, self.ledger = day, rules, changes, Ledger(rules)
        self.rents: dict[str, Any] = dict.fromkeys(rents.MEANINGS, ZERO)
        self.last_start: datetime | None = None

    def add(self, interval: BilledInterval) -> None:
        for row, added in _rows(interval, self._day, self._changes):
            self.ledger.add(row)
            unpaid_mw = self._rules.unpaid_mw(row, max(self._rules.beyond_tolerance_mw(row), ZERO))
            if unpaid_mw or added:
                self.rents[rents.UNPAID] += unpaid_mw * row.rt_lmp * row.minutes / 60
                self.rents[rents.CORRECTIONS] -= (row.actual_mw - row.da_energy_mw) * added * row.minutes / 60
        for name, dollars in interval.rents.items():
            self.rents[name] += exact(dollars)
        self.last_start = interval.start


def tariff_of(settlement: Settlement) -> Tariff:
    return Tariff.of(settlement.workspace.rules, Settings.model_validate(settlement.settings))


def determinants(
    settlement: Settlement, is_wanted: Callable[[Cells], bool] = bool
) -> Iterator[tuple[BilledInterval, Determinant, Decimal]]:
    """In order of time, each with its interval and with what corrections have added to its price."""
    changes = _price_changes(_corrections_in(settlement))
    for interval in intervals_of(settlement.workspace, settlement.day).filter(start__lt=settlement.through).iterator():
        for found, added in _rows(interval, settlement.day, changes, is_wanted):
            yield interval, found, added


def intervals_of(workspace: Workspace, day: date) -> QuerySet[BilledInterval]:
    start = datetime.combine(day, time(), zone_named(workspace.timezone))
    billed = BilledInterval.objects.filter(workspace=workspace, start__gte=start)
    return billed.filter(start__lt=workspace.midnight_after(start)).order_by("start")


def corrections_of(workspace: Workspace, day: date) -> QuerySet[PriceCorrection]:
    """Also those of a posting that is not billed yet, or a later one would come to stand before them."""
    start = datetime.combine(day, time(), zone_named(workspace.timezone))
    made_that_day = Q(
        workspace=workspace, posting__start__gte=start, posting__start__lt=workspace.midnight_after(start)
    )
    billed = Q(posting__in=intervals_of(workspace, day).values("posting"))
    return PriceCorrection.objects.filter(made_that_day | billed).order_by("pk")


def _corrections_in(settlement: Settlement) -> list[PriceCorrection]:
    return list(corrections_of(settlement.workspace, settlement.day)[: settlement.version - 1])


def _price_changes(corrections: Iterable[PriceCorrection]) -> PriceChanges:
    changes: PriceChanges = {}
    for correction in corrections:
        own = changes.setdefault(correction.posting_id, Counter())  # type: ignore[arg-type]
        own.update({bus: after - before for bus, (before, after) in correction.changes.items()})
    return changes


def _rows(
    interval: BilledInterval, day: date, changes: PriceChanges, is_wanted: Callable[[Cells], bool] = bool
) -> Iterator[tuple[Determinant, Decimal]]:
    change = changes.get(interval.posting_id)
    for cells in filter(is_wanted, store.unpack(interval.rows)):
        found = Determinant.of(cells | {"minutes": interval.minutes}, interval.start, day)
        added = exact(price_at(cells["weights"], change)) if change else ZERO
        found.rt_lmp += added
        yield found, added
