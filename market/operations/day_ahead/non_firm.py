"""Non-firm contracts in real time: selected after each RTC, confirmed by the operator, and curtailed by congestion."""

from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from market.access import Right, require
from market.daily import value_at
from market.models import Account, ContractHour, Run, Term, Workspace
from market.operations.changes import audit, changing
from market.operations.triggers import trigger
from market.prepared import prepared
from solver import SaveCase
from solver.case.day_ahead import Bilateral
from solver.rules.day_ahead.non_firm import congestion_of, is_congested, select

State = ContractHour.State
HOUR = timedelta(hours=1)
_ADVISORY = (State.ADVISORY_ACCEPTED, State.ADVISORY_REJECTED)


def hours_ahead(workspace: Workspace) -> QuerySet[ContractHour]:
    """From the hour in progress."""
    hours = ContractHour.objects.filter(workspace=workspace, start__gt=workspace.reached - HOUR)
    return hours.select_related("term").order_by("start", "term_id")


@prepared
def accepted(workspace: Workspace, after: datetime, until: datetime) -> QuerySet[ContractHour]:
    hours = ContractHour.objects.filter(workspace=workspace, state=State.ACCEPTED, start__gt=after, start__lte=until)
    return hours.select_related("term").order_by("pk")


def select_after(run: Run, saved: SaveCase) -> None:
    """For the next hour that lies wholly within this RTC, unless it has been confirmed. Call it inside `changing`."""
    workspace, begins = run.workspace, saved.result.lmp.index
    terms = Term.objects.counted(workspace).filter(kind=Term.Kind.BILATERAL)
    hour = workspace.floor(saved.case.start + HOUR - timedelta.resolution, 60)
    hour += HOUR * (hour <= workspace.reached)
    if not (bid := [term for term in terms if term.values.get("firm") is False and term.covers(hour)]):
        return
    rows = ContractHour.objects.filter(workspace=workspace, start=hour)
    if rows.exclude(state__in=_ADVISORY).exists():
        return
    selected = select(saved.case, [_contract(term, hour) for term in bid], saved.result, saved.result)
    least_mw = selected.mw[(begins >= hour) & (begins < hour + HOUR)].min().fillna(0.0)
    rows.delete()
    ContractHour.objects.bulk_create(
        ContractHour(workspace=workspace, term=term, start=hour, mw=mw, state=_ADVISORY[not mw])
        for term in bid
        for mw in [float(least_mw[term.code])]
    )


def confirm(account: Account, workspace: Workspace) -> None:
    """Make the advisory schedules of the hours to come final. Only then does one flow."""
    require(account, Right.INTERCHANGE)
    with changing(workspace):
        coming = ContractHour.objects.filter(workspace=workspace, start__gt=workspace.reached)
        confirmed = coming.filter(state=State.ADVISORY_ACCEPTED).update(state=State.ACCEPTED)
        rejected = coming.filter(state=State.ADVISORY_REJECTED).update(state=State.REJECTED)
        if not confirmed + rejected:
            raise ValidationError("No non-firm schedule is awaiting confirmation.")
        audit(workspace, account, "confirmed non-firm schedules", "Contracts", {}, {"accepted": confirmed})


def curtail_after(run: Run, saved: SaveCase) -> None:
    """For the rest of the hour, each that this dispatch would charge for congestion. Call it inside `changing`."""
    for row in accepted(run.workspace, run.workspace.reached - HOUR, run.start):
        contract = _contract(row.term, row.start)
        if is_congested(congestion_of(saved.case, contract, saved.result))[0]:
            ContractHour.objects.filter(pk=row.pk).update(state=State.CURTAILED)
            if {contract.source, contract.sink} & {proxy.id for proxy in saved.case.proxies}:
                trigger(run.workspace, Run.Kind.RTD, f"Curtailment of {row.term.code}")


def _contract(term: Term, hour: datetime) -> Bilateral:
    mw = value_at(term.values["mw"], term.workspace.local(hour))
    return Bilateral.model_validate(term.values | {"id": term.code, "mw": mw, "order": term.pk})
