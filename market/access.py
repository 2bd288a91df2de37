"""Who may see and do what."""

from enum import StrEnum

from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet

from market.models import Account, Role, Transaction, Unit, Workspace


class Right(StrEnum):
    """Each value completes the sentence "Your role may not …"."""

    SEE_ALL = "see other participants' resources, alarms or runs"
    OVERRIDE = "override dispatch limits"
    HANDLE_ALARMS = "acknowledge or shelve alarms"
    REQUEST_RUNS = "start, abort or set up runs"
    SET_CLOCK = "set the clock"
    UNIT_OUTAGES = "enter outages"
    BRANCH_OUTAGES = "enter branch outages"
    CORRECTIVE_ACTION = "take corrective action"
    CALL_DEMAND = "call on demand programmes"
    INTERCHANGE = "derate interfaces, or check out or cut transactions"
    BID = "submit bids"
    RESERVE_CURVES = "edit reserve curves"
    STEER_DISPATCH = "offset the load or deploy Non-Spin"
    PENALTIES = "edit penalties"
    MARKET_RULES = "edit the market's rules"


RIGHTS: dict[str, frozenset[Right]] = {
    Role.OPERATOR: frozenset(Right) - {Right.BID, Right.RESERVE_CURVES, Right.MARKET_RULES},
    Role.STAFF: frozenset({Right.SEE_ALL, Right.RESERVE_CURVES, Right.PENALTIES, Right.MARKET_RULES}),
    Role.TRAINER: frozenset({Right.SEE_ALL}),
    Role.PARTICIPANT: frozenset({Right.BID, Right.UNIT_OUTAGES}),
    Role.VIEWER: frozenset({Right.SEE_ALL}),
}


def may(account: Account, right: Right) -> bool:
    return account.user.is_active and right in RIGHTS[account.role]


def require(account: Account, right: Right, unit: Unit | None = None) -> None:
    """Refuse an account without the right, or one that uses it on another participant's unit."""
    if not may(account, right):
        raise PermissionDenied(f"Your role may not {right}.")
    if unit and account.participant_id not in (None, unit.participant_id):
        raise PermissionDenied("That unit belongs to another participant.")


def visible_units(account: Account, workspace: Workspace) -> QuerySet[Unit]:
    units = Unit.objects.filter(workspace=workspace)
    return units if may(account, Right.SEE_ALL) else units.filter(participant=account.participant)


def visible_transactions(account: Account, workspace: Workspace) -> QuerySet[Transaction]:
    transactions = Transaction.objects.filter(workspace=workspace).select_related("source", "sink", "participant")
    return transactions if may(account, Right.SEE_ALL) else transactions.filter(participant=account.participant)
