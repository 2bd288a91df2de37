"""Entering and withdrawing the day-ahead market's inputs."""

from datetime import datetime
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet

from market.access import Right, may, require, visible_transactions, visible_units
from market.daily import check_daily
from market.models import Account, MarketDay, Proxy, Run, Term, Workspace
from market.operations.changes import audit, changing, check_length, checked_reason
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
    terms = terms if has_ended else terms.exclude(end__lte=workspace.reached)
    if may(account, Right.SEE_ALL):
        return terms
    own = visible_units(account, workspace).values("code")
    public = terms.filter(kind__in=_PUBLIC)
    return terms.filter(participant=account.participant) | public | terms.filter(kind=Kind.REQUEST, code__in=own)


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
    **values: Any,
) -> Term:
    """It replaces any of its kind with the same name, and counts in every market that is solved from now on."""
    require(account, RIGHTS[kind])
    values, code = {name: value for name, value in values.items() if value not in (None, "", [])}, code.strip()
    reason = "" if RIGHTS[kind] == Right.BID else checked_reason(reason)
    _check(account, workspace, kind, code, values)
    with changing(workspace):
        start = max(start or workspace.reached, workspace.reached)
        if end is not None and end <= start:
            raise ValidationError("The end must come after the start, and after now.")
        old = Term.objects.filter(workspace=workspace, kind=kind, code=code).first()
        if old and old.participant_id != account.participant_id and kind in (Kind.BID, Kind.BILATERAL):
            raise ValidationError(f"The name “{code}” is taken.")
        own = Term.objects.filter(workspace=workspace, participant=account.participant, participant__isnull=False)
        if not old and own.exclude(end__lte=workspace.reached).count() >= MOST_OF_A_PARTICIPANT:
            raise ValidationError(f"A participant may have at most {MOST_OF_A_PARTICIPANT}. Withdraw one first.")
        made = {"participant": account.participant, "reason": reason, "entered_by": str(account), "values": values}
        term, _ = Term.objects.update_or_create(
            workspace=workspace, kind=kind, code=code, defaults=made | {"start": workspace.reached, "end": None}
        )
        _check_in_a_case(workspace, term)
        term.start, term.end = start, end
        term.save(update_fields=["start", "end"])
        after = values | {"start": start, "end": end, "reason": reason}
        audit(workspace, account, "entered a day-ahead input", str(term)[:200], old.values if old else {}, after)
        _evaluate_today(term)
    return term


def withdraw_term(account: Account, term: Term) -> None:
    require(account, RIGHTS[Kind(term.kind)])
    if term.participant_id != account.participant_id:
        raise PermissionDenied("That belongs to another participant.")
    with changing(workspace := term.workspace):
        audit(workspace, account, "withdrew a day-ahead input", str(term)[:200], term.values, {})
        Term.objects.filter(pk=term.pk).update(end=workspace.reached)
        _evaluate_today(term)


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
    ends = Proxy.objects.filter(workspace=workspace, code__in=[values.get(end) for end in ("source", "sink", "at")])
    if ends.exists() and (values.get("firm", True) or procedures_of(workspace).is_sced):
        raise ValidationError("Trade with a neighbour is bid as a transaction, on the Interchange page.")


def _check_in_a_case(workspace: Workspace, term: Term) -> None:
    """So that nothing is stored that the market would refuse."""
    now = workspace.reached
    occasion = Occasion(Run.Kind.SCUC, Run.Trigger.REQUEST, now, role=Run.Role.DAY_AHEAD, posts_at=now)
    try:
        snapshot(workspace, series_of(workspace), occasion)
    except CaseError as error:
        raise ValidationError(f"{term}: {str(error).removeprefix('snapshot: ').removeprefix('day_ahead: ')}.") from None


def _evaluate_today(term: Term) -> None:
    """Hours that no day-ahead market is left to decide need a supplemental evaluation."""
    workspace = term.workspace
    decided = [day.end for day in MarketDay.objects.posted(workspace)]
    until = max([workspace.midnight_after(workspace.reached), *decided])
    if term.kind in (Kind.REQUEST, Kind.LOCAL_RULE) and term.start < until:
        trigger(workspace, Run.Kind.SCUC, str(term))
