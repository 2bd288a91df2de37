"""How far a submission has got, from validation to what the markets made of it."""

from datetime import datetime
from enum import StrEnum
from functools import cached_property

import pandas as pd

from market.bidding.confirmation import is_waiting
from market.models import Award, Bid, ContractHour, MarketDay, Submission, Term, Transaction, Workspace
from market.operations import store
from market.operations.postings import latest_posting
from market.operations.schedules import quarter_hour


class Status(StrEnum):
    NONE = ""
    PASSED = "Validation passed"
    FAILED = "Validation failed"
    WAITING = "Waiting confirmation"
    UNCONFIRMED = "Not confirmed"
    EVALUATING = "Evaluating"
    ACCEPTED = "Bid accepted"
    MODIFIED = "Modified"
    CONDITIONAL = "Conditionally accepted"
    ADVISORY = "Advisory accepted"
    REJECTED = "Bid rejected"
    ENDED = "Ended"


class Statuses:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._now = workspace, workspace.reached

    def validation(self, submission: Submission) -> Status:
        if (deal := submission.transaction or submission.term) and not deal.is_confirmed:
            deal.workspace = self._workspace
            return Status.WAITING if is_waiting(deal) else Status.UNCONFIRMED
        return Status.FAILED if submission.errors else Status.PASSED

    def day_ahead(self, submission: Submission) -> Status:
        """In the latest market that took it."""
        item = submission.bid or submission.transaction or submission.term
        if item is None or self.validation(submission) != Status.PASSED:
            return Status.NONE
        for day in self._days:
            if hours := self._hours_in(day, item):
                return self._outcome(day, item, hours) if day.state == MarketDay.State.POSTED else Status.EVALUATING
        return Status.NONE

    def real_time(self, submission: Submission) -> Status:
        """In the dispatch in force, or for a schedule in the next hour that has one."""
        if self.validation(submission) != Status.PASSED:
            return Status.NONE
        if submission.bid:
            return self._of_unit(submission.bid, submission.code)
        if submission.transaction:
            return self._of_transaction(submission.transaction)
        return self._of_term(submission.term) if submission.term else Status.NONE

    @cached_property
    def _days(self) -> list[MarketDay]:
        closed = MarketDay.objects.filter(workspace=self._workspace, last_bid__isnull=False, end__gt=self._now)
        return list(closed.select_related("run").order_by("-start"))

    def _hours_in(self, day: MarketDay, item: Bid | Transaction | Term) -> list[datetime]:
        hours = list(pd.date_range(day.start, day.end, freq="h", inclusive="left").to_pydatetime())
        if isinstance(item, Bid):
            if item.pk > (day.last_bid or 0):
                return []
            later = list(Bid.objects.filter(unit=item.unit_id, pk__gt=item.pk, pk__lte=day.last_bid))
            return [hour for hour in hours if item.covers(hour) and not any(bid.covers(hour) for bid in later)]
        if isinstance(item, Transaction) and day.run and item.code not in store.cached(day.run).result.transaction_mw:
            return []
        return [hour for hour in hours if item.start <= hour and (item.end is None or hour < item.end)]

    def _outcome(self, day: MarketDay, item: Bid | Transaction | Term, hours: list[datetime]) -> Status:
        assert day.run is not None
        result = store.cached(day.run).result
        decided = result.day_ahead
        assert decided is not None
        code = item.unit.code if isinstance(item, Bid) else item.code

        def has(*tables: pd.DataFrame) -> bool:
            return any(code in table and table.loc[hours, code].any() for table in tables)

        if isinstance(item, Bid):
            if has(result.basepoint_mw, *result.reserve_mw.values()):
                return Status.MODIFIED if has(decided.mitigated) else Status.ACCEPTED
            return Status.ADVISORY if has(decided.forecast_online) else Status.REJECTED
        kind = item.kind if isinstance(item, Term) else Term.Kind.BLOCK
        tables = {Term.Kind.BID: result.basepoint_mw, Term.Kind.BILATERAL: decided.bilateral_mw}
        table = (tables | {Term.Kind.BLOCK: result.transaction_mw}).get(Term.Kind(kind))
        if table is None or code not in table:
            return Status.NONE
        is_firm = not isinstance(item, Term) or item.values.get("firm", True)
        return Status.REJECTED if not has(table) else Status.ACCEPTED if is_firm else Status.ADVISORY

    def _of_unit(self, bid: Bid, code: str) -> Status:
        if bid.effective_at > self._now:
            return Status.NONE
        if bid.pk not in self._in_force:
            return Status.ENDED
        posting = latest_posting(self._workspace)
        if posting is None or posting.start < bid.effective_at or posting.start <= bid.submitted_at:
            return Status.EVALUATING
        result, at = store.cached(posting.source).result, posting.source_interval
        if not any(table[code].iloc[at] for table in (result.basepoint_mw, *result.reserve_mw.values())):
            return Status.REJECTED
        is_mitigated = result.sced and code in result.sced.mitigated and result.sced.mitigated[code].iloc[at]
        return Status.MODIFIED if is_mitigated else Status.ACCEPTED

    @cached_property
    def _in_force(self) -> set[int]:
        return set(Bid.objects.standing(self._workspace, self._now).values_list("pk", flat=True))

    def _of_transaction(self, transaction: Transaction) -> Status:
        if transaction.end and transaction.end <= max(self._now, transaction.start):
            return Status.ENDED
        award = transaction.awards.filter(start__gte=quarter_hour(self._workspace, self._now)).order_by("start").first()
        if award is None:
            return Status.NONE
        if not award.is_binding:
            return Status.ADVISORY if award.mw else Status.EVALUATING
        if award.mw < award.scheduled_mw or not award.mw:
            return Status.MODIFIED if award.mw else Status.REJECTED
        return Status.CONDITIONAL if award.state == Award.State.SCHEDULED else Status.ACCEPTED

    def _of_term(self, term: Term) -> Status:
        if term.end and term.end <= max(self._now, term.start):
            return Status.ENDED
        hours = ContractHour.objects.filter(term=term, start__gte=self._workspace.floor(self._now, 60))
        states: dict[str | None, Status] = {
            ContractHour.State.ADVISORY_ACCEPTED: Status.ADVISORY,
            ContractHour.State.ADVISORY_REJECTED: Status.EVALUATING,
            ContractHour.State.ACCEPTED: Status.ACCEPTED,
            ContractHour.State.REJECTED: Status.REJECTED,
            ContractHour.State.CURTAILED: Status.MODIFIED,
        }
        return states.get(hours.order_by("start").values_list("state", flat=True).first(), Status.NONE)
