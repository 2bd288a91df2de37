"""Opening the live market for a feed."""

from datetime import UTC, datetime

from django.db import transaction

from market.clock import floor_to, wall_now
from market.models import Feed, SentForecast, Workspace
from market.operations import store
from market.operations.accounts import end_demo_sign_ins
from market.operations.systems import Source, open_live
from market.operations.trail import note_changeover
from solver import CaseError
from solver.formats import zone_named

# With a space, so that it is no user's name.
SERVE = "basepoint serve"


@transaction.atomic
def open_fed(source: Source, *, fresh: bool = False, start: datetime | None = None, speed: float = 1.0) -> Workspace:
    """Make or resume this system's fed market. `start` and `speed` make a new one a rehearsal on a clock of its own.

    A `start` without an offset is in the system's zone. One that is resumed keeps its clock, which has gone on.
    """
    wall_time = wall_now()
    if start and start.tzinfo is None:
        start = start.replace(tzinfo=zone_named(source.system.timezone))
    market_time = (start or wall_time).astimezone(UTC)
    old = Workspace.live()
    workspace, is_new = open_live(source, floor_to(market_time, 1), fresh=fresh, is_fed=True)
    if is_new and old and old.is_fed and not fresh:
        raise CaseError(
            f"{source.location}: this is not the system and rules that the live market, {old.name}, was opened on. "
            "Give --fresh to shelve that, with its bids, overrides and outages, and begin anew"
        )
    if is_new:
        workspace.is_fed = workspace.awaits_telemetry = True
        workspace.clock_market_time, workspace.clock_wall_time, workspace.speed = market_time, wall_time, speed
        workspace.save()
        Feed.objects.create(workspace=workspace)
        SentForecast.objects.create(workspace=workspace, values=store.pack({"zones": {}, "units": {}}))
    if old != workspace:
        end_demo_sign_ins()
        if old:
            note_changeover(SERVE, old, workspace)
    return workspace
