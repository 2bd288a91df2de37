"""Notices that an open socket's rights have changed, without waiting for its next push."""

import asyncio
from collections.abc import Collection
from typing import Protocol

from asgiref.sync import sync_to_async
from django.db import DatabaseError, InterfaceError, connection

from console.audiences import Audience, Roll

_POLL_SECONDS = 0.5


class Member(Protocol):
    session_key: str
    audience: Audience | None

    async def rights_changed(self) -> None: ...


class Warden:
    """It asks the database rather than listen, so it misses no change, whichever process made it and without Redis."""

    def __init__(self) -> None:
        self._members, self._roll = set[Member](), Roll()
        self._task: asyncio.Task[None] | None = None

    def admit(self, member: Member) -> None:
        if not self._members:
            self._task = asyncio.create_task(self._patrol())
        self._members.add(member)

    def release(self, member: Member) -> None:
        self._members.discard(member)
        if self._task and not self._members:
            self._task.cancel()

    async def _patrol(self) -> None:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            audiences = await sync_to_async(self._call)({member.session_key for member in self._members})
            for member in list(self._members):
                if (audience := audiences.get(member.session_key, member.audience)) != member.audience:
                    member.audience = audience
                    await member.rights_changed()

    def _call(self, session_keys: Collection[str]) -> dict[str, Audience | None]:
        try:
            return self._roll.call(session_keys)
        except (DatabaseError, InterfaceError):
            # Nothing can be pushed meanwhile either.
            connection.close()
            return {}
