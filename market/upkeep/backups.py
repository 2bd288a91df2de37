"""Backing up all that is stored, and putting it back."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session as SignIn
from django.core.management import call_command
from django.db import DatabaseError, connection, transaction

from market.cluster.leadership import sole_scheduler
from market.models import Leadership, SignInLink, Workspace
from market.operations.systems import SAVE_CASE
from market.upkeep import archive, databases
from solver import CaseError
from solver.formats.sources import RTS_GMLC

_SYSTEMS = "systems"


def back_up(path: Path) -> list[str]:
    """The file appears whole or not at all. Gives the files that markets read, which are not Basepoint's to keep."""
    if path.exists() or path.is_symlink():
        raise CaseError(f"{path}: exists already, and a backup replaces nothing")
    if not path.parent.is_dir():
        raise CaseError(f"{path}: cannot be written: there is no folder {path.parent}")
    with TemporaryDirectory(prefix=".basepoint-", dir=path.parent) as scratch:
        database, whole = Path(scratch).resolve() / archive.DATABASE, Path(scratch) / "backup"
        databases.snapshot(database)
        # After the database: a system is on disk before any market names it, and stays while one does.
        files = archive.home_files(settings.BASEPOINT_HOME)
        archive.write(whole, {archive.DATABASE: database} | files)
        outside = _outside(settings.BASEPOINT_HOME)
        whole.replace(path)
    return outside


def restore(path: Path, *, replace: bool) -> tuple[archive.Manifest, list[str]]:
    """All is unpacked, checked and migrated aside, and only then takes the place of what was there."""
    home = settings.BASEPOINT_HOME
    home.mkdir(mode=0o700, parents=True, exist_ok=True)
    with sole_scheduler(), TemporaryDirectory(prefix=".restore-", dir=home) as scratch:
        if not replace and (held := _held(home)):
            raise CaseError(f"{held} holds data already; give --replace to lose it")
        new, old = Path(scratch) / "new", Path(scratch) / "old"
        new.mkdir()
        old.mkdir()
        manifest = archive.unpack(path, new)
        outside = _make_ready(path, new, home)
        _put_in_place(new, old, home)
    return manifest, outside


def move_systems(home: Path, keys: Iterable[str]) -> None:
    """Have the markets on these imported systems read them under `home`, wherever that was before."""
    folders = {(_SYSTEMS, key): home / _SYSTEMS / key for key in keys}
    for key, source in Workspace.objects.values_list("pk", "source"):
        # It splits at either kind of slash.
        if folder := folders.get(PureWindowsPath(source).parts[-2:]):  # type: ignore[arg-type]
            Workspace.objects.filter(pk=key).update(source=str(folder))


def _held(home: Path) -> str:
    """What a restore would overwrite, if anything."""
    if folders := {name.partition("/")[0] for name in archive.home_files(home) if "/" in name}:
        return str(home / min(folders))
    try:
        tables = connection.introspection.table_names() if databases.applied_migrations() else []
        has_rows = any(model._meta.db_table in tables and model.objects.exists() for model in (Workspace, User))
    except DatabaseError:
        if not databases.embedded_file():
            raise
        # It is damaged, but may yet be worth something.
        has_rows = True
    return databases.described() * has_rows


def _make_ready(path: Path, new: Path, home: Path) -> list[str]:
    with databases.opened(new / archive.DATABASE) as database, databases.using(database):
        try:
            with database.cursor() as cursor:
                cursor.execute("PRAGMA quick_check(1)")
                if (finding := cursor.fetchone()[0]) != "ok":
                    raise DatabaseError(finding)
            databases.check_migrations(str(path))
            database.check_constraints()
        except DatabaseError as error:
            raise CaseError(f"{path}: its database is damaged: {error}") from None
        call_command("migrate", verbosity=0, interactive=False)
        move_systems(home, (folder.name for folder in (new / _SYSTEMS).glob("*")))
        Leadership.objects.update(holder="", seen_at=None)
        # Any of them may have been ended since.
        SignIn.objects.all().delete()
        SignInLink.objects.all().delete()
        return _outside(home)


def _put_in_place(new: Path, old: Path, home: Path) -> None:
    places = {name: home / name for name in archive.HOME_ENTRIES}
    if not (new / "secret-key").exists():
        del places["secret-key"]
    with ExitStack() as undo:
        if file := databases.embedded_file():
            connection.close()
            # The old database's log must never be found beside the new one.
            _swap(
                places | {archive.DATABASE + end: Path(f"{file}{end}") for end in ("-wal", "-shm", "")}, new, old, undo
            )
        else:
            with transaction.atomic():
                databases.load(new / archive.DATABASE)
                _swap(places, new, old, undo)
        undo.pop_all()


def _swap(places: dict[str, Path], new: Path, old: Path, undo: ExitStack) -> None:
    for name, place in places.items():
        for origin, target in ((place, old / name), (new / name, place)):
            if origin.exists():
                origin.rename(target)
                undo.callback(target.rename, origin)


def _outside(home: Path) -> list[str]:
    sources = set(Workspace.objects.values_list("source", flat=True)) - {RTS_GMLC, SAVE_CASE}
    return sorted(source for source in sources if Path(source).parent != home / _SYSTEMS)
