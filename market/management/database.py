"""Getting a database ready for a command that needs one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.management import call_command
from django.db import DEFAULT_DB_ALIAS, connections
from django.db.utils import ConnectionHandler

from market.home import sqlite_settings


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False)


@contextmanager
def scratch_database() -> Iterator[None]:
    """For this thread, stand a new, temporary database in for the configured one, which is not touched."""
    configured = connections[DEFAULT_DB_ALIAS]
    with TemporaryDirectory(prefix="basepoint-") as folder:
        scratch = {DEFAULT_DB_ALIAS: sqlite_settings(Path(folder) / "scratch.sqlite3", is_kept=False)}
        connections[DEFAULT_DB_ALIAS] = ConnectionHandler(scratch)[DEFAULT_DB_ALIAS]
        try:
            migrate()
            yield
        finally:
            connections[DEFAULT_DB_ALIAS].close()
            connections[DEFAULT_DB_ALIAS] = configured
