"""Participants' bids for imports, exports and wheels."""

from datetime import UTC, datetime, timedelta
from itertools import count

from django.core.exceptions import PermissionDenied, ValidationError

from market.access import Right, require
from market.bidding.submissions import receiving
from market.daily import Daily, all_values, check_daily, value_at
from market.models import Account, Award, Participant, Proxy, Submission, Transaction, Workspace
from market.operations.bids import FURTHEST, first_open_moment
from market.operations.changes import audit, changing, check_as
from market.operations.horizons import RTC_MINUTES
from market.operations.procedures import procedures_of
from market.operations.schedules import QUARTER
from solver import case

# The other two are what the day-ahead market hands on.
REAL_TIME_CATEGORIES = (
    Transaction.Category.PRESCHEDULED,
    Transaction.Category.ECONOMIC,
    Transaction.Category.SHORT_NOTICE,
)
_FORMAT_WORDS = {
    "give a source (import), a sink (export), or two different ones (wheel)": "“From” and “To” must differ",
    "mw: entry 1": "the MW",
    "mw: value 1": "the MW",
    "price: is": "a price is",
    "price: a": "a",
}


def first_open_start(workspace: Workspace, category: str) -> datetime:
    """The earliest that a transaction bid now can begin."""
    if category == Transaction.Category.SHORT_NOTICE:
        # The first quarter hour of the next RTC.
        return workspace.floor(workspace.reached, RTC_MINUTES) + 2 * QUARTER
    # Even without a bid lock, the RTC that evaluates the hour must be still to come.
    earliest = max(first_open_moment(workspace), workspace.reached + timedelta(minutes=46))
    return workspace.floor(earliest + timedelta(minutes=59), 60)


