"""Starting, ending and deleting training sessions. Each is a workspace with its own clock, paused until it is begun."""

import secrets
from datetime import datetime, timedelta

from django.core.exceptions import ValidationError
from django.db import transaction

from market.access import Right, require
from market.models import Account, LibraryEntry, Run, Session, Workspace
from market.operations import playback
from market.operations.changes import changing
from market.operations.clocks import anchor
from market.operations.horizons import UNHURRIED
from market.operations.systems import Source, create_workspace
from market.operations.trail import DELETED_SESSION, note_deletion
from market.training import faults
from market.training.drills import Drill, check_item
from market.training.forks import fork
from solver import CaseError

MOST_UNDER_WAY = 12
FORK_SPEED = 5.0


def start_drill(account: Account, drill: Drill) -> Session:
    require(account, Right.TRAIN)
    try:
        source, start = drill.open()
    except CaseError as error:
        raise ValidationError(f"{drill.name}: {error}") from None
    with transaction.atomic():
        slug = _new_slug()
        workspace = staged(drill, source, start, slug, Workspace.Kind.TRAINING)
        baseline = staged(drill, source, start, f"{slug}-baseline", Workspace.Kind.BASELINE)
        objectives = [objective.model_dump(exclude_none=True) for objective in drill.objectives]
        told = {"briefing": drill.briefing, "objectives": objectives, "trainer": str(account)}
        return Session.objects.create(workspace=workspace, baseline=baseline, begins_at=start, **told)


def staged(drill: Drill, source: Source, start: datetime, slug: str, kind: str) -> Workspace:
    """Its clock is set ahead: for a trainee to the start, and for a baseline to the end."""
    workspace = create_workspace(source, start - timedelta(minutes=drill.history_minutes), slug, kind, drill.seed)
    workspace.name, workspace.ends_at = drill.name, start + timedelta(minutes=drill.minutes)
    workspace.settings |= UNHURRIED
    workspace.save()
    anchor(workspace, start if kind == Workspace.Kind.TRAINING else workspace.ends_at, paused=True, speed=drill.speed)
    for number, event in enumerate(drill.events, start=1):
        try:
            faults.schedule(workspace, event, start)
        except ValidationError as error:
            raise ValidationError(f"{drill.name}: events: entry {number}: {error.messages[0]}") from None
    for number, objective in enumerate(drill.objectives, start=1):
        try:
            check_item(objective, workspace)
        except CaseError as error:
            raise ValidationError(f"{drill.name}: objectives: entry {number}: {error}.") from None
    return workspace


def fork_run(account: Account, run: Run, *, name: str, briefing: str = "") -> Session:
    """A session that carries on from a run. The workspace that it came from is only read."""
    require(account, Right.TRAIN)
    if not 0 < len(name := name.strip()) <= 200:
        raise ValidationError("Give a name, of at most 200 characters.")
    if (past := playback.as_of(run)) is None:
        raise ValidationError(f"Nothing had been posted by {run}, so there is nothing to carry on from.")
    origin = f"Forked from {run} of {run.workspace.name}, at {run.workspace.local(past[1].start):%d %b %Y %H:%M}."
    with transaction.atomic():
        workspace = fork(*past, slug=_new_slug(), kind=Workspace.Kind.TRAINING, name=name)
        anchor(workspace, workspace.reached, paused=True, speed=FORK_SPEED)
        told = {"briefing": f"{briefing.strip()}\n\n{origin}".strip(), "trainer": str(account)}
        return Session.objects.create(workspace=workspace, begins_at=workspace.reached, **told)


def end_session(account: Account, session: Session) -> None:
    require(account, Right.TRAIN)
    with changing(workspace := session.workspace):
        if workspace.has_ended:
            raise ValidationError("The session has ended already.")
        workspace.ends_at = workspace.reached
        workspace.save(update_fields=["ends_at"])
        anchor(workspace, workspace.reached, paused=True)


def delete_session(account: Account, session: Session) -> None:
    require(account, Right.TRAIN)
    with changing(session.workspace):
        if kept := LibraryEntry.objects.filter(run__workspace__in=[session.pk, session.baseline_id]).first():
            raise ValidationError(f"The library keeps “{kept}” from this session. Remove that first.")
        note_deletion(account, session.workspace, DELETED_SESSION)
        Workspace.objects.filter(pk__in=[session.pk, session.baseline_id]).delete()


def _new_slug() -> str:
    under_way = [w for w in Workspace.objects.filter(kind=Workspace.Kind.TRAINING) if not w.has_ended]
    if len(under_way) >= MOST_UNDER_WAY:
        raise ValidationError(f"At most {MOST_UNDER_WAY} sessions can be under way. End one first.")
    return f"training-{secrets.token_hex(3)}"
