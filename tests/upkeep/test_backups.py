import json
import os
import sqlite3
import stat
import subprocess
import sys
import zipfile
from contextlib import closing
from pathlib import Path

import pytest
from django.contrib.sessions.backends.db import SessionStore
from django.core.management import CommandError
from django.db import connection, migrations, models
from django.db.migrations.loader import MigrationLoader

from market.cluster.leadership import sole_scheduler
from market.models import Announcement, Workspace
from market.upkeep import archive
from tests.browser.conftest import Demo
from tests.conftest import ROOT
from tests.homes import all_rows, at_home

BACKUP = ROOT / "tests" / "stored" / "0.1.0" / "backup.zip"


@pytest.fixture
def home(tmp_path, django_db_blocker, command):
    """With the stored markets, and a drill and an announcement that no backup has."""
    with django_db_blocker.unblock(), at_home(tmp_path / "home") as home:
        assert command("restore", BACKUP)[0] == 0
        Announcement.objects.update(text="Since the backup")
        (home / "drills" / "newer.toml").write_text("")
        yield home


def contents(home):
    files = {path.relative_to(home): path.read_bytes() for path in archive.home_files(home).values()}
    return all_rows(), files, sorted(path.name for path in home.glob(".*"))


def changed(folder, change):
    """A backup with good checksums, whose manifest and files `change` has had."""
    with zipfile.ZipFile(BACKUP) as original:
        files = {name: original.read(name) for name in original.namelist()}
    manifest = json.loads(files.pop("backup.json"))
    change(manifest, files)
    with zipfile.ZipFile(path := folder / "changed.zip", "w") as copy:
        for name, content in (files | {"backup.json": json.dumps(manifest)}).items():
            copy.writestr(name, content)
    return path


def running(statement):
    def change(manifest, files):
        with closing(sqlite3.connect(":memory:", isolation_level=None)) as database:
            database.deserialize(files[archive.DATABASE])
            database.execute(statement)
            files[archive.DATABASE] = database.serialize()

    return change


def test_a_backup_is_private_and_restores_elsewhere_to_the_same_rows_and_files(home, tmp_path, command):
    (home / "secret-key").write_text("The key")
    (home / "earlier-backup.zip").write_text("")
    Workspace.objects.filter(rules="ercot").update(source="/elsewhere/grid.json")
    rows, *files = contents(home)
    # A sign-in is not restored.
    SessionStore().create()
    # Another connection's write, which is under way, is neither waited for nor taken.
    with closing(sqlite3.connect(home / archive.DATABASE)) as writer:
        writer.execute("DELETE FROM market_alarm")
        status, output, _ = command("backup", path := tmp_path / "copy.zip")
    assert (status, stat.S_IMODE(path.stat().st_mode), "/elsewhere/grid.json" in output) == (0, 0o600, True)
    assert "exists already" in command("backup", path)[2]

    with at_home(tmp_path / "other") as other:
        assert "/elsewhere/grid.json, which is missing" in command("restore", path)[1]
        rows["market_workspace"] = rows["market_workspace"].replace(str(home), str(other))
        assert contents(other) == (rows, *files)
        assert not (other / "earlier-backup.zip").exists()
        assert stat.S_IMODE((other / "secret-key").stat().st_mode) == 0o600


def test_restore_refuses_what_it_should_and_changes_nothing(home, tmp_path, command):
    before, whole = contents(home), BACKUP.read_bytes()

    def refusal(path, *flags):
        status, _, errors = command("restore", path, *flags)
        assert status == 2
        return errors

    assert "give --replace" in refusal(BACKUP)
    with sole_scheduler():
        assert "a market is running" in refusal(BACKUP, "--replace")
    assert "cannot be read" in refusal(tmp_path / "absent.zip", "--replace")
    middle = len(whole) // 2
    for content in (b"", b"Not a zip", whole[:middle], whole[:middle] + bytes(8) + whole[middle + 8 :]):
        (tmp_path / "damaged.zip").write_bytes(content)
        assert "damaged.zip: is damaged" in refusal(tmp_path / "damaged.zip", "--replace")
    later = "INSERT INTO django_migrations (app, name, applied) VALUES ('market', '9999_later', '2099-01-01')"
    for words, change in {
        "format 2 is newer": lambda manifest, _: manifest.update(format=2),
        "backup.json is not valid": lambda manifest, _: manifest.pop("files"),
        "drills/gas.toml": lambda _, files: files.pop("drills/gas.toml"),
        "has no place in": lambda m, files: (m["files"].append(n := "drills/../../x"), files.update({n: b""})),
        "its database is damaged": lambda _, files: files.update({archive.DATABASE: b"Not a database" * 99}),
        "holds no Basepoint data": running("DELETE FROM django_migrations"),
        "invalid foreign key": running("DELETE FROM market_bus"),
        "newer version, with migration market.9999_later": running(later),
    }.items():
        assert words in refusal(changed(tmp_path, change), "--replace")
    assert contents(home) == before


