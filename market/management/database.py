"""Getting a database ready for a command that needs one."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from django.core.management import call_command
from django.db import connection


def migrate() -> None:
    call_command("migrate", verbosity=0, interactive=False)


@contextmanager
def scratch_database() -> Iterator[None]:
    """Stand a new, temporary database in for the configured one, which is not touched."""
    configured = connection.settings_dict["NAME"]
    with TemporaryDirectory(prefix="basepoint-") as folder:
        connection.close()
        connection.settings_dict["NAME"] = Path(folder) / "scratch.sqlite3"
        try:
            migrate()
            yield
        finally:
            connection.close()
            connection.settings_dict["NAME"] = configured
