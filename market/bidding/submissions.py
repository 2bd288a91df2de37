"""The record of every bid received."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.core.exceptions import ValidationError
from django.db.models import Q, QuerySet

from market.access import Right, may
from market.models import Account, Submission, Workspace
from market.operations.changes import changing


@contextmanager
def receiving(account: Account, workspace: Workspace, kind: str, code: str) -> Iterator[Submission]:
    """As `changing`, but a refusal is kept too. Set on the submission what the bid became."""
    submission = _submission(account, workspace, kind, code)
    try:
        with changing(workspace):
            yield submission
            submission.save()
    except ValidationError as error:
        note_refusal(account, workspace, kind, code, error.messages)
        raise


def note_refusal(account: Account, workspace: Workspace, kind: str, code: str, errors: list[str]) -> None:
    with changing(workspace):
        refused = _submission(account, workspace, kind, code)
        refused.errors = errors
        refused.save()


def visible_submissions(account: Account, workspace: Workspace) -> QuerySet[Submission]:
    """With those to which it is the other party."""
    found = Submission.objects.filter(workspace=workspace).select_related("participant", "bid", "transaction", "term")
    if may(account, Right.SEE_ALL):
        return found
    own = account.participant
    return found.filter(Q(participant=own) | Q(transaction__counterparty=own) | Q(term__counterparty=own))


def _submission(account: Account, workspace: Workspace, kind: str, code: str) -> Submission:
    sent = {"participant": account.participant, "by": str(account), "at": workspace.clock.now()}
    return Submission(workspace=workspace, kind=kind, code=code[:100], **sent)
