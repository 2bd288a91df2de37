"""Transactions' schedules: taken from RTC, checked out with the neighbour, and cut by the operator."""

from datetime import timedelta

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.db.models.functions import Least

from market.access import Right, require
from market.models import Account, Award, Proxy, Run, Transaction, Workspace
from market.operations.changes import audit, changing, checked_reason
from market.operations.schedules import quarter_hour
from market.operations.triggers import trigger_real_time
from solver import SaveCase
from solver.case import PRESCHEDULED
from solver.rules.nyiso.transactions import EVALUATION_LEAD_MINUTES

# An operator who confirms the figure on the screen means the whole schedule.
_SHOWN_TO_MW = 0.05


def unfinished(workspace: Workspace) -> QuerySet[Award]:
    return Award.objects.filter(workspace=workspace, start__gte=quarter_hour(workspace, workspace.reached))


def adopt(run: Run, saved: SaveCase) -> None:
    """Replace the advisory schedules with this run's, and reaffirm the binding ones that it took as given."""
    workspace, case, result = run.workspace, saved.case, saved.result
    ahead = Award.objects.filter(workspace=workspace, start__gte=case.start)
    ahead.filter(state=Award.State.ADVISORY).delete()
    ahead.update(reaffirmed_by=run)
    firm = set(ahead.values_list("transaction__code", "start"))
    rows = {row.code: row for row in Transaction.objects.filter(workspace=workspace, code__in=result.transaction_mw)}
    begins, awards = result.transaction_mw.index.to_pydatetime(), []
    for item, bid_mw in zip(case.transactions, case.per_interval(t.mw for t in case.transactions), strict=True):
        decided = zip(begins, bid_mw, result.transaction_mw[item.id], result.transaction_binding[item.id], strict=True)
        for begin, most_mw, mw, binds in decided:
            # A short-notice transaction is not yet in the running where it does not bind.
            is_new = most_mw > 0 and (item.id, begin) not in firm and (binds or item.category != "short_notice")
            if is_new and begin == quarter_hour(workspace, begin):
                state = _on_binding(item.category) if binds else Award.State.ADVISORY
                place = {"workspace": workspace, "transaction": rows[item.id], "start": begin}
                awards.append(Award(state=state, scheduled_mw=mw, mw=mw, run=run, **place))
    Award.objects.bulk_create(awards)


def settle_due(workspace: Workspace) -> None:
    """In an hour whose evaluation has passed, as when that run failed, the advisory schedules bind."""
    last_hour = workspace.floor(workspace.reached + timedelta(minutes=EVALUATION_LEAD_MINUTES), 60)
    due = unfinished(workspace).filter(state=Award.State.ADVISORY, start__lt=last_hour + timedelta(hours=1))
    for award in due.select_related("transaction"):
        award.state = _on_binding(award.transaction.category)
        award.save(update_fields=["state"])


def check_out(account: Account, transaction: Transaction, *, mw: float) -> None:
    """Record the most that the neighbour agrees to, for all that awaits checkout. At 0 MW the checkout has failed."""
    require(account, Right.INTERCHANGE)
    workspace = transaction.workspace
    with changing(workspace):
        waiting = unfinished(workspace).filter(transaction=transaction, state=Award.State.SCHEDULED)
        if (most_mw := max(waiting.values_list("mw", flat=True), default=None)) is None:
            raise ValidationError(f"{transaction} has no schedule awaiting checkout. It can still be cut.")
        if not 0 <= mw <= most_mw + _SHOWN_TO_MW:
            raise ValidationError(f"{transaction}: the MW agreed must lie between 0 and the {most_mw:,.1f} scheduled.")
        mw = most_mw if mw >= most_mw - _SHOWN_TO_MW else mw
        waiting.update(state=Award.State.CHECKED_OUT, mw=Least("mw", float(mw)))
        audit(workspace, account, "checked out a transaction", transaction, {"scheduled_mw": most_mw}, {"mw": mw})
        if mw < most_mw:
            trigger_real_time(workspace, f"Checkout of {transaction}")


def cut(account: Account, transaction: Transaction, *, mw: float, reason: str) -> None:
    """Hold a transaction to at most `mw` in every quarter hour for which it has a binding schedule."""
    require(account, Right.INTERCHANGE)
    reason, workspace = checked_reason(reason), transaction.workspace
    with changing(workspace):
        binding = unfinished(workspace).filter(transaction=transaction).exclude(state=Award.State.ADVISORY)
        if not (most_mw := max(binding.values_list("mw", flat=True), default=0.0)):
            raise ValidationError(f"{transaction} has no binding schedule to cut.")
        if not 0 <= mw < most_mw:
            raise ValidationError(f"{transaction}: a cut must leave 0 MW or more, and less than its {most_mw:,.1f}.")
        binding.filter(mw__gt=mw).update(mw=mw, is_cut=True)
        audit(workspace, account, "cut a transaction", transaction, {"mw": most_mw}, {"mw": mw, "reason": reason})
        trigger_real_time(workspace, f"Cut of {transaction}")


def derate(account: Account, proxy: Proxy, *, import_mw: float | None, export_mw: float | None, reason: str) -> None:
    """Lower an interface's limits until further notice. None restores that direction's rating."""
    require(account, Right.INTERCHANGE)
    reason, workspace = checked_reason(reason), proxy.workspace
    for word, mw, rating_mw in (
        ("import", import_mw, proxy.import_limit_mw),
        ("export", export_mw, proxy.export_limit_mw),
    ):
        rating_mw = 1e9 if rating_mw is None else rating_mw
        if mw is not None and not 0 <= mw <= rating_mw:
            raise ValidationError(f"{proxy}: the {word} limit must lie between 0 and its rating of {rating_mw:g} MW.")
    with changing(workspace):
        proxy.refresh_from_db(fields=["derated_import_mw", "derated_export_mw"])
        before = proxy.limits_mw
        proxy.derated_import_mw, proxy.derated_export_mw = import_mw, export_mw
        proxy.save(update_fields=["derated_import_mw", "derated_export_mw"])
        audit(workspace, account, "set an interface's limits", proxy, before, proxy.limits_mw | {"reason": reason})
        trigger_real_time(workspace, f"Limits of {proxy}")


def _on_binding(category: str) -> str:
    """A pre-scheduled transaction was checked out before the market closed."""
    return Award.State.CHECKED_OUT if category in PRESCHEDULED else Award.State.SCHEDULED
