"""A line in the log for each run and each audited change, once it has been committed."""

import logging
from typing import Any

from django.db import transaction
from django.db.models.signals import post_save

from market.models import AuditEntry, Run

logger = logging.getLogger(__name__)


def listen() -> None:
    post_save.connect(_run_saved, Run)
    post_save.connect(_change_saved, AuditEntry)


def _run_saved(instance: Run, created: bool, **_: Any) -> None:
    if created and logger.isEnabledFor(logging.INFO):
        run = instance
        fields = {name: getattr(run, name) for name in ("kind", "role", "mode", "trigger", "status", "error")}
        fields |= {"event": "run", "run": run.pk, "market_time": run.start, "seconds": round(run.seconds, 3)}
        _log(run, f"{run}: {run.status} in {run.seconds:.2f} s", fields)


def _change_saved(instance: AuditEntry, created: bool, **_: Any) -> None:
    """The values before and after stay in the audit trail, as they may be a participant's bids."""
    if created and logger.isEnabledFor(logging.INFO):
        entry = instance
        fields = {name: getattr(entry, name) for name in ("actor", "action", "item")}
        fields |= {"event": "change", "entry": entry.pk, "market_time": entry.at}
        # Quoted, so that a line break in a name cannot forge a line.
        _log(entry, f"{entry.actor!r} {entry.action}: {entry.item!r}", fields)


def _log(row: Run | AuditEntry, words: str, fields: dict[str, Any]) -> None:
    slug = row.workspace.slug
    transaction.on_commit(lambda: logger.info("%s: %s", slug, words, extra=fields | {"workspace": slug}), robust=True)
