"""The bar that is always on screen."""

from datetime import timedelta
from typing import Any

from console.access import PLAYBACK
from console.viewer import Viewer
from market.access import Right
from market.clock import TICK, floor_to
from market.models import CorrectiveAction, Posting
from market.operations import corrective
from market.operations.horizons import RTD_MINUTES

_SCRUBBED_EACH_WAY = 288
SPEEDS = (1, 5, 20, 60, 300)
# How long the market may keep its clock waiting before that is worth saying.
_STALLED_AFTER = timedelta(seconds=20)


def status_context(viewer: Viewer) -> dict[str, Any]:
    workspace, clock, posting = viewer.workspace, viewer.workspace.clock, viewer.posting
    pickup = corrective.pickup_in_force(workspace)
    next_run = floor_to(workspace.reached, RTD_MINUTES) + timedelta(minutes=RTD_MINUTES)
    context = {
        "viewer": viewer,
        "local_now": f"{workspace.local(viewer.now):%a %d %b %Y}",
        "zone": f"{workspace.local(viewer.now):%Z}",
        "offset_seconds": (workspace.local(viewer.now).utcoffset() or timedelta()).total_seconds(),
        "now_seconds": viewer.now.timestamp(),
        "latest_seconds": (workspace.reached + TICK).timestamp(),
        "pace": 0 if clock.paused or workspace.has_ended else clock.speed,
        "last_run_seconds": posting.source.start.timestamp() if posting else "",
        "next_run_seconds": (pickup.ends_at if pickup and pickup.ends_at else next_run).timestamp(),
        "speeds": [(f"{speed:g}", speed == clock.speed) for speed in sorted({*SPEEDS, clock.speed})],
        "mode": _mode(viewer),
        "reserve_state": _reserve_state(viewer, pickup),
    }
    if viewer.may(Right.SEE_ALL):
        waiting = [alarm for alarm in viewer.alarms if alarm.needs_attention(viewer.now)]
        context |= {"alarm_count": len(waiting), "alarm_priority": min((a.priority for a in waiting), default=None)}
        context["newest_alarm"] = max((alarm.raised_at.timestamp() + alarm.pk / 1e6 for alarm in waiting), default=0)
    if workspace.as_of_run and posting:
        context["playback"] = _playback(viewer, posting)
    return context


def _playback(viewer: Viewer, posting: Posting) -> dict[str, Any]:
    """The same page at the dispatches around this one."""
    runs = Posting.objects.filter(workspace=viewer.workspace).values_list("run", flat=True)
    before = list(runs.filter(pk__lt=posting.pk).order_by("-pk")[:_SCRUBBED_EACH_WAY])[::-1]
    after = list(runs.filter(pk__gt=posting.pk).order_by("pk")[:_SCRUBBED_EACH_WAY])
    page = viewer.path.split("/", 2)[2] + f"?{viewer.query.urlencode()}" * bool(viewer.query)

    def address(run: object) -> str:
        return f"/{viewer.home_slug}{PLAYBACK}{run}/{page}"

    return {
        "run": posting.run,
        "previous_url": before and address(before[-1]),
        "next_url": after and address(after[0]),
        "prefix": f"/{viewer.home_slug}{PLAYBACK}",
        "page": page,
        "runs": ",".join(map(str, [*before, posting.run_id, *after])),
        "position": len(before),
        "last": len(before) + len(after),
        "leave_url": f"/{viewer.home_slug}/{page}",
    }


def _reserve_state(viewer: Viewer, pickup: CorrectiveAction | None) -> dict[str, str] | None:
    if pickup:
        return {"word": "Pickup", "tone": "high", "tip": f"{pickup.label} until {viewer.time(pickup.ends_at)}."}
    if viewer.telemetry.rrs_deployed_mw:
        return {"word": "RRS deployed", "tone": "medium", "tip": "Responsive reserve is released to the dispatch."}
    if corrective.recovering_since(viewer.workspace, viewer.workspace.reached):
        return {"word": "Recovering", "tone": "medium", "tip": "10-minute reserves are being rebuilt after a pickup."}
    return None


def _mode(viewer: Viewer) -> dict[str, str]:
    workspace, clock = viewer.workspace, viewer.workspace.clock
    if workspace.awaits_telemetry:
        tip = "No run is made until the EMS has reported half of the units and half of the loads."
        return {"word": "Waiting for telemetry", "tone": "medium", "tip": tip}
    if viewer.posting is None:
        return {"word": "Starting", "tone": "notice", "tip": "The first commitment and dispatch are being solved."}
    if viewer.telemetry.is_lost:
        return {"word": "No telemetry", "tone": "high", "tip": "Outputs are the last that came through."}
    if workspace.has_ended and not workspace.as_of_run:
        return {"word": "Ended", "tone": "notice", "tip": "The session is over. Its debrief is ready."}
    if viewer.posting.is_fallback:
        return {
            "word": "Fallback",
            "tone": "high",
            "tip": "RTD gave no result. The last good run's advisory schedule stands.",
        }
    if workspace.reached + TICK <= clock.market_time:
        word = f"Catching up to {viewer.time(clock.market_time)}"
        return {"word": word, "tone": "notice", "tip": "History is being simulated as fast as it goes."}
    if clock.paused and not workspace.as_of_run:
        return {"word": "Paused", "tone": "notice", "tip": "The clock is stopped. Requested runs are still made."}
    if not workspace.has_ended and (clock.due() - workspace.reached - TICK) / clock.speed > _STALLED_AFTER:
        return {"word": "Stalled", "tone": "medium", "tip": "The market is waiting for a run, or for the scheduler."}
    if viewer.posting.run.role:
        return {"word": "Open loop", "tone": "notice", "tip": "Single-interval SCED binds; the look-ahead is advisory."}
    return {"word": "Normal", "tone": "", "tip": "Runs are on schedule."}
