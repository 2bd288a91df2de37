"""Calling on loads that bid no price: contractual interruptions, and the emergency demand response programme (EDRP)."""

from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from market.access import Right, require
from market.models import Account, Bid, DemandCall, Unit, Workspace
from market.operations.changes import audit, changing
from market.operations.triggers import trigger_real_time
from market.prepared import prepared

WARNING_LASTS = timedelta(hours=12)
LONGEST_CALL = timedelta(hours=12)


def is_edrp(unit: Unit) -> bool:
    """Of the loads that operators call, those that an aggregator stands for cannot be metered one by one."""
    return unit.kind == "aggregator"


def warn(account: Account, unit: Unit) -> None:
    _require_called(account, unit)
    workspace = unit.workspace
    with changing(workspace):
        if not is_edrp(unit):
            raise ValidationError(f"{unit} can be interrupted without a warning.")
        now = workspace.reached
        unit.calls.create(workspace=workspace, start=now, end=now + WARNING_LASTS, called_by=str(account))
        audit(workspace, account, "sent an EDRP warning", unit, {}, {"until": now + WARNING_LASTS})


def call(account: Account, unit: Unit, *, mw: float, minutes: int) -> DemandCall:
    """Curtail a load from now on, in place of any call in force. Runs take it at once as a fixed injection."""
    _require_called(account, unit)
    if not 0 < mw <= unit.max_mw:
        raise ValidationError(f"{unit}: the MW must be above 0 and at most {unit.max_mw:g}.")
    if not 0 < minutes <= LONGEST_CALL / timedelta(minutes=1):
        raise ValidationError(f"{unit}: a call lasts from a minute to {LONGEST_CALL.seconds // 3600} hours.")
    workspace = unit.workspace
    with changing(workspace):
        now = workspace.reached
        if is_edrp(unit) and not unit.calls.filter(mw=None, end__gt=now).exists():
            raise ValidationError(f"{unit}: send the EDRP warning first.")
        unit.calls.filter(mw__isnull=False, end__gt=now).update(end=now)
        end = now + timedelta(minutes=minutes)
        made = unit.calls.create(workspace=workspace, mw=mw, start=now, end=end, called_by=str(account))
        audit(workspace, account, "called a load", unit, {}, {"mw": mw, "until": end})
        trigger_real_time(workspace, f"Call of {unit}")
    return made


def release(account: Account, unit: Unit) -> None:
    _require_called(account, unit)
    workspace = unit.workspace
    with changing(workspace):
        if not unit.calls.filter(mw__isnull=False, end__gt=workspace.reached).update(end=workspace.reached):
            raise ValidationError(f"{unit} is not being curtailed.")
        audit(workspace, account, "released a load", unit, {}, {})
        trigger_real_time(workspace, f"Release of {unit}")


def _require_called(account: Account, unit: Unit) -> None:
    require(account, Right.CALL_DEMAND)
    if not Bid.objects.standing(unit.workspace).get(unit=unit).is_called(unit):
        raise ValidationError(f"{unit} is dispatched on its bid, not called by operators.")


@prepared
def calls_not_over(workspace: Workspace, moment: datetime) -> QuerySet[DemandCall]:
    return DemandCall.objects.filter(workspace=workspace, mw__isnull=False, end__gt=moment)
