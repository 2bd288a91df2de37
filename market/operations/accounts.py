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
    owner = _demo_owner(workspace)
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
        SignInLink.objects.create(account=account, digest=digest_of(secret), expires_at=wall_now() + LINK_LIFETIME)
    return links


def end_demo_sign_ins() -> None:
    """Those who were shown a demo must not be left with rights over a real grid."""
    for user in User.objects.filter(username__in=[f"demo-{role}" for role in Role]):
        if not user.has_usable_password():
            # Another such hash ends its sessions.
            user.set_unusable_password()
            user.save(update_fields=["password"])
    SignInLink.objects.all().delete()


def move_demo_participant(workspace: Workspace) -> None:
    """Give the demo's participant something to own in a market that has just become live."""
    if owner := _demo_owner(workspace):
        demo = Account.objects.filter(user__username=f"demo-{Role.PARTICIPANT}", role=Role.PARTICIPANT)
        demo.update(participant=owner)


def user_of_link(secret: str) -> User | None:
    links = SignInLink.objects.filter(
        digest=digest_of(secret), expires_at__gt=wall_now(), account__user__is_active=True
    )
    link = links.select_related("account__user").first()
    return link.account.user if link else None


def _demo_owner(workspace: Workspace) -> Participant | None:
    committable = Q(unit__workspace=workspace, unit__start_minutes__isnull=False)
    owners = Participant.objects.filter(unit__workspace=workspace).alias(count=Count("unit", filter=committable))
    return owners.order_by("-count", "code").first()


def digest_of(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
