"""The other party's answer to a transaction or a contract."""

from django.core.exceptions import PermissionDenied, ValidationError

from market.access import Right, require
from market.models import Account, Submission, Term, Transaction
from market.operations import transactions
from market.operations.changes import audit, changing
from market.operations.day_ahead import terms


def is_waiting(deal: Transaction | Term) -> bool:
    """Whether there is any of it left to confirm."""
    return not deal.is_confirmed and (deal.end is None or deal.end > max(deal.start, deal.workspace.reached))


def answer(account: Account, submission: Submission, *, is_confirmed: bool) -> None:
    """Confirmed, it counts for those of its hours that are still open to bids. Declined, it ends."""
    require(account, Right.BID)
    deal = submission.transaction or submission.term
    if deal is None or deal.counterparty_id != account.participant_id:
        raise PermissionDenied("Only the other party answers that.")
    with changing(workspace := submission.workspace):
        deal.refresh_from_db()
        if not is_waiting(deal):
            raise ValidationError(f"{deal} is not awaiting confirmation.")
        if not is_confirmed:
            deal.end = deal.start
        elif isinstance(deal, Term):
            deal.start = max(deal.start, terms.first_open_start(deal))
        else:
            deal.start = max(deal.start, transactions.first_open_start(workspace, deal.category))
        if is_confirmed and deal.end and deal.end <= deal.start:
            raise ValidationError(f"{deal}: bids have closed for all of it.")
        deal.is_confirmed = is_confirmed
        deal.save()
        if is_confirmed and isinstance(deal, Term):
            terms.take_over(deal)
        audit(workspace, account, "confirmed" if is_confirmed else "declined", str(deal)[:200], {}, {})
