"""Outages and derates of units and branches."""

from datetime import datetime, timedelta
from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError

from market.access import Right, may, require
from market.clock import floor_to
from market.models import Account, Branch, Outage, Run, Unit, Workspace
from market.operations.alarms import reconcile
from market.operations.changes import audit, changing, checked_reason
from market.operations.commitments import take_offline
from market.operations.conditions import of_outages
from market.operations.corrective import suggest_pickup
from market.operations.ercot.base_plan import BasePlan, PlannedHour
from market.operations.procedures import procedures_of
from market.operations.triggers import trigger, trigger_from_outside
from solver.case import WEATHER_KINDS

_FURTHEST_YEARS = 50
_LONGEST_SLIP = timedelta(hours=12)


def enter_outage(
    account: Account,
    equipment: Unit | Branch,
    *,
    reason: str,
    start: datetime | None = None,
    end: datetime | None = None,
    available_mw: float | None = None,
) -> Outage:
    """Take equipment out from `start` (default: now) until `end` (default: further notice), or derate it."""
    outage = Outage(workspace=equipment.workspace, entered_by=str(account), by_owner=account.participant_id is not None)
    if isinstance(equipment, Unit):
        outage.unit = equipment
    else:
        outage.branch = equipment
    require(account, Right.UNIT_OUTAGES if outage.unit else Right.BRANCH_OUTAGES, outage.unit)
    with changing(outage.workspace):
        outage.entered_after_run = outage.workspace.last_run()
        _fill(outage, reason, start, end, available_mw)
        _save(account, outage, "entered an outage", before={})
    return outage


def change_outage(
    account: Account,
    outage: Outage,
    *,
    reason: str,
    start: datetime | None,
    end: datetime | None,
    available_mw: float | None,
) -> None:
    require_change(account, outage)
    with changing(outage.workspace):
        before = _current(outage)
        if outage.start < outage.workspace.reached and start not in (None, outage.start):
            raise ValidationError(f"{outage}: the outage has begun, so its start cannot move.")
        _fill(
            outage,
            reason,
            start or (outage.start if outage.start < outage.workspace.reached else None),
            end,
            available_mw,
        )
        _save(account, outage, "changed an outage", before)


def end_outage(account: Account, outage: Outage) -> None:
    """Return equipment to service now, or cancel an outage that has not begun."""
    require_change(account, outage)
    with changing(outage.workspace):
        before = _current(outage)
        outage.cancelled = outage.start >= outage.workspace.reached
        if not outage.cancelled:
            outage.end = outage.workspace.reached
        _save(account, outage, "cancelled an outage" if outage.cancelled else "ended an outage", before)


def outage_began_or_ended(outage: Outage) -> None:
    """Equipment has come or gone, so turbines may be wanted, and basepoints and alarms are out of date."""
    workspace = Workspace.objects.get(pk=outage.workspace_id)
    take_offline(workspace, Outage.objects.in_force(workspace.reached).filter(pk=outage.pk))
    trigger(workspace, Run.Kind.RTC, f"Outage of {outage}")
    trigger_from_outside(workspace, f"Outage of {outage}")
    if outage.unit and procedures_of(workspace).is_sced and _services_may_move(workspace, outage.unit, outage):
        trigger(workspace, Run.Kind.SCUC, f"Outage of {outage}")
    if outage.unit and outage.start == workspace.reached and not outage.cancelled:
        suggest_pickup(workspace, outage.unit, outage.available_mw or 0.0)
    reconcile(workspace, "outages", of_outages(Outage.objects.in_force(workspace.reached).filter(workspace=workspace)))


def may_change(account: Account, outage: Outage) -> bool:
    """An operator may change any outage; a participant, only those that it entered."""
    if outage.is_forced and not may(account, Right.TRAIN):
        return False
    if account.participant_id is None:
        return may(account, Right.UNIT_OUTAGES if outage.unit else Right.BRANCH_OUTAGES)
    return outage.by_owner and outage.unit is not None and outage.unit.participant_id == account.participant_id


def require_change(account: Account, outage: Outage) -> None:
    if not may_change(account, outage):
        raise PermissionDenied("That outage is not yours to change.")


