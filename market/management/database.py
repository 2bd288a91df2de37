"""Getting a database ready for a command that needs one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.conf import settings
from django.core.management import BaseCommand, CommandError, call_command
from django.db import DEFAULT_DB_ALIAS, OperationalError, connection, connections
from django.db.utils import ConnectionHandler

from market.cluster import locks
from market.home import prepare_home, secret_key, sqlite_settings


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False)


@contextmanager
def setting_up() -> Iterator[None]:
    """Processes that start together take turns, so that only one of them migrates the database or opens a market."""
    home = settings.BASEPOINT_HOME
    try:
        prepare_home(home, settings.SECRET_KEY)
    except OSError as error:
        raise CommandError(f"BASEPOINT_HOME {home} cannot be used: {error.strerror}") from None
    try:
        with locks.held("set-up", wait=True):
            # Another may have stored its key since this one read the settings.
            settings.SECRET_KEY = secret_key(home)
            migrate()
            yield
    except OperationalError as error:
        raise CommandError(f"the database cannot be used: {error}") from None
    finally:
        connection.close()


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


class MayComeFirst(BaseCommand):
    """For one of Django's own commands, which expect a database that has been set up."""

    def execute(self, *args: Any, **options: Any) -> str | None:
        # The lock is given up before any questions, which would keep a server from starting.
        with setting_up():
            pass
        return super().execute(*args, **options)
