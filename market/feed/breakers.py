"""A unit that comes online or goes offline when the market has not asked it to."""

from datetime import timedelta

from market.models import Outage, Unit, Workspace
from market.operations.outages import outage_began_or_ended
from market.operations.triggers import trigger_from_outside

# With a space, so that it is no user's name.
REPORTER = "the feed"
# A unit that stops no sooner than this before its time has not tripped.
EARLY_STOP = timedelta(minutes=15)


def went_offline(workspace: Workspace, unit: Unit) -> None:
    """One that should be running is out of service until it reports online again."""
    now = workspace.reached
    if not unit.scheduled_online or Outage.objects.in_force(now).filter(unit=unit, available_mw=None).exists():
        return
    is_due = unit.transitions.filter(done=False, online=False, at__lte=now + EARLY_STOP).exists()
    if unit.start_minutes is not None and (is_due or workspace.awaits_telemetry):
        Unit.objects.filter(pk=unit.pk).update(scheduled_online=False)
        return
    told = {"reason": "Reported offline", "entered_by": REPORTER, "entered_after_run": workspace.last_run()}
    outage_began_or_ended(Outage.objects.create(workspace=workspace, unit=unit, start=now, **told))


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
