"""The simulated neighbours, who agree to any schedule that the operator has not checked out for less."""

from datetime import datetime, timedelta

from django.db.models import QuerySet

from market.models import Award, Workspace
from market.prepared import prepared

CHECKOUT_DELAY = timedelta(minutes=10)


def check_out(workspace: Workspace) -> None:
    now = workspace.reached
    if keys := [key for (key,) in _waiting(workspace, now - timedelta(hours=1), now - CHECKOUT_DELAY)]:
        Award.objects.filter(pk__in=keys).update(state=Award.State.CHECKED_OUT)


@prepared
def _waiting(workspace: Workspace, starting_after: datetime, scheduled_by: datetime) -> QuerySet[Award, tuple[int]]:
    waiting = Award.objects.filter(workspace=workspace, state=Award.State.SCHEDULED, start__gt=starting_after)
    return waiting.filter(run__start__lte=scheduled_by).values_list("pk")
