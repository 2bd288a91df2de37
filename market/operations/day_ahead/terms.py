"""Entering and withdrawing the day-ahead market's inputs."""

import re
from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db import transaction
from django.db.models import F, QuerySet

from market.access import Right, may, require, visible_transactions, visible_units
from market.bidding.submissions import receiving
from market.clock import TICK
from market.daily import check_daily
from market.models import Account, ContractHour, MarketDay, Participant, Proxy, Run, Term, Workspace
from market.operations.bids import FURTHEST
from market.operations.changes import audit, changing, check_length, checked_reason
from market.operations.day_ahead import days
from market.operations.horizons import Occasion
from market.operations.procedures import procedures_of
from market.operations.snapshot import snapshot
from market.operations.systems import series_of
from market.operations.triggers import trigger
from solver import CaseError

Kind = Term.Kind
RIGHTS = {
    **dict.fromkeys((Kind.BID, Kind.BILATERAL, Kind.BLOCK, Kind.NOTIFICATION), Right.BID),
    **dict.fromkeys((Kind.REQUEST, Kind.LOCAL_RULE, Kind.LOOP_FLOW, Kind.REGULATOR), Right.ADJUST_LIMITS),
    **dict.fromkeys((Kind.REFERENCE, Kind.AREA), Right.MARKET_RULES),
}
# Each is a variable in every hour of every pass.
MOST_OF_A_PARTICIPANT = 200
_PUBLIC = (Kind.LOOP_FLOW, Kind.REGULATOR, Kind.AREA)


def visible_terms(account: Account, workspace: Workspace, *, has_ended: bool = False) -> QuerySet[Term]:
    """With `has_ended`, those too. A reliability request names a unit, so only its owner sees it."""
    terms = Term.objects.filter(workspace=workspace).select_related("participant")
    terms = terms.exclude(submission__at__gte=workspace.reached + TICK) if workspace.as_of_run else terms
    terms = terms if has_ended else terms.exclude(end__lte=workspace.reached).exclude(end__lte=F("start"))
    if may(account, Right.SEE_ALL):
        return terms
    own = visible_units(account, workspace).values("code")
    public = terms.filter(kind__in=_PUBLIC)
    bought = terms.filter(counterparty=account.participant)
    return (
        terms.filter(participant=account.participant) | bought | public | terms.filter(kind=Kind.REQUEST, code__in=own)
    )


def enter_term(
    account: Account,
    workspace: Workspace,
    kind: Term.Kind,
    /,
    *,
    code: str,
    start: datetime | None = None,
    end: datetime | None = None,
    reason: str = "",
    counterparty: Participant | None = None,
    **values: Any,
) -> Term:
    """From `start`, it takes over from any of its kind with the same name. Reliability requests add to each other."""
    require(account, RIGHTS[kind])
    values, code = {name: value for name, value in values.items() if value not in (None, "", [])}, code.strip()
    is_bid = RIGHTS[kind] == Right.BID
    reason = "" if is_bid else checked_reason(reason)
    with receiving(account, workspace, kind, code) if is_bid else changing(workspace) as submission:
        _check(account, workspace, kind, code, values)
        term = Term(workspace=workspace, kind=kind, code=code, values=values, end=end, reason=reason)
        term.participant, term.counterparty, term.entered_by = account.participant, counterparty, str(account)
        term.is_confirmed, term.start = counterparty in (None, account.participant), _open_start(term, start)
        if end is not None and end <= term.start:
            raise ValidationError(f"The end must come after the start, {workspace.local(term.start):%d %b %H:%M}.")
        namesakes = Term.objects.filter(workspace=workspace, kind=kind, code=code).order_by("pk")
        if kind in (Kind.BID, Kind.BILATERAL) and namesakes.exclude(participant=account.participant).exists():
            raise ValidationError(f"The name “{code}” is taken.")
        if any(old.values.get("firm", True) != values.get("firm", True) for old in namesakes):
            raise ValidationError("A contract stays firm or non-firm. Give this one another name.")
        own = visible_terms(account, workspace).filter(participant=account.participant).exclude(code=code)
        if is_bid and own.count() >= MOST_OF_A_PARTICIPANT:
            raise ValidationError(f"A participant may have at most {MOST_OF_A_PARTICIPANT}. Withdraw one first.")
        _check_in_a_case(term)
        old = namesakes.last()
        term.save()
        if term.is_confirmed:
            take_over(term)
        if submission:
            submission.term = term
        after = values | {"start": term.start, "end": end, "reason": reason}
        audit(workspace, account, "entered a day-ahead input", str(term)[:200], old.values if old else {}, after)
        _evaluate_today(term)
    return term


def withdraw_term(account: Account, term: Term) -> None:
    """From when it is still open. Real-time schedules that it has been given stand."""
    require(account, RIGHTS[Kind(term.kind)])
    if term.participant_id != account.participant_id:
        raise PermissionDenied("That belongs to another participant.")
    with changing(workspace := term.workspace):
        audit(workspace, account, "withdrew a day-ahead input", str(term)[:200], term.values, {})
        _end_at(Term.objects.filter(pk=term.pk), first_open_start(term))
        _evaluate_today(term)


