"""The one way from a request to the account and the workspace that it may use."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.shortcuts import get_object_or_404

from market.models import Account, Workspace


def account_of(user: Any) -> Account:
    account = Account.objects.select_related("user", "participant").filter(user_id=user.pk).first()
    if account is None or not account.user.is_active:
        raise PermissionDenied("Your user has no role in the market yet. Ask an administrator to give it one.")
    return account


def open_workspace(slug: str) -> Workspace:
    return get_object_or_404(Workspace.objects.exclude(kind=Workspace.Kind.SHELVED), slug=slug)
