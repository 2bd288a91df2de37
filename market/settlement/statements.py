"""Issuing each day's statements, and a new version for each correction of its prices."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from django.db.models import Max, Q, QuerySet

from market.access import Right, may
from market.models import Account, BilledInterval, Participant, PriceCorrection, Settlement, StatementLine, Workspace
from market.operations import store
from market.operations.changes import changing
from market.settlement import rents, tariff
from market.settlement.determinants import ZERO, Determinant, exact
from market.settlement.lines import ENERGY, Line, cents, settle
from market.settlement.priced import price_at
from market.settlement.tariff import Tariff
from solver.case import Settings
from solver.formats import zone_named

Cells = dict[str, Any]


def visible_lines(account: Account, settlement: Settlement) -> QuerySet[StatementLine]:
    lines = settlement.lines.select_related("participant").order_by("pk")
    return lines if may(account, Right.SEE_ALL) else lines.filter(participant=account.participant)


def issue_due(workspace: Workspace) -> None:
    """Bring every day up to the last interval billed and the last correction made."""
    issued = Settlement.objects.filter(workspace=workspace).aggregate(Max("through"), Max("correction"))
    billed = BilledInterval.objects.filter(workspace=workspace)
    new = billed.filter(start__gte=issued["through__max"]) if issued["through__max"] else billed
    corrected = billed.filter(posting__corrections__gt=issued["correction__max"] or 0)
    starts = [*new.values_list("start", flat=True), *corrected.values_list("start", flat=True)]
    for day in sorted({workspace.local(start).date() for start in starts}):
        _issue(workspace, day)


def tariff_of(settlement: Settlement) -> Tariff:
    return Tariff.of(settlement.workspace.rules, Settings.model_validate(settlement.settings))


def determinants(
    settlement: Settlement, is_wanted: Callable[[Cells], bool] = bool
) -> Iterator[tuple[BilledInterval, Determinant, Decimal]]:
    """In order of time, each with its interval and with what corrections have added to its price."""
    changes: dict[int, dict[str, float]] = {}
    for correction in _corrections(settlement.workspace, settlement.day)[: settlement.version - 1]:
        own = changes.setdefault(correction.posting_id, Counter())  # type: ignore[arg-type]
        own.update({bus: after - before for bus, (before, after) in correction.changes.items()})
    for interval in _intervals(settlement.workspace, settlement.day).filter(start__lt=settlement.through):
        change = changes.get(interval.posting_id)
        for cells in filter(is_wanted, store.unpack(interval.rows)):
            found = Determinant.of(cells | {"minutes": interval.minutes}, interval.start, settlement.day)
            added = exact(price_at(cells["weights"], change)) if change else ZERO
            found.rt_lmp += added
            yield interval, found, added


def _intervals(workspace: Workspace, day: date) -> QuerySet[BilledInterval]:
    start = datetime.combine(day, time(), zone_named(workspace.timezone))
    billed = BilledInterval.objects.filter(workspace=workspace, start__gte=start)
    return billed.filter(start__lt=workspace.midnight_after(start)).order_by("start")


def _corrections(workspace: Workspace, day: date) -> QuerySet[PriceCorrection]:
    """Also those of a posting that is not billed yet, or a later one would come to stand before them."""
    start = datetime.combine(day, time(), zone_named(workspace.timezone))
    made_that_day = Q(
        workspace=workspace, posting__start__gte=start, posting__start__lt=workspace.midnight_after(start)
    )
    billed = Q(posting__in=_intervals(workspace, day).values("posting"))
    return PriceCorrection.objects.filter(made_that_day | billed).order_by("pk")


def _issue(workspace: Workspace, day: date) -> None:
    """The latest version, and the one before it for the same hours, so that they differ by the correction alone.

    The sums take seconds, so they are made outside the transaction, and dropped if another has got there first.
    """
    versions = Settlement.objects.filter(workspace=workspace, day=day).order_by("version")
    known, last = list(versions), _intervals(workspace, day).latest("start")
    through, corrections = last.start + timedelta(minutes=last.minutes), [None, *_corrections(workspace, day)]
    in_force = {name: getattr(workspace.settings_in_force, name) for name in tariff.SETTINGS}
    terms = {"workspace": workspace, "day": day, "through": through, "issued_at": workspace.reached}
    terms["settings"] = known[-1].settings if known and known[-1].is_final else in_force
    first = max(min(len(known), len(corrections) - 1), 1)
    made = [Settlement(version=n, correction=corrections[n - 1], **terms) for n in range(first, len(corrections) + 1)]
    worked_out = [_work_out(settlement) for settlement in made]
    with changing(workspace):
        if [(each.pk, each.through) for each in versions.all()] != [(each.pk, each.through) for each in known]:
            return
        for at, (settlement, lines) in enumerate(zip(made, worked_out, strict=True)):
            if settlement.version == first > 1 or any(
                (k.version, k.through) == (settlement.version, through) for k in known
            ):
                continue
            versions.filter(version=settlement.version).delete()
            settlement.save()
            _store_lines(settlement, lines, worked_out[at - 1] if at else None)


def _work_out(settlement: Settlement) -> list[Line]:
    """It also fills in the settlement's `rents`."""
    rules, rows = tariff_of(settlement), []
    found: dict[str, Any] = dict.fromkeys(rents.MEANINGS, ZERO)
    for _, row, added in determinants(settlement):
        rows.append(row)
        unpaid_mw = rules.unpaid_mw(row, max(rules.beyond_tolerance_mw(row), ZERO))
        if unpaid_mw or added:
            found[rents.UNPAID] += unpaid_mw * row.rt_lmp * row.minutes / 60
            found[rents.CORRECTIONS] -= (row.actual_mw - row.da_energy_mw) * added * row.minutes / 60
    billed = _intervals(settlement.workspace, settlement.day).filter(start__lt=settlement.through)
    for each in billed.values_list("rents", flat=True):
        for name, dollars in each.items():
            found[name] += exact(dollars)
    lines = settle(rows, rules)
    energy = [line for line in lines if line.charge in ENERGY]
    found[rents.UNEXPLAINED] = -sum(line.unrounded for line in energy) - sum(found.values())
    rounding: Any = sum(line.unrounded - line.amount for line in energy) + sum(d - cents(d) for d in found.values())
    settlement.rents = {name: str(cents(dollars)) for name, dollars in (found | {rents.ROUNDING: rounding}).items()}
    return lines


def _store_lines(settlement: Settlement, lines: Sequence[Line], earlier: Sequence[Line] | None) -> None:
    """A line that has come to nothing is kept if the version before had it."""
    owners = {participant.code: participant for participant in Participant.objects.all()}
    now, before = ({(n.participant, n.resource, n.charge): n for n in each} for each in (lines, earlier or ()))
    StatementLine.objects.bulk_create(
        StatementLine(
            settlement=settlement,
            participant=owners.get(key[0]),
            resource=key[1],
            charge=key[2],
            mwh=float(now[key].mwh) if key in now else 0.0,
            amount=now[key].amount if key in now else ZERO,
            previous=None if earlier is None else before[key].amount if key in before else ZERO,
        )
        for key in now | before
    )
