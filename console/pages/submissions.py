"""The table of what participants have sent in, and how far each has got."""

from django.utils.text import Truncator

from console.pages.terms import in_words
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.curves import daily_in_words, points_in_words, steps_in_words
from console.widgets.tables import Column, Table
from market.access import Right
from market.bidding.statuses import Status, Statuses
from market.bidding.submissions import visible_submissions
from market.models import Submission

_TONES = {Status.FAILED: "medium", Status.WAITING: "notice", Status.MODIFIED: "notice"}
_LONGEST_SHOWN = 400


def submissions(viewer: Viewer) -> Table | None:
    rows = visible_submissions(viewer.account, viewer.workspace).order_by("-pk")
    if viewer.workspace.as_of_run or not rows.exists():
        return None
    statuses = Statuses(viewer.workspace)

    def validation(row: Submission) -> str:
        status, deal = statuses.validation(row), row.transaction or row.term
        badge = marks.badge(status, _TONES[status]) if status in _TONES else status
        if status != Status.WAITING or deal is None:
            return badge
        if deal.counterparty_id != viewer.account.participant_id or not viewer.may(Right.BID):
            return marks.together([badge, marks.quiet(f"by {deal.counterparty}")])
        url = viewer.url("answer", row.pk)
        return marks.together(
            [badge, *(marks.post_button(f"{url}&answer={verb.lower()}", verb, row) for verb in ("Confirm", "Decline"))]
        )

    columns = [
        Column("Sent", lambda row: row.at, field="at"),
        Column("By", lambda row: row.by, field="by"),
        Column("What", lambda row: row.code or row.get_kind_display(), field="code"),
        Column(
            "Terms, or why it failed", _terms, show=lambda row: Truncator(_terms(row)).chars(_LONGEST_SHOWN), wraps=True
        ),
        Column("For", lambda row: _span(viewer, row)),
        Column("Validation", statuses.validation, show=validation),
        Column("Day-ahead", statuses.day_ahead),
        Column("Real time", statuses.real_time),
    ]
    return Table(viewer, "submissions", "Submissions", columns, rows, "", page_rows=6)


def _terms(row: Submission) -> str:
    """The other party to a transaction reads this too, so it leaves out the price."""
    if bid := row.bid:
        return steps_in_words(bid.offer) if bid.offer else points_in_words(bid.offer_points or bid.demand_curve or ())
    if row.transaction:
        return f"{row.transaction.path}: {daily_in_words(row.transaction.mw, '{:g} MW'.format)}"
    return in_words(row.term) if row.term else " ".join(row.errors)


def _span(viewer: Viewer, row: Submission) -> str:
    deal = row.transaction or row.term
    if not (span := (row.bid.effective_at, row.bid.expires_at) if row.bid else deal and (deal.start, deal.end)):
        return ""
    start, end = span
    return f"{viewer.time(start)} on" if end is None else f"{viewer.time(start)} to {viewer.time(end)}" * (end > start)
