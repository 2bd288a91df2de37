"""Refuses a request's body once it is too large. Django would store all of it before any view could."""

from collections.abc import Callable
from contextlib import suppress
from io import BytesIO
from typing import Any, TypeVar

from channels.db import database_sync_to_async
from django.conf import settings
from django.core.handlers.asgi import ASGIRequest
from django.http import HttpResponse
from django.urls import Resolver404, resolve

from console.audiences import audience_of
from console.guards.middleware import DATABASE_DOWN
from console.guards.refusals import refusal
from solver.formats.limits import in_words

# For a form's other fields and its boundaries. The view then holds each file to its own limit.
_ENVELOPE_BYTES = 100_000
_TOO_LARGE = "This is larger than the limit of {}, so none of it was taken."
V = TypeVar("V")


def takes_files(most_bytes: int) -> Callable[[V], V]:
    """Gives a view its own limit, on all its files together, for those who have signed in."""

    def mark(view: V) -> V:
        view.most_file_bytes = most_bytes  # type: ignore[attr-defined]
        return view

    return mark


class BodyLimit:
    def __init__(self, application: Any) -> None:
        self._application = application

    async def __call__(self, scope: dict[str, Any], receive: Any, send: Any) -> None:
        most_bytes, words = await _limit(scope)
        stated = dict(scope["headers"]).get(b"content-length", b"")
        received_bytes, is_over = 0, stated.isdigit() and float(stated) > most_bytes

        async def counted() -> dict[str, Any]:
            nonlocal received_bytes, is_over
            event = await receive()
            received_bytes += len(event.get("body", b""))
            is_over = received_bytes > most_bytes
            # On this, Django drops the request and answers nothing.
            return {"type": "http.disconnect"} if is_over else event

        if not is_over:
            await self._application(scope, counted, send)
        if is_over:
            await _answer(refusal(_request(scope), 413, "Too large", words), send)


async def _limit(scope: dict[str, Any]) -> tuple[int, str]:
    """With what to say past it."""
    usual_bytes, file_bytes = settings.DATA_UPLOAD_MAX_MEMORY_SIZE, None
    if scope["method"] == "POST":
        with suppress(Resolver404):
            file_bytes = getattr(resolve(scope["path"]).func, "most_file_bytes", None)
    if file_bytes is None:
        return usual_bytes, _TOO_LARGE.format(in_words(usual_bytes))
    key = _request(scope).COOKIES.get(settings.SESSION_COOKIE_NAME, "")
    with suppress(*DATABASE_DOWN):
        if key.isalnum() and await database_sync_to_async(audience_of)(key):
            return file_bytes + _ENVELOPE_BYTES, _TOO_LARGE.format(in_words(file_bytes))
    return usual_bytes, "You could not be found signed in, so none of this was taken. Reload the page and try again."


def _request(scope: dict[str, Any]) -> ASGIRequest:
    return ASGIRequest(scope | {"query_string": b""}, BytesIO())


async def _answer(response: HttpResponse, send: Any) -> None:
    headers = [(name.encode(), value.encode()) for name, value in response.items()]
    await send({"type": "http.response.start", "status": response.status_code, "headers": headers})
    await send({"type": "http.response.body", "body": response.content})
