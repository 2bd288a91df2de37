"""Asking for a run before its time."""

from datetime import datetime

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Run, RunRequest, Workspace
from market.operations.changes import audit, changing


def trigger(workspace: Workspace, kind: str, reason: str, not_before: datetime | None = None) -> None:
    """Queue a run as part of another change. If one is queued already, it serves both, at the earlier time."""
    wanted = {"reason": reason, "not_before": not_before}
    request, _ = RunRequest.objects.get_or_create(workspace=workspace, kind=kind, is_taken=False, defaults=wanted)
    if request.not_before and not not_before:
        RunRequest.objects.filter(pk=request.pk).update(**wanted)


def trigger_from_outside(workspace: Workspace, reason: str) -> None:
    """A dispatch that the grid, rather than a person, asks for. These can be switched off."""
    if workspace.settings_in_force.external_triggers:
        trigger(workspace, Run.Kind.RTD, reason)


def trigger_real_time(workspace: Workspace, reason: str) -> None:
    """Something has changed that both the turbines and the basepoints should answer."""
    for kind in (Run.Kind.RTC, Run.Kind.RTD):
        trigger(workspace, kind, reason)


def request_run(account: Account, workspace: Workspace, kind: str) -> None:
    require(account, Right.REQUEST_RUNS)
    if kind not in Run.Kind.values:
        raise ValidationError(f"A run is one of {', '.join(Run.Kind.values)}.")
    with changing(workspace):
        trigger(workspace, kind, f"Requested by {account}")
        audit(workspace, account, "requested a run", Run.Kind(kind).label, {}, {})


def abort_dispatch(account: Account, workspace: Workspace) -> None:
    """Stop the dispatch that is being solved. Nothing of it is published, and the last one's look-ahead stands."""
    require(account, Right.REQUEST_RUNS)
    with changing(workspace):
        if workspace.dispatch_state != Workspace.DispatchState.RUNNING:
            raise ValidationError("No dispatch is being solved.")
        workspace.dispatch_state = Workspace.DispatchState.ABORTING
        workspace.save(update_fields=["dispatch_state"])
        audit(workspace, account, "aborted a run", Run.Kind.RTD.label, {}, {})
