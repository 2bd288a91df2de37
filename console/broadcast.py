"""Keeping every open page current. In each round, a page is rendered once for all in an audience who have it open."""

import asyncio
import logging
from collections import defaultdict
from contextlib import aclosing, suppress
from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import Any

from asgiref.sync import sync_to_async
from django.core.exceptions import PermissionDenied
from django.db import close_old_connections
from django.http import Http404

from console import live, relay
from console.audiences import Audience, Roll
from console.scene import Scenes

logger = logging.getLogger(__name__)
# A quiet socket is still sent the status bar this often, so that the browser can tell quiet from dead.
HEARTBEAT_SECONDS = 3.5
# Changes that come faster than this are folded into one round. A run, or a request for another page, does not wait.
LEAST_SECONDS_BETWEEN_ROUNDS = 0.2
SIGNED_OUT, NO_SUCH_PAGE, SERVER_ERROR = 4401, 4404, 4500
_POLL_SECONDS = 0.5


@dataclass(eq=False)
class Watcher:
    """One socket."""

    consumer: Any
    session_key: str
    address: str = ""
    # Of the page that its browser has; None once that is known to be out of date.
    revision: int | None = None
    workspace_id: int | None = None
    # Since when it has been owed a push.
    owed_since: float = inf
    pushed_at: float = -inf
    # What its last page took to render.
    seconds: float = 0.0
    # A browser that reads slowly is passed over meanwhile, so that it holds up no other.
    sending: asyncio.Task[None] | None = None

    def is_due(self, now: float) -> bool:
        return not self.sending and (self.owed_since < inf or now >= self.pushed_at + HEARTBEAT_SECONDS)


class Broadcast:
    """It runs for as long as it has watchers."""

    def __init__(self) -> None:
        self._watchers: set[Watcher] = set()
        self._roll, self._tasks = Roll(), list[asyncio.Task[None]]()

    def watch(self, watcher: Watcher, address: str, revision: int | None) -> None:
        if not self._watchers:
            self._changed, self._urgent = asyncio.Event(), asyncio.Event()
            self._tasks = [asyncio.create_task(self._listen()), asyncio.create_task(self._serve())]
        watcher.revision = None if watcher in self._watchers else revision
        # Someone is waiting for this, so it goes first.
        watcher.address, watcher.workspace_id, watcher.owed_since = address, None, -inf
        self._watchers.add(watcher)
        self._wake(is_urgent=True)

    def leave(self, watcher: Watcher) -> None:
        self._watchers.discard(watcher)
        while self._tasks and not self._watchers:
            self._tasks.pop().cancel()

    def _wake(self, *, is_urgent: bool) -> None:
        self._changed.set()
        if is_urgent:
            self._urgent.set()

    async def _listen(self) -> None:
        async with aclosing(relay.announcements()) as announcements:
            async for workspace_id, is_run in announcements:
                now = monotonic()
                for watcher in self._watchers:
                    if watcher.workspace_id in (None, workspace_id):
                        watcher.revision, watcher.owed_since = None, min(watcher.owed_since, now)
                        self._wake(is_urgent=is_run)

    async def _serve(self) -> None:
        while True:
            await _wait(self._changed, _POLL_SECONDS)
            self._changed.clear()
            self._urgent.clear()
            began = monotonic()
            if due := [watcher for watcher in self._watchers if watcher.is_due(began)]:
                try:
                    await self._round(due)
                except Exception:
                    logger.exception("the consoles could not be served")
                    self._close(due, SERVER_ERROR)
                await sync_to_async(close_old_connections)()
                # The market shares this process, and gets at least half of it.
                await _wait(self._urgent, max(LEAST_SECONDS_BETWEEN_ROUNDS, monotonic() - began))

    async def _round(self, due: list[Watcher]) -> None:
        """It gives way to anything urgent. Those that it has not reached are still owed, and go first in the next."""
        now = monotonic()
        owed_since = {watcher: min(watcher.owed_since, now) for watcher in due}
        groups: dict[tuple[Audience | None, str, int | None], list[Watcher]] = defaultdict(list)
        asked = {watcher: (watcher.address, watcher.revision) for watcher in due}
        # From here on, another change makes them owed again.
        for watcher in due:
            watcher.owed_since = inf
        audiences = await sync_to_async(self._roll.call)({watcher.session_key for watcher in due})
        for watcher in sorted(due, key=lambda watcher: (owed_since[watcher], watcher.seconds)):
            groups[audiences[watcher.session_key], *asked[watcher]].append(watcher)
        scenes = Scenes()
        for position, ((audience, address, revision), watchers) in enumerate(groups.items()):
            if position and self._urgent.is_set():
                for watcher in watchers:
                    watcher.owed_since = min(watcher.owed_since, owed_since[watcher])
            elif audience is None:
                self._close(watchers, SIGNED_OUT)
            else:
                await self._push(watchers, audience, address, revision, scenes)

    async def _push(
        self, watchers: list[Watcher], audience: Audience, address: str, revision: int | None, scenes: Scenes
    ) -> None:
        began = monotonic()
        try:
            push = await sync_to_async(live.push)(audience, address, revision, scenes)
        except (Http404, PermissionDenied):
            return self._close([watcher for watcher in watchers if watcher.address == address], NO_SUCH_PAGE)
        except Exception:
            logger.exception("%s could not be rendered", address)
            return self._close(watchers, SERVER_ERROR)
        now = monotonic()
        for watcher in self._watchers.intersection(watchers):
            if watcher.owed_since == inf:
                watcher.revision = push.revision
            if watcher.address == address:
                watcher.workspace_id, watcher.pushed_at, watcher.seconds = push.workspace_id, now, now - began
                watcher.sending = asyncio.create_task(self._send(watcher, push.text))
        # Sent now, rather than in the gaps that the next rendering leaves.
        await asyncio.sleep(0)

    async def _send(self, watcher: Watcher, text: str) -> None:
        # The browser may have left while its page was being rendered.
        with suppress(OSError):
            await watcher.consumer.send(text)
        watcher.sending = None
        if watcher.owed_since < inf:
            self._wake(is_urgent=False)

    def _close(self, watchers: list[Watcher], code: int) -> None:
        for watcher in self._watchers.intersection(watchers):
            # It is never due again, and leaves when its socket has closed.
            watcher.sending = asyncio.create_task(watcher.consumer.close(code))


async def _wait(event: asyncio.Event, most_seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(most_seconds):
            await event.wait()