def first_open_start(term: Term) -> datetime:
    """From when it can be entered, changed or withdrawn."""
    workspace = term.workspace
    if RIGHTS[Kind(term.kind)] != Right.BID:
        return workspace.reached
    if term.values.get("firm", True):
        return days.first_open_day(workspace)
    given = ContractHour.objects.filter(workspace=workspace, term__code=term.code, state=ContractHour.State.ACCEPTED)
    return max([workspace.reached, *(start + timedelta(hours=1) for start in given.values_list("start", flat=True))])


def take_over(term: Term) -> None:
    """End its namesakes. A market has one version of each, so they end with the day before if they can."""
    if term.kind != Kind.REQUEST:
        midnight = term.workspace.local(term.start).replace(hour=0, minute=0, second=0, fold=0)
        namesakes = Term.objects.filter(workspace=term.workspace, kind=term.kind, code=term.code).exclude(pk=term.pk)
        _end_at(namesakes, max(midnight, first_open_start(term)))


def _end_at(terms: QuerySet[Term], end: datetime) -> None:
    terms.exclude(end__lte=end).update(end=end)
    ContractHour.objects.filter(term__in=terms, start__gte=end).delete()


def _open_start(term: Term, wanted: datetime | None) -> datetime:
    earliest = first_open_start(term)
    if any(abs(moment - earliest) > FURTHEST for moment in filter(None, (wanted, term.end))):
        raise ValidationError("Its times must be within a year of market time.")
    is_bid = RIGHTS[Kind(term.kind)] == Right.BID
    if is_bid and any(moment != term.workspace.floor(moment, 60) for moment in filter(None, (wanted, term.end))):
        raise ValidationError("It must begin and end on the hour.")
    if is_bid and wanted and wanted < earliest:
        local = term.workspace.local(earliest)
        raise ValidationError(f"Bids have closed for that time. They are open from {local:%d %b %H:%M}.")
    return max(wanted or earliest, earliest)


def _check(account: Account, workspace: Workspace, kind: Term.Kind, code: str, values: dict[str, Any]) -> None:
    if not 0 < len(code) <= 100:
        raise ValidationError("Give a name, of at most 100 characters.")
    for name, value in values.items():
        check_daily(value, 60, name)
        check_length(value if name in ("offer", "curve") else (), name)
    if kind == Kind.NOTIFICATION and not visible_units(account, workspace).filter(code=code).exists():
        raise ValidationError(f"You have no unit “{code}”.")
    economic = visible_transactions(account, workspace).filter(category="economic")
    if kind == Kind.BLOCK and not (economic.filter(code=code).exists() and 0 < values.get("minutes", 0) <= 1_500):
        raise ValidationError("Name one of your economic transactions, and a run time of up to a day.")
    if kind == Kind.BID and abs(values.get("price", 0)) >= (most := workspace.settings_in_force.shortage_curve[-1][1]):
        raise ValidationError(f"The price must lie within ±${most:,.0f}, the shortage price.")
    if (path := (values.get("source"), values.get("sink"))) in workspace.settings_in_force.prohibited_paths:
        raise ValidationError("The path from {} to {} is prohibited.".format(*path))
    ends = Proxy.objects.filter(workspace=workspace, code__in=[values.get(end) for end in ("source", "sink", "at")])
    if ends.exists() and (values.get("firm", True) or procedures_of(workspace).is_sced):
        raise ValidationError("Trade with a neighbour is bid as a transaction, on the Interchange page.")


@transaction.atomic
def _check_in_a_case(term: Term) -> None:
    """So that nothing is stored that the market would refuse, it is tried in tomorrow's."""
    workspace, now = term.workspace, term.workspace.reached
    Term.objects.filter(workspace=workspace, kind=term.kind, code=term.code).update(end=now)
    Term.objects.create(workspace=workspace, kind=term.kind, code=term.code, values=term.values, start=now)
    occasion = Occasion(Run.Kind.SCUC, Run.Trigger.REQUEST, now, role=Run.Role.DAY_AHEAD, posts_at=now)
    try:
        snapshot(workspace, series_of(workspace), occasion)
    except CaseError as error:
        # A form has one term, so where that lies in a case says nothing.
        place = rf"(?:^snapshot: |(?<=; ))(?:day_ahead: (?:\w+: (?:entry \d+: |{re.escape(term.code)}: )?)?)?"
        raise ValidationError(f"{term}: {re.sub(place, '', str(error))}.") from None
    transaction.set_rollback(True)


def _evaluate_today(term: Term) -> None:
    """Hours that no day-ahead market is left to decide need a supplemental evaluation."""
    workspace = term.workspace
    decided = [day.end for day in MarketDay.objects.posted(workspace)]
    until = max([workspace.midnight_after(workspace.reached), *decided])
    if term.kind in (Kind.REQUEST, Kind.LOCAL_RULE) and term.start < until:
        trigger(workspace, Run.Kind.SCUC, str(term))
