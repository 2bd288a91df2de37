"""`python -m tests.stored.make` writes this version's stored files. Once a version is released, they never change.

Each of the three small grids is imported, made live and put through all that the console can do.
"""

import gzip
import json
import os
import shutil
from importlib.metadata import version
from pathlib import Path
from tempfile import TemporaryDirectory

import django
from django.test.utils import setup_test_environment

FOLDER = Path(__file__).parent / version("basepoint")


def make(home):
    from django.apps import apps
    from django.core.management import call_command
    from django.db import connection

    from market.models import Workspace
    from market.upkeep import backups, databases
    from tests.markets import SMALL_NYISO
    from tests.stored.history import make_history

    call_command("migrate", verbosity=0)
    saved = make_history(home)
    # As if made on another machine, and with nothing of this one's.
    backups.move_systems(Path("/var/lib/basepoint"), (folder.name for folder in (home / "systems").iterdir()))
    assert not Workspace.objects.filter(source__contains=str(home)).exists()
    (home / "secret-key").unlink()

    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir()
    backups.back_up(FOLDER / "backup.zip")
    databases.snapshot(home / "copy.sqlite3")
    content = (home / "copy.sqlite3").read_bytes()
    assert str(home).encode() not in content
    (FOLDER / "basepoint.sqlite3.gz").write_bytes(gzip.compress(content, mtime=0))
    shutil.copy(SMALL_NYISO, FOLDER / "case.json")
    saved.write(FOLDER / "save-case.json")
    counts = {model._meta.label: model.objects.count() for model in apps.get_models()}
    (FOLDER / "rows.json").write_text(json.dumps(counts, indent=1, sort_keys=True) + "\n")
    connection.close()
    empty = ", ".join(label for label, count in counts.items() if not count)
    print(f"Wrote {FOLDER}. Tables without rows: {empty}")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        for name in [name for name in os.environ if name.startswith("BASEPOINT_")]:
            del os.environ[name]
        os.environ.update(DJANGO_SETTINGS_MODULE="console.settings", BASEPOINT_HOME=folder)
        django.setup()
        setup_test_environment()
        make(Path(folder).resolve())
