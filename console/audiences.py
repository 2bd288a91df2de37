"""Who is at the other end of each socket, checked before every push."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

from django.contrib import auth
from django.contrib.auth.models import User
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from django.core.exceptions import PermissionDenied
from django.db.models import QuerySet

from console.access import account_of
from market.clock import wall_now
from market.memory import Recent
from market.models import Account
from market.prepared import Rows, prepared

_MOST_SESSIONS = 4096


@dataclass(frozen=True)
class Audience:
    """All that a page may know of who reads it. Its members have the same rights, and so are sent the same page."""

    role: str
    participant_id: int | None

    def stand_in(self) -> Account:
        """It has no name, so nothing of one member can reach another."""
        return Account(user=User(), role=self.role, participant_id=self.participant_id)


class Roll:
    """Signing out or losing a role ends an open socket too. A verdict stands while its session and all accounts do."""

    def __init__(self) -> None:
        self._accounts: Rows[Any] | None = None
        self._verdicts = Recent[Audience | None](_MOST_SESSIONS)

    def call(self, session_keys: Collection[str]) -> dict[str, Audience | None]:
        if (accounts := _accounts()) != self._accounts:
            self._accounts, self._verdicts = accounts, Recent(_MOST_SESSIONS)
        sessions = Session.objects.filter(pk__in=session_keys, expire_date__gt=wall_now())
        return dict.fromkeys(session_keys) | {
            key: self._verdict(key, content) for key, content in sessions.values_list("pk", "session_data")
        }

    def _verdict(self, key: str, content: str) -> Audience | None:
        return self._verdicts.get((key, content), lambda: audience_of(key))


def audience_of(session_key: str | None) -> Audience | None:
    with suppress(PermissionDenied):
        account = account_of(auth.get_user(SimpleNamespace(session=SessionStore(session_key))))  # type: ignore[arg-type]
        return Audience(account.role, account.participant_id)
    return None


@prepared
def _accounts() -> QuerySet[Account, Any]:
    return Account.objects.order_by("pk").values_list(
        "user", "user__password", "user__is_active", "role", "participant"
    )
