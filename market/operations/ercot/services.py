"""Deploying Non-Spin, and watching regulation."""

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Telemetry, Workspace
from market.operations.changes import audit, changing
from market.operations.postings import Values
from market.operations.procedures import procedures_of
from market.operations.triggers import trigger_from_outside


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


def watch_regulation(workspace: Workspace, telemetry: Telemetry, posted: Values, wanted_mw: float) -> None:
    """Note in `telemetry` how much AGC has left, and ask for a dispatch as that becomes too little."""
    regulation_mw = sum(mw for code, mw in posted["regulation_mw"].items() if telemetry.units[code]["online"])
    left_mw, least_mw = max(regulation_mw - abs(wanted_mw), 0.0), workspace.settings_in_force.regulation_trigger_mw
    if left_mw < least_mw and not telemetry.is_regulation_low:
        trigger_from_outside(workspace, f"Regulation left is below {least_mw:g} MW")
    telemetry.regulation_left_mw, telemetry.is_regulation_low = left_mw, left_mw < least_mw
