"""Who may see and do what."""

from copy import copy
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
    ADJUST_LIMITS = "adjust transmission limits"
    WRITE_LOG = "write in the shift log"
    REVIEW = "review or correct prices"
    DAY_AHEAD = "run or post the day-ahead market"
    FORECAST = "train, test or publish load forecasts"
    KEEP_CASES = "name or upload save cases"
    ANNOUNCE = "make announcements"
    SYSTEMS = "import, export or change systems"
    TRAIN = "start or run training sessions"
    FEED = "send telemetry"


RIGHTS: dict[str, frozenset[Right]] = {
    Role.OPERATOR: frozenset(Right) - {Right.BID, Right.RESERVE_CURVES, Right.MARKET_RULES, Right.REVIEW, Right.TRAIN},
    Role.STAFF: frozenset(
        {
            Right.SEE_ALL,
            Right.RESERVE_CURVES,
            Right.PENALTIES,
            Right.MARKET_RULES,
            Right.REVIEW,
            Right.KEEP_CASES,
            Right.SYSTEMS,
            Right.DAY_AHEAD,
            Right.ANNOUNCE,
            Right.FORECAST,
        }
    ),
    Role.TRAINER: frozenset({Right.SEE_ALL, Right.KEEP_CASES, Right.TRAIN}),
    Role.PARTICIPANT: frozenset({Right.BID, Right.UNIT_OUTAGES}),
    Role.VIEWER: frozenset({Right.SEE_ALL}),
}


_RUNNING = (Workspace.Kind.LIVE, Workspace.Kind.STUDY, Workspace.Kind.TRAINING)
# Those that change nothing in the market itself.
_ABOUT_THE_PAST = frozenset({Right.SEE_ALL, Right.REVIEW, Right.KEEP_CASES, Right.TRAIN})


def may(account: Account, right: Right) -> bool:
    return right in rights_of(account)


def rights_of(account: Account) -> frozenset[Right]:
    """In a training session, whoever sees everything is also an operator. The past cannot be operated."""
    rights, workspace = RIGHTS[account.role], account.acting_in
    if workspace and (workspace.as_of_run or workspace.has_ended or workspace.kind not in _RUNNING):
        rights &= _ABOUT_THE_PAST
    elif workspace and workspace.kind == Workspace.Kind.TRAINING and Right.SEE_ALL in rights:
        rights |= RIGHTS[Role.OPERATOR] - {Right.KEEP_CASES, Right.SYSTEMS}
    if workspace and workspace.is_fed:
        rights -= {Right.SET_CLOCK}
    return rights if account.user.is_active else frozenset()


def acting_in(account: Account, workspace: Workspace) -> Account:
    """The account with the rights that it has there. A baseline would give its drill's faults away."""
    if workspace.kind != Workspace.Kind.LIVE or workspace.as_of_run:
        require(account, Right.TRAIN if workspace.kind == Workspace.Kind.BASELINE else Right.SEE_ALL)
    acting = copy(account)
    acting.acting_in = workspace
    return acting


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
