"""Moving all rows between the configured database and a SQLite file, at whichever migrations they have reached."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any

from django.apps import apps
from django.core.management import CommandError, call_command
from django.core.management.color import no_style
from django.db import DEFAULT_DB_ALIAS, Error, connection, connections, transaction
from django.db.backends.base.base import BaseDatabaseWrapper
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.loader import MigrationLoader
from django.db.migrations.recorder import MigrationRecorder
from django.db.models import Model
from django.db.utils import ConnectionHandler

from market.home import sqlite_settings
from solver import CaseError

# App and name.
Migration = tuple[str, str]
# A save case of a large grid takes megabytes.
_ROWS_AT_ONCE = 50


@contextmanager
def reporting_errors(outcome: str) -> Iterator[None]:
    """For a command: a full disk or an unreachable database is no fault of the program."""
    try:
        yield
    except (Error, sqlite3.Error, OSError) as error:
        raise CommandError(f"{outcome}: {error}") from None


def embedded_file() -> Path | None:
    return Path(connection.settings_dict["NAME"]) if connection.vendor == "sqlite" else None


def applied_migrations() -> set[Migration]:
    # Connecting would make the file.
    if (file := embedded_file()) and not file.exists() and not connection.is_in_memory_db():  # type: ignore[attr-defined]
        return set()
    return set(MigrationRecorder(connection).applied_migrations())


@cache
def needed_migrations() -> frozenset[Migration]:
    return frozenset(MigrationLoader(None).graph.nodes)


def check_migrations(name: str) -> set[Migration]:
    """Those of the database in use, which must be Basepoint's, and of no later version."""
    applied = applied_migrations()
    if not any(app == "market" for app, _ in applied):
        raise CaseError(f"{name}: holds no Basepoint data")
    if unknown := applied - known_migrations():
        raise CaseError(f"{name}: is of a newer version, with migration {'.'.join(min(unknown))}; upgrade Basepoint")
    return applied


def known_migrations() -> set[Migration]:
    found = MigrationLoader(None).disk_migrations
    return {key for own, migration in found.items() for key in (own, *migration.replaces)}


def require_current() -> None:
    if needed_migrations() - check_migrations(described()):
        raise CaseError(f"{described()}: is of an earlier version; run `basepoint migrate` first")


def described() -> str:
    return str(embedded_file() or f"database {connection.settings_dict['NAME']}")


@contextmanager
def opened(path: Path) -> Iterator[BaseDatabaseWrapper]:
    """A SQLite file. Once it is closed, all is in that one file."""
    with closing(ConnectionHandler({DEFAULT_DB_ALIAS: sqlite_settings(path)})[DEFAULT_DB_ALIAS]) as database:
        yield database


@contextmanager
def using(database: BaseDatabaseWrapper) -> Iterator[None]:
    """In place of the configured one, in this thread, so that no migration can touch that by mistake."""
    configured = connections[DEFAULT_DB_ALIAS]
    connections[DEFAULT_DB_ALIAS] = database
    try:
        yield
    finally:
        connections[DEFAULT_DB_ALIAS] = configured


def snapshot(path: Path) -> None:
    """Write the configured database to a new SQLite file, as it is at one moment. Writers are not held up."""
    applied = check_migrations(described())
    if connection.vendor == "sqlite":
        with connection.cursor() as cursor:
            cursor.execute("VACUUM INTO %s", [str(path)])
        return
    source = connections[DEFAULT_DB_ALIAS]
    with transaction.atomic(), source.cursor() as cursor:
        cursor.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY")
        with opened(path) as target, using(target):
            executor = MigrationExecutor(target)
            nodes = executor.loader.graph.node_map
            # Naming one that another depends on would ask to go back to it.
            last = [key for key in applied & set(nodes) if not any(each.key in applied for each in nodes[key].children)]
            state = executor.migrate(sorted(last))
            with transaction.atomic():
                _copy(state.apps.get_models(include_auto_created=True), source, target)


def load(path: Path) -> None:
    """Replace all of Basepoint's tables in PostgreSQL by those of an up-to-date file. Call it inside a transaction."""
    target, models = connections[DEFAULT_DB_ALIAS], list(apps.get_models(include_auto_created=True))
    # By their names, as they may have been made by any version.
    ours = ("django_", *(f"{app.label}_" for app in apps.get_app_configs() if app.models))
    with target.cursor() as cursor:
        for table in (name for name in target.introspection.table_names() if name.startswith(ours)):
            cursor.execute(f"DROP TABLE {target.ops.quote_name(table)} CASCADE")
    call_command("migrate", verbosity=0, interactive=False)
    with opened(path) as source:
        _copy(models, source, target)
    with target.cursor() as cursor:
        for statement in target.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)


def _copy(models: Iterable[type[Model]], source: BaseDatabaseWrapper, target: BaseDatabaseWrapper) -> None:
    """Foreign keys are checked at the end of the transaction, so the order of tables does not matter."""
    models = [model for model in models if model._meta.managed and not model._meta.proxy]
    with target.cursor() as cursor:
        # Migrations may have made rows of their own.
        for model in models:
            cursor.execute(f"DELETE FROM {target.ops.quote_name(model._meta.db_table)}")
        for model in models:
            fields: list[Any] = list(model._meta.local_concrete_fields)
            table, *columns = map(target.ops.quote_name, [model._meta.db_table, *(field.column for field in fields)])
            insert = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join(['%s'] * len(columns))})"
            query = model._base_manager.order_by("pk").values_list(*(field.attname for field in fields)).query
            rows = query.get_compiler(connection=source).results_iter(chunked_fetch=True, chunk_size=_ROWS_AT_ONCE)
            while batch := list(islice(rows, _ROWS_AT_ONCE)):
                prepared = [[f.get_db_prep_save(v, target) for f, v in zip(fields, row, strict=True)] for row in batch]
                cursor.executemany(insert, prepared)