def _services_may_move(workspace: Workspace, unit: Unit, outage: Outage) -> bool:
    """Only an SRE hands them out: away from a unit that is lost, and back to one that returns."""
    if outage.cancelled or (outage.end and outage.end <= workspace.reached):
        return unit.reserve_products != [] and unit.kind not in WEATHER_KINDS
    return bool(BasePlan(workspace).at(workspace.reached).get(unit.code, PlannedHour()).responsibility_mw)


def _current(outage: Outage) -> dict[str, Any]:
    workspace = outage.workspace
    if not Outage.objects.not_over(workspace.reached).filter(pk=outage.pk).exists():
        raise ValidationError(f"{outage}: the outage is over already.")
    outage.refresh_from_db(fields=["start", "end", "available_mw", "reason"])
    return _described(outage)


def _fill(
    outage: Outage, reason: str, start: datetime | None, end: datetime | None, available_mw: float | None
) -> None:
    now = outage.workspace.reached
    if any(moment and abs(moment.year - now.year) > _FURTHEST_YEARS for moment in (start, end)):
        raise ValidationError(f"{outage}: its times must be within {_FURTHEST_YEARS} years of market time.")
    start, end = floor_to(start or now, 1), end and floor_to(end, 1)
    # A start typed a moment ago may have slipped into the past; history is not rewritten.
    if outage.pk is None or start != outage.start:
        if start < now - _LONGEST_SLIP:
            local = outage.workspace.local(now)
            raise ValidationError(f"{outage}: the start has long passed; market time is {local:%d %b %Y %H:%M}.")
        start = max(start, now)
    if end and end <= max(start, now):
        raise ValidationError(f"{outage}: the end must come after both the start and the present market time.")
    if available_mw is not None:
        _check_derate(outage, available_mw)
    outage.reason, outage.start, outage.end, outage.available_mw = checked_reason(reason), start, end, available_mw


def _check_derate(outage: Outage, available_mw: float) -> None:
    if branch := outage.branch:
        least_mw, rating_mw = branch.margin_mw, branch.limit_mw or 1e9
    elif unit := outage.unit:
        least_mw, rating_mw = 0.0, unit.max_mw
    if not least_mw < available_mw < rating_mw:
        raise ValidationError(
            f"{outage}: a derate must leave more than {least_mw:g} and less than {rating_mw:g} MW. "
            "Leave it empty for a full outage."
        )


def _refuse_duplicate(outage: Outage, before: dict[str, Any]) -> None:
    """With two full outages at once, ending one would seem to do nothing.

    A trip may run into a planned outage, and either must then be left free to change or end.
    """
    earlier = _overlapped(outage, before) if before else set()
    if not outage.cancelled and _overlapped(outage, _described(outage)) - earlier:
        raise ValidationError(f"{outage} already has an outage at that time. Edit that one instead.")


def _overlapped(outage: Outage, terms: dict[str, Any]) -> set[int]:
    """The other full outages of its equipment that it meets on these terms."""
    if terms["available_mw"] is not None:
        return set()
    others = Outage.objects.not_over(terms["start"]).filter(unit=outage.unit, branch=outage.branch, available_mw=None)
    others = others.filter(start__lt=terms["end"]) if terms["end"] else others
    return set(others.exclude(pk=outage.pk or 0).values_list("pk", flat=True))


def _save(account: Account, outage: Outage, action: str, before: dict[str, Any]) -> None:
    _refuse_duplicate(outage, before)
    outage.save()
    audit(outage.workspace, account, action, outage, before, _described(outage))
    if min(outage.start, before.get("start", outage.start)) <= outage.workspace.reached:
        outage_began_or_ended(outage)
    # A trip asks for its own SRE, as it takes the unit offline.
    is_trip = not before and outage.start <= outage.workspace.reached and outage.available_mw is None
    if outage.unit and outage.unit.start_minutes is not None and not outage.unit.is_fast_start and not is_trip:
        trigger(outage.workspace, Run.Kind.SCUC, f"Outage of {outage}")


def _described(outage: Outage) -> dict[str, Any]:
    return {name: getattr(outage, name) for name in ("start", "end", "available_mw", "reason")}
