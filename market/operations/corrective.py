"""Corrective action: calling for it, a pickup's ten minutes, the recovery after it, and emergency limits."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db.models import Max, QuerySet

from market.access import Right, require
from market.models import (
    Account,
    Alarm,
    Bus,
    CorrectiveAction,
    ReserveRequirement,
    Run,
    Telemetry,
    Transition,
    Unit,
    Workspace,
)
from market.operations.alarms import Condition, open_alarms, reconcile
from market.operations.changes import audit, changing, check_as
from market.operations.horizons import PICKUP_MINUTES, Occasion
from market.operations.procedures import procedures_of
from market.operations.triggers import trigger, trigger_real_time
from market.prepared import prepared
from solver import case
from solver.case.corrective import PICKUP_MODES

# By then a pickup would come too late to matter.
_SUGGESTION_LASTS = timedelta(minutes=15)


def take_action(
    account: Account, workspace: Workspace, mode: str, zones: Sequence[str] | None = None
) -> CorrectiveAction:
    """Run RTD-CAM now. It ends a pickup that is in force."""
    _require_procedure(account, workspace)
    wanted = {"mode": mode, "zones": list(zones) if zones else None}
    check_as(case.CorrectiveAction, wanted, "Corrective action")
    if unknown := set(zones or ()) - set(Bus.objects.filter(workspace=workspace).values_list("zone", flat=True)):
        raise ValidationError(f"Corrective action: there is no zone {min(unknown)}.")
    with changing(workspace):
        now = workspace.reached
        CorrectiveAction.objects.filter(workspace=workspace, ends_at__gt=now).update(ends_at=now)
        ends_at = now + timedelta(minutes=PICKUP_MINUTES) if mode in PICKUP_MODES else None
        action = CorrectiveAction.objects.create(
            workspace=workspace, at=now, called_by=str(account), ends_at=ends_at, **wanted
        )
        if ends_at:
            reconcile(workspace, "pickup", [])
        audit(workspace, account, "took corrective action", action.label, {}, {"zones": zones} if zones else {})
        trigger(workspace, Run.Kind.RTD, f"{action.label}, called by {account}")
    return action


def end_pickup(account: Account, workspace: Workspace) -> None:
    """Begin reserve recovery now, rather than when the pickup's ten minutes are up."""
    _require_procedure(account, workspace)
    with changing(workspace):
        if (pickup := pickup_in_force(workspace)) is None:
            raise ValidationError("No pickup is in force.")
        pickup.ends_at = workspace.reached
        pickup.save(update_fields=["ends_at"])
        audit(workspace, account, "ended a pickup", "Corrective action", {}, {})
        follow_pickup(workspace)


def set_emergency_limits(account: Account, workspace: Workspace, *, in_force: bool) -> None:
    _require_procedure(account, workspace)
    with changing(workspace):
        if workspace.emergency_limits == in_force:
            raise ValidationError(f"{'Emergency' if in_force else 'Normal'} upper limits are in force already.")
        workspace.emergency_limits = in_force
        workspace.save(update_fields=["emergency_limits"])
        action = "called for emergency limits" if in_force else "returned to normal limits"
        audit(workspace, account, action, "All units", {}, {})
        trigger_real_time(workspace, f"{'Emergency' if in_force else 'Normal'} upper limits")


def follow_pickup(workspace: Workspace) -> None:
    """Ask for the dispatches that a pickup's ten minutes would otherwise skip."""
    if _ending(workspace, workspace.reached):
        trigger(workspace, Run.Kind.RTD, "The pickup has ended")
    elif pickup_in_force(workspace):
        due = Transition.objects.filter(workspace=workspace, done=False, at=workspace.reached)
        if transition := due.first():
            trigger(workspace, Run.Kind.RTD, f"The {transition}")


def unanswered(workspace: Workspace) -> CorrectiveAction | None:
    """The latest call that no run has answered, unless it is a pickup that was ended before it could run."""
    action = _last_unanswered(workspace).first()
    return None if action and action.ends_at and action.ends_at <= workspace.reached else action


