"""Deploying Non-Spin."""

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Workspace
from market.operations.changes import audit, changing
from market.operations.procedures import procedures_of


def require_sced(workspace: Workspace) -> None:
    if not procedures_of(workspace).is_sced:
        raise ValidationError(f"That belongs to the ercot rules, and this market runs under {workspace.rules}.")


def set_non_spin(account: Account, workspace: Workspace, *, deployed: bool) -> None:
    """Release Non-Spin to the dispatch, or recall it. It asks for no run, and so acts from the next."""
    require(account, Right.STEER_DISPATCH)
    require_sced(workspace)
    with changing(workspace):
        if workspace.non_spin_deployed == deployed:
            raise ValidationError(f"Non-Spin is {'deployed already' if deployed else 'not deployed'}.")
        workspace.non_spin_deployed = deployed
        workspace.save(update_fields=["non_spin_deployed"])
        audit(workspace, account, "deployed Non-Spin" if deployed else "recalled Non-Spin", "All units", {}, {})
