"""The one way from a request to the account and the workspace that it may use."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.http import Http404
from django.shortcuts import get_object_or_404

from market.models import Account, Workspace
from market.operations import playback

PLAYBACK = "--"


def account_of(user: Any) -> Account:
    account = Account.objects.select_related("user", "participant").filter(user_id=user.pk).first()
    if account is None or not account.user.is_active:
        raise PermissionDenied("Your user has no role in the market yet. Ask an administrator to give it one.")
    return account


def open_workspace(slug: str) -> Workspace:
    """`live--123` is `live` played back to its run 123. It keeps that slug, so that its links stay in the past."""
    name, _, run_key = slug.partition(PLAYBACK)
    workspace = get_object_or_404(Workspace.objects.exclude(kind=Workspace.Kind.SHELVED), slug=name)
    if not run_key:
        return workspace
    if (past := playback.as_of(get_object_or_404(workspace.run_set, pk=row_key(run_key)))) is None:
        raise Http404
    past[0].slug = slug
    return past[0]


def row_key(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 18):
        raise Http404
    return int(text)
