"""Asking for a run before its time."""

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Run, RunRequest, Workspace
from market.operations.changes import audit, changing


def trigger(workspace: Workspace, kind: str, reason: str) -> None:
    """Queue a run as part of another change. If one is queued already, it serves both."""
    RunRequest.objects.get_or_create(workspace=workspace, kind=kind, is_taken=False, defaults={"reason": reason})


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
