"""The simulated neighbours, who agree to any schedule that the operator has not checked out for less."""

from datetime import timedelta

from market.models import Award, Workspace

CHECKOUT_DELAY = timedelta(minutes=10)


def check_out(workspace: Workspace) -> None:
    now = workspace.reached
    waiting = Award.objects.filter(workspace=workspace, state=Award.State.SCHEDULED, start__gt=now - timedelta(hours=1))
    waiting.filter(run__start__lte=now - CHECKOUT_DELAY).update(state=Award.State.CHECKED_OUT)
