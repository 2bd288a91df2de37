"""Participants' standing offers."""

from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Bid, Run, Unit, Workspace
from market.models.workspace import case_fields
from market.operations.bid_checks import check_bid
from market.operations.changes import audit, changing
from market.operations.triggers import trigger

TERMS = (*Bid.CASE_FIELDS, "most_stops_a_day")


def first_open_moment(workspace: Workspace) -> datetime:
    """From when a bid made now holds: the first hour whose bids are not locked, or at once if none ever are."""
    lock = timedelta(minutes=workspace.settings_in_force.bid_lock_minutes)
    if not lock:
        return workspace.reached
    return workspace.floor(workspace.reached + lock + timedelta(minutes=59), 60)


def submit_bid(account: Account, unit: Unit, **terms: Any) -> Bid:
    """Replace a unit's bid as soon as the rules allow. `terms` are named in `TERMS`; what is left out is not bid."""
    require(account, Right.BID, unit)
    if unknown := terms.keys() - set(TERMS):
        raise ValidationError(f"{unit}: a bid has no {min(unknown)}.")
    workspace = unit.workspace
    stated = {name: value for name, value in terms.items() if value is not None}
    bid = Bid(workspace=workspace, unit=unit, submitted_by=str(account), **stated)
    with changing(workspace):
        previous = Bid.objects.standing(workspace).get(unit=unit)
        if previous.is_called(unit):
            raise ValidationError(f"{unit} is called by operators under its contract, and takes no bid.")
        check_bid(bid)
        bid.submitted_at, bid.effective_at = workspace.clock.now(), first_open_moment(workspace)
        bid.save()
        is_slow = unit.start_minutes is not None and not unit.is_fast_start
        if is_slow and bid.self_schedule_mw != previous.self_schedule_mw:
            trigger(workspace, Run.Kind.SCUC, f"Self-schedule of {unit}")
        audit(workspace, account, "submitted a bid", unit, case_fields(previous, TERMS), case_fields(bid, TERMS))
    return bid