def test_a_failure_leaves_no_backup_and_undoes_a_restore(home, tmp_path, command, monkeypatch):
    before, rename = contents(home), Path.rename

    def fail(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch, pytest.raises(CommandError, match="was not written: No space"):
        patch.setattr(os, "fsync", fail)
        command("backup", tmp_path / "copy.zip")
    assert list(tmp_path.iterdir()) == [home]
    with monkeypatch.context() as patch, pytest.raises(CommandError, match="nothing was restored: No space"):
        # The very last step.
        is_last = lambda path: path.parts[-2:] == ("new", archive.DATABASE)  # noqa: E731
        patch.setattr(Path, "rename", lambda path, to: fail() if is_last(path) else rename(path, to))
        command("restore", BACKUP, "--replace")
    assert contents(home) == before


def test_replace_puts_a_backup_in_place_of_a_ruined_database_and_migrates_it(home, command, monkeypatch):
    load_disk = MigrationLoader.load_disk

    def with_a_later_one(loader):
        load_disk(loader)
        later = migrations.Migration("9999_later", "market")
        later.dependencies = [max(key for key in loader.disk_migrations if key[0] == "market")]
        later.operations = [migrations.AddField("announcement", "tone", models.TextField(default="plain"))]
        loader.disk_migrations["market", later.name] = later

    monkeypatch.setattr(MigrationLoader, "load_disk", with_a_later_one)
    connection.close()
    (home / archive.DATABASE).write_bytes(b"Ruined" * 999)
    assert command("restore", BACKUP, "--replace")[0] == 0
    with connection.cursor() as cursor:
        found = cursor.execute("SELECT tone, text FROM market_announcement WHERE text = 'Test'").fetchall()
    assert (found, (home / "drills" / "newer.toml").exists()) == ([("plain", "Test")], False)


@pytest.mark.long
def test_a_backup_goes_to_postgresql_and_back_and_its_market_runs_there(home, tmp_path, command, postgres, monkeypatch):
    def on_postgresql(*arguments):
        manage = [sys.executable, ROOT / "manage.py", *arguments]
        return subprocess.run(manage, env=demo.environment, capture_output=True, text=True)

    Workspace.objects.filter(kind="live").update(paused=False, speed=300)
    rows, *files = contents(home)
    command("backup", tmp_path / "first.zip")
    monkeypatch.setenv("BASEPOINT_DATABASE_URL", postgres.new_database())
    demo = Demo(tmp_path, "--system", Workspace.objects.get(kind="live").source.replace(str(home), f"{tmp_path}/data"))
    assert on_postgresql("restore", BACKUP).returncode == 0
    assert on_postgresql("restore", tmp_path / "first.zip", "--replace").returncode == 0
    assert on_postgresql("backup", tmp_path / "second.zip").returncode == 0
    command("restore", tmp_path / "second.zip", "--replace")
    assert contents(home) == (rows, *files)

    # New rows have to be numbered after the restored ones.
    demo.start()
    try:
        published = demo.published()
        demo.wait_for(lambda: demo.published() > published)
        assert "a market is running" in on_postgresql("restore", BACKUP, "--replace").stderr
        assert on_postgresql("backup", tmp_path / "third.zip").returncode == 0
    finally:
        demo.stop()
    assert "carries on from" in demo.output and "Traceback" not in demo.output
    assert command("restore", tmp_path / "third.zip", "--replace")[0] == 0
    assert Workspace.objects.get(kind="live").posting_set.count() > published
