"""Outages and derates of units and branches."""

from datetime import datetime
from typing import Any

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.clock import floor_to
from market.models import Account, Branch, Outage, Run, Unit, Workspace
from market.operations.changes import audit, changing, checked_reason
from market.operations.triggers import trigger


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
    outage = Outage(workspace=equipment.workspace, entered_by=str(account))
    if isinstance(equipment, Unit):
        outage.unit = equipment
    else:
        outage.branch = equipment
    require_right(account, outage)
    with changing(outage.workspace):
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
    require_right(account, outage)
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
    require_right(account, outage)
    with changing(outage.workspace):
        before = _current(outage)
        outage.cancelled = outage.start >= outage.workspace.reached
        if not outage.cancelled:
            outage.end = outage.workspace.reached
        _save(account, outage, "cancelled an outage" if outage.cancelled else "ended an outage", before)


def trigger_for_outage(workspace: Workspace, outage: Outage) -> None:
    """Equipment has come or gone, so turbines may be wanted and basepoints are out of date."""
    trigger(workspace, Run.Kind.RTC, f"Outage of {outage}")


def require_right(account: Account, outage: Outage) -> None:
    require(account, Right.UNIT_OUTAGES if outage.unit else Right.BRANCH_OUTAGES, outage.unit)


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
    start, end = floor_to(start or now, 1), end and floor_to(end, 1)
    # A start typed a moment ago may have slipped into the past; history is not rewritten.
    if outage.pk is None or start != outage.start:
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


def _save(account: Account, outage: Outage, action: str, before: dict[str, Any]) -> None:
    outage.save()
    audit(outage.workspace, account, action, outage, before, _described(outage))
    if min(outage.start, before.get("start", outage.start)) <= outage.workspace.reached:
        trigger_for_outage(outage.workspace, outage)


def _described(outage: Outage) -> dict[str, Any]:
    return {name: getattr(outage, name) for name in ("start", "end", "available_mw", "reason")}
