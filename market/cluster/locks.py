"""Locks that end with their holder: PostgreSQL's advisory ones, or for the embedded database a file's."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager

from django.conf import settings
from django.db import DEFAULT_DB_ALIAS, connection, connections
from filelock import FileLock, Timeout

# Raises a database error if the lock has been lost.
Confirm = Callable[[], None]


class Taken(Exception):
    """Another process has the lock."""


def held(name: str, *, wait: bool = False, lapse_seconds: int = 0) -> AbstractContextManager[Confirm]:
    """With `lapse_seconds`, PostgreSQL takes it from a holder that has not confirmed it for so long."""
    return _advisory(name, wait, lapse_seconds) if connection.vendor == "postgresql" else _on_file(name, wait)


@contextmanager
def _advisory(name: str, wait: bool, lapse_seconds: int) -> Iterator[Confirm]:
    key = zlib.crc32(f"basepoint {name}".encode())
    # It belongs to a connection, so that must be one which nothing else will close and quietly open again.
    with closing(connections.create_connection(DEFAULT_DB_ALIAS)) as own, own.cursor() as cursor:
        cursor.execute("SELECT set_config('idle_session_timeout', %s, false)", [f"{lapse_seconds}s"])
        cursor.execute("SELECT pg_advisory_lock(%s)" if wait else "SELECT pg_try_advisory_lock(%s)", [key])
        if not (wait or cursor.fetchone()[0]):
            raise Taken
        yield lambda: cursor.execute("SELECT 1")


@contextmanager
def _on_file(name: str, wait: bool) -> Iterator[Confirm]:
    try:
        taken = FileLock(settings.BASEPOINT_HOME / f"{name}.lock").acquire(timeout=-1 if wait else 0)
    except Timeout:
        raise Taken from None
    with taken:
        yield lambda: None
