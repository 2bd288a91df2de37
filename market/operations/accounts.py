"""The demo's accounts and their sign-in links."""

import hashlib
import secrets
from datetime import timedelta

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Count, Q

from market.clock import wall_now
from market.models import Account, Participant, Role, SignInLink, Workspace

LINK_LIFETIME = timedelta(hours=24)


@transaction.atomic
def issue_demo_links(workspace: Workspace) -> dict[Account, str]:
    """An account without a password for each role, and a new secret for each. Earlier secrets stop working."""
    committable = Q(unit__workspace=workspace, unit__start_minutes__isnull=False)
    owners = Participant.objects.filter(unit__workspace=workspace).alias(count=Count("unit", filter=committable))
    owner = owners.order_by("-count", "code").first()
    SignInLink.objects.all().delete()
    links = {}
    for role in Role:
        if role == Role.PARTICIPANT and owner is None:
            continue
        name = f"demo-{role}"
        user = User.objects.filter(username=name).first() or User.objects.create_user(name)
        participant = owner if role == Role.PARTICIPANT else None
        account, _ = Account.objects.update_or_create(user=user, defaults={"role": role, "participant": participant})
        links[account] = secret = secrets.token_urlsafe(24)
        SignInLink.objects.create(account=account, digest=_digest(secret), expires_at=wall_now() + LINK_LIFETIME)
    return links


def user_of_link(secret: str) -> User | None:
    links = SignInLink.objects.filter(digest=_digest(secret), expires_at__gt=wall_now(), account__user__is_active=True)
    link = links.select_related("account__user").first()
    return link.account.user if link else None


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
