"""Keeps audit entries as they were written."""

from typing import Any

from django.core.exceptions import PermissionDenied
from django.db import connections

from market.models import AuditEntry, Workspace

_TABLE, _TRIGGER = AuditEntry._meta.db_table, "audit_entry_stands"
_WORDS = "an audit entry cannot be changed"
_SQLITE = f"""
    CREATE TRIGGER IF NOT EXISTS {_TRIGGER} BEFORE UPDATE ON {_TABLE} BEGIN SELECT RAISE(ABORT, '{_WORDS}'); END
"""
_POSTGRESQL = f"""
    DO $$ BEGIN
        IF NOT EXISTS (SELECT FROM pg_trigger WHERE tgname = '{_TRIGGER}' AND tgrelid = '{_TABLE}'::regclass) THEN
            CREATE OR REPLACE FUNCTION {_TRIGGER}() RETURNS trigger LANGUAGE plpgsql
                AS 'BEGIN RAISE integrity_constraint_violation USING MESSAGE = ''{_WORDS}''; END';
            CREATE TRIGGER {_TRIGGER} BEFORE UPDATE ON {_TABLE} FOR EACH ROW EXECUTE FUNCTION {_TRIGGER}();
        END IF;
    END $$
"""
_REAL = (Workspace.Kind.LIVE, Workspace.Kind.SHELVED)


def refuse_updates(using: str, **kwargs: Any) -> None:
    """After every migration rather than in one, because SQLite loses a table's triggers whenever it is altered."""
    connection = connections[using]
    if _TABLE in connection.introspection.table_names():
        with connection.cursor() as cursor:
            cursor.execute(_SQLITE if connection.vendor == "sqlite" else _POSTGRESQL)


def refuse_deletion(instance: AuditEntry, origin: Any, **kwargs: Any) -> None:
    """An entry goes only with its whole workspace, and never a real market's."""
    if getattr(origin, "model", type(origin)) is not Workspace or instance.workspace.kind in _REAL:
        raise PermissionDenied("An audit entry cannot be deleted.")
