"""Carries the market's announcements to the sockets' event loop: from any thread here, and by Redis from elsewhere.

An announcement only says to look again. One that is lost costs seconds, as each heartbeat compares revisions anyway.
"""

import asyncio
import logging
import secrets
from collections.abc import AsyncGenerator, Awaitable, Callable
from contextlib import suppress
from functools import cache
from threading import Thread
from typing import Any

from channels.layers import get_channel_layer
from django.conf import settings
from django.dispatch import receiver

from market.operations.changes import changed

logger = logging.getLogger(__name__)
# The workspace of a change, and whether that is a run.
Announcement = tuple[int, bool]
_GROUP, _OWN_CHANNEL = "markets", f"console.{secrets.token_hex(8)}"
# Redis forgets a group's members when it restarts, and after a time.
_REJOIN_SECONDS, _RETRY_SECONDS = 10, 1


class _Inbox:
    """Any thread may add to it. Those that are alike become one, so it stays small however long its reader is away."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop, self._waiting, self._has_any = loop, set[Announcement](), asyncio.Event()

    def put(self, announcement: Announcement) -> None:
        # Its loop may just have closed.
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._add, announcement)

    async def take(self) -> set[Announcement]:
        await self._has_any.wait()
        self._has_any.clear()
        taken, self._waiting = self._waiting, set()
        return taken

    def _add(self, announcement: Announcement) -> None:
        self._waiting.add(announcement)
        self._has_any.set()


_inboxes: set[_Inbox] = set()


async def announcements() -> AsyncGenerator[Announcement, None]:
    """From now on."""
    _inboxes.add(inbox := _Inbox(asyncio.get_running_loop()))
    if settings.BASEPOINT_REDIS_URL:
        _outbox()
    try:
        while True:
            for announcement in await inbox.take():
                yield announcement
    finally:
        _inboxes.discard(inbox)


@receiver(changed)
def _relay(workspace_id: int, is_run: bool = False, **kwargs: Any) -> None:
    _deliver((workspace_id, is_run))
    if settings.BASEPOINT_REDIS_URL:
        _outbox().put((workspace_id, is_run))


def _deliver(announcement: Announcement) -> None:
    for inbox in list(_inboxes):
        inbox.put(announcement)


@cache
def _outbox() -> _Inbox:
    """Redis is spoken to on a thread of its own, so that nothing waits while it is away."""
    loop, layer = asyncio.new_event_loop(), get_channel_layer("announcements")
    outbox = _Inbox(loop)

    async def send() -> None:
        for announcement in await outbox.take():
            await layer.group_send(_GROUP, {"type": "market.changed", "from": _OWN_CHANNEL, "of": announcement})

    async def receive() -> None:
        await layer.group_add(_GROUP, _OWN_CHANNEL)
        with suppress(TimeoutError):
            async with asyncio.timeout(_REJOIN_SECONDS):
                while True:
                    if (event := await layer.receive(_OWN_CHANNEL))["from"] != _OWN_CHANNEL:
                        _deliver(tuple(event["of"]))

    async def both() -> None:
        await asyncio.gather(_for_ever(send), _for_ever(receive))

    Thread(target=loop.run_until_complete, args=[both()], name="relay", daemon=True).start()
    return outbox


async def _for_ever(step: Callable[[], Awaitable[None]]) -> None:
    is_down = False
    while True:
        try:
            await step()
            is_down = False
        except Exception as error:
            if not is_down:
                logger.warning("consoles will be a few seconds late until Redis answers: %s", error)
            is_down = True
            await asyncio.sleep(_RETRY_SECONDS)