def as_called(workspace: Workspace, occasion: Occasion) -> Occasion:
    """A dispatch in the mode that the operator's calls give it. Any other out of turn is "basepoints ASAP"."""
    if not procedures_of(workspace).has_corrective_action:
        return occasion
    if action := unanswered(workspace) or pickup_in_force(workspace):
        return replace(occasion, mode=action.mode, action=action)
    return replace(occasion, mode="asap") if occasion.trigger == Run.Trigger.REQUEST else occasion


def answered(run: Run, action: CorrectiveAction | None) -> None:
    """Note a dispatch. It answers its own call, and any before it that this one overtook, unless it failed."""
    if action and not run.failed:
        CorrectiveAction.objects.filter(workspace=run.workspace, run=None, pk__lte=action.pk).update(run=run)
    for alarm in open_alarms(run.workspace, "pickup"):
        if alarm.returned_at is None and alarm.raised_at <= run.start - _SUGGESTION_LASTS:
            Alarm.objects.filter(pk=alarm.pk).update(returned_at=run.start)


def pickup_in_force(workspace: Workspace) -> CorrectiveAction | None:
    return _in_force(workspace, workspace.reached).first()


def recovering_since(workspace: Workspace, moment: datetime) -> datetime | None:
    """When the last pickup ended, if reserves are being recovered at `moment`."""
    last = _last_about_reserves(workspace, workspace.reached).first()
    if last is None or last.ends_at is None:
        return None
    recovery = timedelta(minutes=workspace.settings_in_force.recovery_minutes)
    return min(last.ends_at, moment) if moment < last.ends_at + recovery else None


def suggest_pickup(workspace: Workspace, unit: Unit, left_mw: float) -> None:
    """Raise an alarm if a unit that has just dropped to `left_mw` was a large share of what reserves are held for."""
    if not procedures_of(workspace).has_corrective_action:
        return
    lost_mw = (Telemetry.objects.get(workspace=workspace).units[unit.code]["mw"] or 0.0) - left_mw
    requirements = ReserveRequirement.objects.filter(workspace=workspace, product="total10", zones__isnull=True)
    held_for_mw = (
        requirements.aggregate(mw=Max("mw"))["mw"]
        or Unit.objects.filter(workspace=workspace).aggregate(mw=Max("max_mw"))["mw"]
    )
    if lost_mw > 0 and lost_mw >= workspace.settings_in_force.pickup_trip_fraction * held_for_mw:
        suggestion = Condition(
            key=f"trip {unit}",
            priority=Alarm.Priority.HIGH,
            title="A reserve pickup is suggested",
            detail=f"{unit} has lost {lost_mw:,.0f} MW.",
            advice="Run a reserve pickup from the Corrective action page.",
            subject_kind="corrective",
            subject=unit.code,
        )
        reconcile(workspace, "pickup", [suggestion])


def _require_procedure(account: Account, workspace: Workspace) -> None:
    require(account, Right.CORRECTIVE_ACTION)
    if not procedures_of(workspace).has_corrective_action:
        raise ValidationError(f"The {workspace.rules} rules have no corrective action or emergency limits.")


@prepared
def _ending(workspace: Workspace, moment: datetime) -> QuerySet[CorrectiveAction]:
    return CorrectiveAction.objects.filter(workspace=workspace, ends_at=moment)


@prepared
def _in_force(workspace: Workspace, moment: datetime) -> QuerySet[CorrectiveAction]:
    return CorrectiveAction.objects.filter(workspace=workspace, at__lte=moment, ends_at__gt=moment).order_by("pk")


@prepared
def _last_unanswered(workspace: Workspace) -> QuerySet[CorrectiveAction]:
    return CorrectiveAction.objects.filter(workspace=workspace, run=None).order_by("-pk")[:1]


@prepared
def _last_about_reserves(workspace: Workspace, moment: datetime) -> QuerySet[CorrectiveAction]:
    actions = CorrectiveAction.objects.filter(workspace=workspace, mode__in=[*PICKUP_MODES, "reserve_restoration"])
    return actions.filter(at__lte=moment).order_by("-pk")[:1]
