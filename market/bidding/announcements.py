"""Messages from the market to everyone in it."""

from django.core.exceptions import ValidationError

from market.access import Right, require
from market.models import Account, Announcement, Workspace
from market.operations.changes import audit, changing

LONGEST_ANNOUNCEMENT = 1_000


def announce(workspace: Workspace, text: str, by: str = "") -> None:
    """Call it inside `changing`."""
    Announcement.objects.create(workspace=workspace, at=workspace.reached, by=by, text=text)


def make_announcement(account: Account, workspace: Workspace, *, text: str) -> None:
    require(account, Right.ANNOUNCE)
    if not 0 < len(text := text.strip()) <= LONGEST_ANNOUNCEMENT:
        raise ValidationError(f"Write a message, of at most {LONGEST_ANNOUNCEMENT:,} characters.")
    with changing(workspace):
        announce(workspace, text, str(account))
        audit(workspace, account, "made an announcement", "Everyone", {}, {"text": text})
