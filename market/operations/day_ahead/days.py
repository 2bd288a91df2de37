"""Running, aborting and posting tomorrow's market."""

from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db.models import Max, QuerySet

from market.access import Right, require
from market.bidding.announcements import announce
from market.models import Account, Bid, MarketDay, Run, Workspace
from market.operations import store
from market.operations.changes import audit, changing
from market.operations.commitments import adopt
from market.operations.triggers import trigger
from market.prepared import prepared

State = MarketDay.State
# A market that is late still waits this long to be reviewed, but never into the last hours of the day.
REVIEW_LASTS = timedelta(hours=1)
LAST_POSTING_BEFORE = timedelta(hours=2)


def tomorrow(workspace: Workspace) -> MarketDay:
    """It is not stored until its market is asked for."""
    start = workspace.midnight_after(workspace.reached)
    found = _beginning(workspace, start).first() or MarketDay(start=start)
    found.workspace, found.end = workspace, workspace.midnight_after(start)
    return found


@prepared
def _beginning(workspace: Workspace, start: datetime) -> QuerySet[MarketDay]:
    return MarketDay.objects.filter(workspace=workspace, start=start)


def at_hour(workspace: Workspace, hour: int) -> datetime:
    """Today, by the local clock."""
    return workspace.floor(workspace.local(workspace.reached).replace(hour=hour, minute=0), 60)


def posting_time(day: MarketDay) -> datetime:
    """Of a market that is run now."""
    workspace = day.workspace
    late = min(workspace.reached + REVIEW_LASTS, day.start - LAST_POSTING_BEFORE)
    return max(at_hour(workspace, workspace.settings_in_force.day_ahead_post_hour), late, workspace.reached)


def first_open_day(workspace: Workspace) -> datetime:
    """When the first day begins whose market still takes bids."""
    day = tomorrow(workspace)
    return day.start if day.last_bid is None else day.end


def close_bids(day: MarketDay) -> None:
    """The day is still to be saved."""
    if day.last_bid is None:
        day.last_bid = Bid.objects.filter(workspace=day.workspace).aggregate(last=Max("pk"))["last"] or 0


def reopen_bids(account: Account, workspace: Workspace) -> None:
    """To ask for more. What was solved is set aside, and bids close again when the market is next run."""
    require(account, Right.DAY_AHEAD)
    with changing(workspace):
        if (day := tomorrow(workspace)).last_bid is None or day.state == State.POSTED or day.is_busy:
            raise ValidationError(f"Bids for {day} are open, or its market is being solved or is posted.")
        day.state, day.last_bid, day.run, day.posts_at = State.REOPENED, None, None, None
        day.tried_at = workspace.reached
        day.save()
        announce(workspace, f"Day-ahead bids for {day} are open again, until its market is next run.")
        audit(workspace, account, "reopened day-ahead bids", day, {}, {})


def request_market(account: Account, workspace: Workspace) -> None:
    require(account, Right.DAY_AHEAD)
    with changing(workspace):
        if (day := tomorrow(workspace)).state == State.POSTED or day.is_busy:
            raise ValidationError(f"The market for {day} is {day.get_state_display().lower()} already.")
        day.state, day.reason = State.REQUESTED, f"Requested by {account}"
        day.save()
        audit(workspace, account, "ran the day-ahead market", day, {}, {})


def abort_market(account: Account, workspace: Workspace) -> None:
    """An earlier run of the same day, if there was one, stands."""
    require(account, Right.DAY_AHEAD)
    with changing(workspace):
        if not (day := tomorrow(workspace)).is_busy:
            raise ValidationError("No day-ahead market is being solved.")
        day.state = State.ABORTING
        day.save(update_fields=["state"])
        audit(workspace, account, "aborted the day-ahead market", day, {}, {})


def post_market(account: Account, workspace: Workspace) -> None:
    require(account, Right.DAY_AHEAD)
    with changing(workspace):
        if (day := tomorrow(workspace)).state != State.SOLVED:
            raise ValidationError(f"The market for {day} is not awaiting review.")
        post(day, by=str(account))
        audit(workspace, account, "posted the day-ahead market", day, {}, {"run": day.run_id})


def post(day: MarketDay, by: str = "") -> None:
    """Its starts and stops become the schedule. Call it inside `changing`."""
    workspace = day.workspace
    assert day.run is not None
    day.state, day.posted_by = State.POSTED, by
    day.posts_at, day.posted_after_run = workspace.reached, workspace.last_run()
    day.save()
    decided = store.cached(day.run).result.day_ahead
    needed = ", ".join(decided.reliability_online) if decided else ""
    announce(
        workspace,
        f"The day-ahead market for {day} is posted." + f" Committed for reliability: {needed}." * bool(needed),
    )
    if overtaken := adopt(day.run, store.cached(day.run)):
        trigger(workspace, Run.Kind.SCUC, f"The schedule of {overtaken[0]} has changed since the day-ahead market")
