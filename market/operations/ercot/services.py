"""The operator's hand on the next dispatch: the load offset, Non-Spin, and a simulated loss of telemetry."""

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Telemetry, Workspace
from market.operations.changes import audit, changing
from market.operations.procedures import procedures_of

# As a share of load. More than this is a slip of the hand.
MOST_OFFSET_SHARE = 0.25


def require_sced(workspace: Workspace) -> None:
    if not procedures_of(workspace).is_sced:
        raise ValidationError(f"That belongs to the ercot rules, and this market runs under {workspace.rules}.")


def set_load_offset(account: Account, workspace: Workspace, *, mw: float) -> None:
    """Bias the load of every interval, from the next run until it is changed."""
    require(account, Right.STEER_DISPATCH)
    require_sced(workspace)
    with changing(workspace):
        most_mw = MOST_OFFSET_SHARE * abs(sum(Telemetry.objects.get(workspace=workspace).load_mw.values()))
        if not abs(mw) <= most_mw:
            raise ValidationError(f"The offset must lie within ±{most_mw:,.0f} MW, a quarter of the load.")
        audit(workspace, account, "set the load offset", "Forecast", {"mw": workspace.load_offset_mw}, {"mw": mw})
        workspace.load_offset_mw = mw
        workspace.save(update_fields=["load_offset_mw"])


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


def set_telemetry_lost(account: Account, workspace: Workspace, *, lost: bool) -> None:
    """While it is lost, the simulated EMS gives each unit its output as both dispatch limits."""
    require(account, Right.SET_CLOCK)
    require_sced(workspace)
    with changing(workspace):
        if not Telemetry.objects.filter(workspace=workspace, is_lost=not lost).update(is_lost=lost):
            raise ValidationError(f"Telemetry is {'lost already' if lost else 'not lost'}.")
        audit(workspace, account, "simulated a loss of telemetry" if lost else "restored telemetry", "EMS", {}, {})