def submit_transaction(
    account: Account,
    workspace: Workspace,
    *,
    source: Proxy | None,
    sink: Proxy | None,
    category: str,
    mw: Daily,
    price: float | None,
    start: datetime | None = None,
    end: datetime | None = None,
    counterparty: Participant | None = None,
) -> Transaction:
    """From `start` (default: the first moment still open) until `end` (default: an hour later)."""
    require(account, Right.BID)
    if account.participant is None:
        raise PermissionDenied("Only a participant bids transactions.")
    ends = {"source": source and source.code, "sink": sink and sink.code}
    with receiving(account, workspace, Submission.Kind.TRANSACTION, "") as submission:
        every_minutes = _check(workspace, source, sink, category, mw, price)
        start, end = _period(workspace, category, every_minutes, start, end)
        quarters = (start + QUARTER * number for number in range(min((end - start) // QUARTER, 100)))
        if not any(value_at(mw, workspace.local(quarter)) for quarter in quarters):
            raise ValidationError("Transaction: bid more than 0 MW for some of the time between its start and end.")
        taken = set(Transaction.objects.filter(workspace=workspace).values_list("code", flat=True))
        made = Transaction.objects.create(
            workspace=workspace,
            code=next(code for number in count(len(taken) + 1) if (code := f"T{number}") not in taken),
            participant=account.participant,
            source=source,
            sink=sink,
            category=category,
            mw=mw,
            price=price,
            start=start,
            end=end,
            counterparty=counterparty,
            is_confirmed=counterparty in (None, account.participant),
        )
        submission.transaction, submission.code = made, made.code
        after = {"category": category, "mw": mw, "price": price, "start": start, "end": end} | ends
        audit(workspace, account, "submitted a transaction", made, {}, after)
    return made


def withdraw_transaction(account: Account, transaction: Transaction) -> datetime:
    """End it at the first moment that is still open to bids and has no binding schedule, and return that moment."""
    require(account, Right.BID)
    if account.participant_id != transaction.participant_id:
        raise PermissionDenied("That transaction belongs to another participant.")
    workspace = transaction.workspace
    with changing(workspace):
        transaction.refresh_from_db(fields=["end"])
        if (end := open_from(transaction)) is None:
            raise ValidationError(f"{transaction}: bids have closed for all of it. Only an operator can cut it now.")
        audit(workspace, account, "withdrew a transaction", transaction, {"end": transaction.end}, {"end": end})
        transaction.end = end
        transaction.save(update_fields=["end"])
        transaction.awards.filter(start__gte=end).delete()
    return end


def open_from(transaction: Transaction) -> datetime | None:
    """From when it can still be withdrawn, if at all."""
    binding = transaction.awards.exclude(state=Award.State.ADVISORY).values_list("start", flat=True)
    first = first_open_start(transaction.workspace, transaction.category)
    moment = max(first, transaction.start, *(start + QUARTER for start in binding))
    return None if transaction.end and transaction.end <= moment else moment


def _check(
    workspace: Workspace, source: Proxy | None, sink: Proxy | None, category: str, mw: Daily, price: float | None
) -> int:
    """Returns how often its MW may change, in minutes."""
    if category not in REAL_TIME_CATEGORIES:
        raise ValidationError("A real-time transaction is pre-scheduled, economic or short-notice.")
    if category == Transaction.Category.SHORT_NOTICE and not procedures_of(workspace).rtc_lead_minutes:
        raise ValidationError(f"The {workspace.rules} rules schedule no short-notice transactions.")
    proxies = [proxy for proxy in (source, sink) if proxy]
    if any(proxy.workspace_id != workspace.pk for proxy in proxies):
        raise ValidationError("That interface belongs to another workspace.")
    every_minutes = RTC_MINUTES if all(proxy.quarter_hourly for proxy in proxies) else 60
    check_daily(mw, every_minutes, "The MW")
    ends = {"source": source and source.code, "sink": sink and sink.code}
    entry = {"id": "new", "category": category, "mw": all_values(mw), "price": price} | ends
    check_as(case.Transaction, entry, "Transaction", _FORMAT_WORDS)
    for proxy in proxies:
        # Trade the other way makes room, but never more than this.
        if (most_mw := _rating_mw(proxy.import_limit_mw) + _rating_mw(proxy.export_limit_mw)) < max(all_values(mw)):
            raise ValidationError(f"Transaction: no more than {most_mw:g} MW could ever be scheduled at {proxy}.")
    if abs(price or 0.0) > (limit := workspace.settings_in_force.transaction_bid_limit):
        raise ValidationError(f"Transaction: the price must lie within ±${limit:,.0f}/MWh.")
    if (ends["source"], ends["sink"]) in workspace.settings_in_force.prohibited_paths:
        raise ValidationError(f"Transaction: the path from {source} to {sink} is prohibited.")
    return every_minutes


def _rating_mw(limit_mw: float | None) -> float:
    return 1e9 if limit_mw is None else limit_mw


def _period(
    workspace: Workspace, category: str, every_minutes: int, start: datetime | None, end: datetime | None
) -> tuple[datetime, datetime]:
    earliest = first_open_start(workspace, category)
    if any(moment and abs(moment - earliest) > FURTHEST for moment in (start, end)):
        raise ValidationError("Transaction: its times must be within a year of market time.")
    if start and start < earliest:
        local = workspace.local(earliest)
        raise ValidationError(f"Transaction: bids have closed for that time. The earliest start is {local:%H:%M}.")
    start = (start or earliest).astimezone(UTC)
    end = (end or workspace.floor(start, every_minutes) + timedelta(hours=1)).astimezone(UTC)
    # Short notice may join an hour part of the way through, whatever the interface.
    starts_every = RTC_MINUTES if category == Transaction.Category.SHORT_NOTICE else every_minutes
    for word, moment, minutes in (("start", start, starts_every), ("end", end, every_minutes)):
        if moment != workspace.floor(moment, minutes):
            raise ValidationError(f"Transaction: it must {word} on the {'quarter ' * (minutes < 60)}hour.")
    if end <= start:
        raise ValidationError("Transaction: the end must come after the start.")
    return start, end
