"""A leader's term. One that has lost its lock without knowing yet must store nothing more."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from django.db import connection, transaction
from django.db.models import F, QuerySet

from market.clock import wall_now
from market.models import Leadership, Workspace
from market.prepared import prepared

# None in a thread that works for a user, and not for the leader.
_served: ContextVar[int | None] = ContextVar("term", default=None)


class Deposed(BaseException):
    """Another scheduler leads. Like a cancellation, it passes the handlers that keep a market going after an error."""


@transaction.atomic
def begin() -> int:
    """Call it with the scheduler's lock."""
    Leadership.objects.get_or_create(pk=1)
    Leadership.objects.update(term=F("term") + 1, holder=f"{socket.gethostname()}:{os.getpid()}", seen_at=wall_now())
    # This waits for whatever the last leader has begun to store. What it begins later will find the new term.
    Workspace.objects.update(revision=F("revision") + 1, dispatch_state="")
    return Leadership.objects.get().term


def renew(term: int) -> None:
    if not Leadership.objects.filter(term=term).update(seen_at=wall_now()):
        raise Deposed


@contextmanager
def serving(term: int) -> Iterator[None]:
    """For the whole life of a thread."""
    token = _served.set(term)
    try:
        yield
    finally:
        _served.reset(token)
        connection.close()


def confirm() -> None:
    """The answer holds for as long as a workspace's row is locked."""
    if (term := _served.get()) is not None and not _current(term):
        raise Deposed


@prepared
def _current(term: int) -> QuerySet[Leadership, tuple[int]]:
    return Leadership.objects.filter(term=term).values_list("term")
