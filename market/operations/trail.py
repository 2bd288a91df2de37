"""What is done outside any one market, and so is entered in the live market's audit trail."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from django.contrib.auth.models import User
from django.db import transaction

from market.clock import wall_now
from market.models import Account, AuditEntry, Workspace
from market.operations.changes import changing

ACTIONS = ADDED_USER, CHANGED_USER, DELETED_USER, DELETED_SESSION, DELETED_CASE = (
    "added a user",
    "changed a user",
    "deleted a user",
    "deleted a training session",
    "deleted an uploaded save case",
)


def note_deletion(account: Account, workspace: Workspace, action: str) -> None:
    """Of a workspace, which takes its own trail with it."""
    lost = {"address": workspace.slug, "audit_entries": AuditEntry.objects.filter(workspace=workspace).count()}
    with _changing_live() as live:
        _enter(live, str(account), action, workspace.name, lost, {})


def note_changeover(actor: str, old: Workspace, new: Workspace) -> None:
    for workspace, action in ((old, "shelved the market"), (new, "ran a system live")):
        with changing(workspace):
            _enter(workspace, actor, action, workspace.name, {"live": old.name}, {"live": new.name})


@contextmanager
def accounts_audited(actor: str) -> Iterator[None]:
    """Enters whatever is done to users and their roles within it, in the same transaction."""
    with _changing_live() as live:
        earlier = _users()
        yield
        later = _users()
        for key in sorted(earlier | later):
            before, after = earlier.get(key, {}), later.get(key, {})
            if before == after:
                continue
            # Not even its hash belongs in the trail.
            if before.pop("password", None) != after.pop("password", None) and before and after:
                after["password"] = "changed"
            action = CHANGED_USER if before and after else ADDED_USER if after else DELETED_USER
            _enter(live, actor, action, (after or before)["name"], before, after)


@contextmanager
def _changing_live() -> Iterator[Workspace | None]:
    """Before the first market is opened, there is no trail."""
    live = Workspace.live()
    with changing(live) if live else transaction.atomic():
        yield live


def _enter(
    live: Workspace | None, actor: str, action: str, item: str, before: dict[str, Any], after: dict[str, Any]
) -> None:
    if live:
        when = {"workspace": live, "at": live.clock.now(), "wall_time": wall_now()}
        AuditEntry.objects.create(actor=actor, action=action, item=item, before=before, after=after, **when)


def _users() -> dict[int, dict[str, Any]]:
    users = User.objects.select_related("account__participant").prefetch_related("user_permissions")
    return {user.pk: _described(user) for user in users}


def _described(user: User) -> dict[str, Any]:
    account = getattr(user, "account", None)
    return {
        "name": user.username,
        "role": account.role if account else "none",
        "participant": account.participant.code if account and account.participant else None,
        "active": user.is_active,
        "administrator": user.is_staff,
        "superuser": user.is_superuser,
        "permissions": sorted(permission.codename for permission in user.user_permissions.all()) or None,
        "password": user.password,
    }
