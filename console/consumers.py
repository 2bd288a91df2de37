"""The socket that keeps an open page current.

The browser sends `{"watch": address}`, at first with the `revision` that it was served. Whenever the market changes,
the server renders that page for that user's rights and pushes it. Each push is the whole state, so a missed one needs
no repair, and a socket can show nothing that the page itself would not.
"""

import json
from contextlib import suppress
from math import inf
from time import monotonic
from urllib.parse import unquote, urlsplit

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer

from console.audiences import Audience, audience_of
from console.broadcast import NO_SUCH_PAGE, SIGNED_OUT, Broadcast, Watcher
from console.guards.middleware import DATABASE_DOWN
from console.guards.origins import session_from_own_page
from console.guards.revocation import Warden
from console.limits import over_rate
from solver.formats.text import NOT_TEXT

PATH = "/socket/"
LONGEST_MESSAGE = 4096
# A page sends at most ten messages a second.
MOST_MESSAGES, MESSAGE_SECONDS = 200, 10
MOST_OPENED_A_MINUTE = 600
TOO_FAST = 4429
_broadcast, _warden = Broadcast(), Warden()


class PageConsumer(AsyncWebsocketConsumer):
    # The broadcast listens for all sockets. A channel for each would also close them all when Redis stops.
    channel_layer_alias = None
    session_key = ""
    audience: Audience | None = None
    _watcher: Watcher | None = None
    _message_count, _counted_since = 0, -inf
    _is_closed = False

    async def connect(self) -> None:
        if self.scope["path"] == PATH and (key := session_from_own_page(self.scope)):
            with suppress(*DATABASE_DOWN):
                self.session_key, self.audience = key, await database_sync_to_async(_admitted)(key)
        if not self.audience:
            await self.close()
            return
        self._watcher = Watcher(self, self.session_key)
        await self.accept()
        _warden.admit(self)

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        if self._is_too_fast():
            await self._end(TOO_FAST)
        elif not (asked := _asked(text_data or "")):
            await self._end(NO_SUCH_PAGE)
        elif self._watcher:
            _broadcast.watch(self._watcher, *asked)

    async def rights_changed(self) -> None:
        if not self.audience:
            await self._end(SIGNED_OUT)
        elif self._watcher and self._watcher.address:
            _broadcast.watch(self._watcher, self._watcher.address, None)

    async def close(self, code: int | None = None) -> None:
        """The broadcast and the warden may both find a reason, and the browser may have left already."""
        was_closed, self._is_closed = self._is_closed, True
        if not was_closed:
            with suppress(OSError):
                await super().close(code)

    async def disconnect(self, code: int) -> None:
        self._is_closed = True
        _warden.release(self)
        if self._watcher:
            _broadcast.leave(self._watcher)
        self._watcher = None

    async def _end(self, code: int) -> None:
        await self.close(code)
        await self.disconnect(code)

    def _is_too_fast(self) -> bool:
        if monotonic() > self._counted_since + MESSAGE_SECONDS:
            self._message_count, self._counted_since = 0, monotonic()
        self._message_count += 1
        return self._message_count > MOST_MESSAGES


def _admitted(session_key: str) -> Audience | None:
    audience = audience_of(session_key)
    return None if not audience or over_rate(f"sockets of {session_key}", MOST_OPENED_A_MINUTE, 60) else audience


def _asked(text: str) -> tuple[str, int | None] | None:
    """The address and revision in a message, if it is one."""
    if len(text) > LONGEST_MESSAGE:
        return None
    try:
        message = json.loads(text)
        address, revision = message["watch"], message.get("revision")
        urlsplit(address + "")
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    return None if NOT_TEXT.search(unquote(address)) else (address, revision if isinstance(revision, int) else None)
