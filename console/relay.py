"""Carries the market's announcements from whichever thread made the change to the sockets' event loop."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import suppress
from typing import Any

from channels.layers import get_channel_layer
from django.dispatch import receiver

from market.operations.changes import changed

_GROUP = "markets"
_REJOIN_SECONDS = 3600
# The in-memory channel layer is not thread-safe, so it may be touched only from the loop that the sockets are on.
_loop: asyncio.AbstractEventLoop | None = None


async def announcements() -> AsyncGenerator[tuple[int, bool], None]:
    """From now on: the workspace of each change, and whether that is a run."""
    global _loop
    _loop, layer = asyncio.get_running_loop(), get_channel_layer()
    channel = await layer.new_channel()
    try:
        while True:
            # Joining each time undoes the layer's habit of forgetting members.
            await layer.group_add(_GROUP, channel)
            with suppress(TimeoutError):
                async with asyncio.timeout(_REJOIN_SECONDS):
                    event = await layer.receive(channel)
                yield event["workspace_id"], event["is_run"]
    finally:
        await layer.group_discard(_GROUP, channel)


@receiver(changed)
def _relay(workspace_id: int, is_run: bool = False, **kwargs: Any) -> None:
    if _loop is not None and _loop.is_running():
        event = {"type": "market.changed", "workspace_id": workspace_id, "is_run": is_run}
        asyncio.run_coroutine_threadsafe(get_channel_layer().group_send(_GROUP, event), _loop)
