"""The socket that keeps an open page current.

The browser sends `{"watch": address}`, at first with the `revision` that it was served. Whenever the market changes,
the server renders that page for that user and pushes it. Each push is the whole state, so a missed one needs no repair,
and a socket can show nothing that the page itself would not.
"""

import asyncio
import json
import logging
from contextlib import suppress
from importlib import import_module
from types import SimpleNamespace
from typing import Any
from urllib.parse import urlsplit

from channels.db import database_sync_to_async
from channels.generic.websocket import AsyncWebsocketConsumer
from django.conf import settings
from django.contrib import auth
from django.core.exceptions import PermissionDenied
from django.http import Http404

from console import live, relay
from console.access import account_of
from market.models import Account

logger = logging.getLogger(__name__)
PATH = "/socket/"
# A quiet socket still sends the status bar this often, so that the browser can tell quiet from dead.
HEARTBEAT_SECONDS = 4.0
# Changes that come faster than this are folded into one push.
LEAST_SECONDS_BETWEEN_PUSHES = 0.2
SIGNED_OUT, NO_SUCH_PAGE, SERVER_ERROR = 4401, 4404, 4500
_LONGEST_MESSAGE = 4096


class PageConsumer(AsyncWebsocketConsumer):
    _pusher: asyncio.Task[None] | None = None
    _group: str | None = None

    async def connect(self) -> None:
        headers = {name: value.decode("latin-1") for name, value in self.scope["headers"]}
        # Cookies ignore ports, so another site on the same host must be kept out by its whole origin.
        is_own_page = headers.get(b"origin", "").partition("://")[2] == headers.get(b"host")
        if self.scope["path"] != PATH or not is_own_page or not await database_sync_to_async(self._account)():
            await self.close()
            return
        relay.listen()
        self._address, self._out_of_date = "", asyncio.Event()
        await self.accept()

    async def receive(self, text_data: str | None = None, bytes_data: bytes | None = None) -> None:
        try:
            message = json.loads((text_data or "")[:_LONGEST_MESSAGE])
            address = message["watch"]
            urlsplit(address + "")
        except (ValueError, KeyError, TypeError, RecursionError):
            await self.close(NO_SUCH_PAGE)
            return
        self._address = address
        if self._pusher:
            self._out_of_date.set()
        else:
            self._pusher = asyncio.create_task(self._push_changes(message.get("revision")))

    async def market_changed(self, event: dict[str, Any]) -> None:
        self._out_of_date.set()

    async def disconnect(self, code: int) -> None:
        if self._pusher:
            self._pusher.cancel()
        await self._join(None)

    async def _push_changes(self, revision: int | None) -> None:
        """`revision` is the one that the browser has already."""
        while True:
            known_revision = None if self._out_of_date.is_set() else revision
            self._out_of_date.clear()
            try:
                push = await database_sync_to_async(self._render)(self._address, known_revision)
            except (Http404, PermissionDenied):
                return await self.close(NO_SUCH_PAGE)
            except Exception:
                logger.exception("%s could not be rendered", self._address)
                return await self.close(SERVER_ERROR)
            if push is None:
                return await self.close(SIGNED_OUT)
            # Joining each time also undoes the layer's habit of forgetting members.
            await self._join(relay.group_of(push.workspace_id))
            revision = push.revision
            try:
                await self.send(json.dumps(push.message))
            except OSError:
                # The browser left while its page was being rendered.
                return None
            await asyncio.sleep(LEAST_SECONDS_BETWEEN_PUSHES)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._out_of_date.wait(), HEARTBEAT_SECONDS)

    async def _join(self, group: str | None) -> None:
        if self._group not in (None, group):
            await self.channel_layer.group_discard(self._group, self.channel_name)
        if group:
            await self.channel_layer.group_add(group, self.channel_name)
        self._group = group

    def _render(self, address: str, known_revision: int | None) -> live.Push | None:
        account = self._account()
        return live.push(account, address, known_revision) if account else None

    def _account(self) -> Account | None:
        """Read afresh each time, so that signing out or losing a role ends an open socket too."""
        session = import_module(settings.SESSION_ENGINE).SessionStore(self.scope["session"].session_key)
        with suppress(PermissionDenied):
            return account_of(auth.get_user(SimpleNamespace(session=session)))  # type: ignore[arg-type]
        return None
