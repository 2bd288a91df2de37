"""Tokens for the API: issuing them, revoking them, and finding whose one is."""

import secrets
from collections.abc import Iterable
from datetime import timedelta
from enum import StrEnum

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction

from market.access import RIGHTS, Right
from market.clock import wall_now
from market.models import Account, Participant, Role, Token, Workspace
from market.operations.accounts import digest_of
from market.operations.changes import audit, changing
from solver.case.refusals import suggestion

PREFIX = "bp_"
LONGEST_DAYS = 3650


class Scope(StrEnum):
    TELEMETRY = "telemetry"
    FORECASTS = "forecasts"
    OUTAGES = "outages"
    CONSTRAINTS = "constraints"
    BIDS = "bids"
    TRIGGERS = "triggers"
    BASEPOINTS = "basepoints"
    PRICES = "prices"
    SAVE_CASES = "save-cases"


# Every role may have the others.
_NEEDS = {
    Scope.TELEMETRY: Right.FEED,
    Scope.FORECASTS: Right.FORECAST,
    Scope.OUTAGES: Right.UNIT_OUTAGES,
    Scope.CONSTRAINTS: Right.ADJUST_LIMITS,
    Scope.BIDS: Right.BID,
    Scope.TRIGGERS: Right.REQUEST_RUNS,
    Scope.SAVE_CASES: Right.SEE_ALL,
}


@transaction.atomic
def issue_token(
    by: str,
    name: str,
    scopes: Iterable[str],
    *,
    role: str | None = None,
    participant: str | None = None,
    days: float | None = None,
) -> tuple[Token, str]:
    """And its secret, which is not kept. With a `role`, an account of that name is made if there is none."""
    account, scopes = _account(name, role, participant), sorted(set(scopes))
    allowed = [str(scope) for scope in Scope if scope not in _NEEDS or _NEEDS[scope] in RIGHTS[account.role]]
    for scope in (scope for scope in scopes or [""] if scope not in allowed):
        raise ValidationError(f"The {account.role} role has no scope {scope!r}. It has {', '.join(allowed)}.")
    if days is not None and not 0 < days <= LONGEST_DAYS:
        raise ValidationError(f"A token that expires does so within {LONGEST_DAYS:,} days.")
    secret, now = PREFIX + secrets.token_urlsafe(32), wall_now()
    expires_at = now + timedelta(days=days) if days else None
    token = Token.objects.create(
        account=account, digest=digest_of(secret), scopes=scopes, issued_at=now, expires_at=expires_at
    )
    _audit(by, "issued a token", token)
    return token, secret


@transaction.atomic
def revoke_token(by: str, token: Token) -> None:
    """Revoking twice is harmless: the first time stays."""
    if Token.objects.filter(pk=token.pk, revoked_at=None).update(revoked_at=wall_now(), revoked_by=by):
        _audit(by, "revoked a token", token)


def token_of(secret: str) -> Token | None:
    """The database is asked every time, so that a token ends as soon as it is revoked."""
    return (
        Token.objects.select_related("account__user", "account__participant").filter(digest=digest_of(secret)).first()
    )


def _account(name: str, role: str | None, participant: str | None) -> Account:
    user = User(username=name)
    user.set_unusable_password()
    user.clean_fields()
    if account := Account.objects.filter(user__username=name).first():
        if role not in (None, account.role) or participant not in (
            None,
            account.participant and account.participant.code,
        ):
            raise ValidationError(f"{name} has another role or participant already. Choose another name.")
        return account
    if User.objects.filter(username=name).exists():
        raise ValidationError(
            f"{name} is a user without a role. Give it one in the admin pages, or choose another name."
        )
    if role is None:
        raise ValidationError(f"There is no account {name!r}. Give a role to make one.")
    if (role == Role.PARTICIPANT) != (participant is not None):
        raise ValidationError("Name a participant for the participant role, and for no other.")
    owners = {each.code: each for each in Participant.objects.all()}
    if participant is not None and participant not in owners:
        hint = suggestion(participant, owners, cutoff=0.0) or "; they come with the system, when it is first served"
        raise ValidationError(f"There is no participant {participant!r}{hint}.")
    user.save()
    return Account.objects.create(user=user, role=role, participant=owners.get(participant or ""))


def _audit(by: str, action: str, token: Token) -> None:
    """Before there is a market there is no trail, and the token's own row is the record."""
    if workspace := Workspace.live():
        terms = {"role": token.account.role, "scopes": token.scopes, "expires_at": token.expires_at}
        with changing(workspace):
            audit(workspace, Account(user=User(username=by)), action, token, {}, terms)
