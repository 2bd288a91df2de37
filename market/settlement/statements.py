"""Issuing each day's statements, and a new version for each correction of its prices."""

from collections.abc import Sequence
from datetime import date, timedelta

from django.db.models import Max, QuerySet

from market.access import Right, may
from market.models import Account, BilledInterval, Participant, PriceCorrection, Settlement, StatementLine, Workspace
from market.operations.changes import changing
from market.settlement import tariff
from market.settlement.books import Books, corrections_of, intervals_of
from market.settlement.determinants import ZERO
from market.settlement.lines import Line


def visible_lines(account: Account, settlement: Settlement) -> QuerySet[StatementLine]:
    lines = settlement.lines.select_related("participant").order_by("pk")
    return lines if may(account, Right.SEE_ALL) else lines.filter(participant=account.participant)


def issue_due(workspace: Workspace, books: Books | None = None) -> None:
    """Bring every day up to the last interval billed and the last correction made. `books` are last time's."""
    for day in days_due(workspace):
        _issue(workspace, day, books or Books())


def days_due(workspace: Workspace) -> list[date]:
    """Those with an interval or a correction that no statement has yet."""
    issued = Settlement.objects.filter(workspace=workspace).aggregate(Max("through"), Max("correction"))
    billed = BilledInterval.objects.filter(workspace=workspace)
    new = billed.filter(start__gte=issued["through__max"]) if issued["through__max"] else billed
    corrections = PriceCorrection.objects.filter(workspace=workspace, pk__gt=issued["correction__max"] or 0)
    corrected = BilledInterval.objects.filter(posting__in=corrections.values("posting"))
    starts = [*new.values_list("start", flat=True), *corrected.values_list("start", flat=True)]
    return sorted({workspace.local(start).date() for start in starts})


def _issue(workspace: Workspace, day: date, books: Books) -> None:
    """The latest version, and the one before it for the same hours, so that they differ by the correction alone.

    The sums take seconds, so they are made outside the transaction, and dropped if another has got there first.
    """
    versions = Settlement.objects.filter(workspace=workspace, day=day).order_by("version")
    known, last = list(versions), intervals_of(workspace, day).latest("start")
    through, corrections = last.start + timedelta(minutes=last.minutes), [None, *corrections_of(workspace, day)]
    in_force = {name: getattr(workspace.settings_in_force, name) for name in tariff.SETTINGS}
    terms = {"workspace": workspace, "day": day, "through": through, "issued_at": workspace.reached}
    terms["settings"] = known[-1].settings if known and known[-1].is_final else in_force
    first = max(min(len(known), len(corrections) - 1), 1)
    made = [Settlement(version=n, correction=corrections[n - 1], **terms) for n in range(first, len(corrections) + 1)]
    worked_out = [books.work_out(settlement) for settlement in made]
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
