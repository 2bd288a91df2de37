"""The socket that keeps an open page current.

The browser sends `{"watch": address}`, at first with the `revision` that it was served. Whenever the market changes,
the server renders that page for that user's rights and pushes it. Each push is the whole state, so a missed one needs
no repair, and a socket can show nothing that the page itself would not.
"""

import json
from urllib.parse import urlsplit

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer

from console.audiences import audience_of
from console.broadcast import NO_SUCH_PAGE, Broadcast, Watcher

PATH = "/socket/"
_LONGEST_MESSAGE = 4096
_broadcast = Broadcast()


class PageConsumer(AsyncWebsocketConsumer):
    _watcher: Watcher | None = None

    async def connect(self) -> None:
        headers = {name: value.decode("latin-1") for name, value in self.scope["headers"]}
        # Cookies ignore ports, so another site on the same host must be kept out by its whole origin.
        is_own_page = headers.get(b"origin", "").partition("://")[2] == headers.get(b"host")
        key = self.scope["session"].session_key
        if self.scope["path"] != PATH or not is_own_page or not await database_sync_to_async(audience_of)(key):
            await self.close()
            return
        self._watcher = Watcher(self, key)
        await self.accept()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        try:
            message = json.loads((text_data or "")[:_LONGEST_MESSAGE])
            address, revision = message["watch"], message.get("revision")
            urlsplit(address + "")
        except (ValueError, KeyError, TypeError, RecursionError):
            await self.disconnect(NO_SUCH_PAGE)
            await self.close(NO_SUCH_PAGE)
            return
        if self._watcher:
            _broadcast.watch(self._watcher, address, revision if isinstance(revision, int) else None)

    async def disconnect(self, code: int) -> None:
        if self._watcher:
            _broadcast.leave(self._watcher)
        self._watcher = None
