"""Participants' standing offers."""

from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.bidding.raising import check_not_raised
from market.bidding.submissions import receiving
from market.models import Account, Bid, Run, Submission, Unit, Workspace
from market.models.workspace import case_fields
from market.operations.bid_checks import check_bid
from market.operations.changes import audit
from market.operations.procedures import procedures_of
from market.operations.triggers import trigger

TERMS = (*Bid.CASE_FIELDS, "most_stops_a_day", "movement_price")
FURTHEST = timedelta(days=366)


def first_open_moment(workspace: Workspace) -> datetime:
    """From when a bid made now holds: the first hour whose bids are not locked, or at once if none ever are."""
    lock = timedelta(minutes=workspace.settings_in_force.bid_lock_minutes)
    if not lock:
        return workspace.reached
    return workspace.floor(workspace.present + lock + timedelta(minutes=59), 60)


def submit_bid(
    account: Account, unit: Unit, *, start: datetime | None = None, end: datetime | None = None, **terms: Any
) -> Bid:
    """From `start`, or as soon as the rules allow, until `end`. `terms` are in `TERMS`; what is left out is not bid."""
    require(account, Right.BID, unit)
    if unknown := terms.keys() - set(TERMS):
        raise ValidationError(f"{unit}: a bid has no {min(unknown)}.")
    workspace = unit.workspace
    stated = {name: value for name, value in terms.items() if value is not None}
    bid = Bid(workspace=workspace, unit=unit, submitted_by=str(account), expires_at=end, **stated)
    with receiving(account, workspace, Submission.Kind.UNIT, unit.code) as submission:
        previous = Bid.objects.standing(workspace).get(unit=unit)
        if previous.is_called(unit):
            raise ValidationError(f"{unit} is called by operators under its contract, and takes no bid.")
        check_bid(bid)
        bid.submitted_at, bid.effective_at = workspace.clock.now(), _open_start(unit, start, end)
        if procedures_of(workspace).limits_bids:
            check_not_raised(bid)
        bid.save()
        submission.bid = bid
        is_slow = unit.start_minutes is not None and not unit.is_fast_start
        if is_slow and bid.self_schedule_mw != previous.self_schedule_mw:
            trigger(workspace, Run.Kind.SCUC, f"Self-schedule of {unit}")
        after = case_fields(bid, (*TERMS, "effective_at", "expires_at"))
        audit(workspace, account, "submitted a bid", unit, case_fields(previous, TERMS), after)
    return bid


def _open_start(unit: Unit, start: datetime | None, end: datetime | None) -> datetime:
    workspace, earliest = unit.workspace, first_open_moment(unit.workspace)
    for moment in filter(None, (start, end)):
        if abs(moment - earliest) > FURTHEST or moment != workspace.floor(moment, 60):
            raise ValidationError(f"{unit}: a bid begins and expires on the hour, within a year of market time.")
    if start and start < earliest:
        local = workspace.local(earliest)
        raise ValidationError(f"{unit}: bids have closed for that time. They are open from {local:%d %b %H:%M}.")
    if end and end <= (start or earliest):
        raise ValidationError(f"{unit}: the bid would expire before it began.")
    return start or earliest
