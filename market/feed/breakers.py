"""A unit that comes online or goes offline when the market has not asked it to, or does not when it has."""

from datetime import timedelta

from market.models import Outage, Unit, Workspace
from market.operations.outages import outage_began_or_ended
from market.operations.triggers import trigger_from_outside

# With a space, so that it is no user's name.
REPORTER = "the feed"
# A unit that stops no sooner than this before its time has not tripped.
EARLY_STOP = timedelta(minutes=15)
# One that comes online no later than this after its time has not failed to start. It is less than the time to the
# next commitment, which would take the unit for stopped and start it again, for ever.
LATE_START = timedelta(minutes=10)


def went_offline(workspace: Workspace, unit: Unit) -> None:
    """One that should be running is out of service until it reports online again."""
    now = workspace.reached
    if not unit.scheduled_online or Outage.objects.in_force(now).filter(unit=unit, available_mw=None).exists():
        return
    is_going_out = Outage.objects.in_force(now + EARLY_STOP).filter(unit=unit, available_mw=None).exists()
    is_due = is_going_out or unit.transitions.filter(done=False, online=False, at__lte=now + EARLY_STOP).exists()
    if unit.start_minutes is not None and (is_due or workspace.awaits_telemetry):
        Unit.objects.filter(pk=unit.pk).update(scheduled_online=False)
    else:
        _enter_outage(workspace, unit, "Reported offline")


def stays_offline(workspace: Workspace, unit: Unit) -> None:
    """One that should have come online by now has failed to start, and no run may go on counting on it."""
    since = workspace.reached - LATE_START
    has_just_started = unit.transitions.filter(done=True, online=True, at__gte=since).exists()
    has_been_out = Outage.objects.not_over(since).filter(unit=unit, available_mw=None, start__lte=workspace.reached)
    if not has_just_started and not has_been_out.exists():
        _enter_outage(workspace, unit, "Has not come online")


def came_online(workspace: Workspace, unit: Unit) -> None:
    """It runs until a commitment stops it, unless someone has entered an outage for it."""
    now = workspace.reached
    in_force = Outage.objects.in_force(now).filter(unit=unit, available_mw=None)
    for outage in in_force.filter(entered_by=REPORTER):
        outage.cancelled, outage.end = outage.start == now, now
        outage.save(update_fields=["cancelled", "end"])
        outage_began_or_ended(outage)
    if not unit.scheduled_online and not in_force.exists():
        Unit.objects.filter(pk=unit.pk).update(scheduled_online=True)
        if not unit.transitions.filter(done=False, online=True).exists():
            trigger_from_outside(workspace, f"{unit} has come online")


def _enter_outage(workspace: Workspace, unit: Unit, reason: str) -> None:
    told = {"reason": reason, "entered_by": REPORTER, "entered_after_run": workspace.last_run()}
    outage_began_or_ended(Outage.objects.create(workspace=workspace, unit=unit, start=workspace.reached, **told))
