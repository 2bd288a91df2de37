"""Pausing, resuming and pacing a workspace's clock."""

from datetime import datetime

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.clock import FASTEST_SPEED, wall_now
from market.models import Account, Workspace
from market.operations.changes import audit, changing


def set_clock(
    account: Account, workspace: Workspace, *, paused: bool | None = None, speed: float | None = None
) -> None:
    require(account, Right.SET_CLOCK)
    if workspace.is_fed:
        raise ValidationError("A market that an EMS feeds cannot be paused, or run at another speed.")
    with changing(workspace):
        before = {"paused": workspace.paused, "speed": workspace.speed}
        # A session that is being prepared has its clock set ahead, to where it begins.
        now = max(workspace.clock.now(), workspace.clock_market_time) if workspace.is_session else workspace.clock.now()
        anchor(workspace, now, paused=paused, speed=speed)
        audit(
            workspace, account, "set the clock", "clock", before, {"paused": workspace.paused, "speed": workspace.speed}
        )


def anchor(
    workspace: Workspace, market_time: datetime, *, paused: bool | None = None, speed: float | None = None
) -> None:
    """Make the clock show `market_time` now. Call it inside `changing`."""
    if speed is not None and not 0 < speed <= FASTEST_SPEED:
        raise ValidationError(f"The speed must be above 0 and at most {FASTEST_SPEED:g}.")
    workspace.clock_market_time, workspace.clock_wall_time = market_time, wall_now()
    workspace.paused = workspace.paused if paused is None else paused
    workspace.speed = speed or workspace.speed
    workspace.save(update_fields=["clock_market_time", "clock_wall_time", "paused", "speed"])
