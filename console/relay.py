"""Carries the market's announcements from whichever thread made the change to the sockets' event loop."""

import asyncio
from typing import Any

from channels.layers import get_channel_layer
from django.dispatch import receiver

from market.operations.changes import changed

# The in-memory channel layer is not thread-safe, so it may be touched only from the loop that the sockets are on.
_loop: asyncio.AbstractEventLoop | None = None


def group_of(workspace_id: int) -> str:
    return f"workspace.{workspace_id}"


def listen() -> None:
    """Relay to the running loop from now on."""
    global _loop
    _loop = asyncio.get_running_loop()


@receiver(changed)
def _relay(workspace_id: int, **kwargs: Any) -> None:
    if _loop is not None and _loop.is_running():
        sending = get_channel_layer().group_send(group_of(workspace_id), {"type": "market.changed"})
        asyncio.run_coroutine_threadsafe(sending, _loop)
