"""Deleting a market's old days, a little at a time."""

import logging
from collections import Counter
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from threading import Event
from typing import Any

from django.conf import settings
from django.contrib.sessions.models import Session
from django.db import connection
from django.db.models import Exists, Max, Min, OuterRef, QuerySet

from market.clock import wall_now
from market.models import (
    AuditEntry,
    BilledInterval,
    Network,
    Posting,
    Pruning,
    Reading,
    Run,
    SignInLink,
    StoredCase,
    Workspace,
)
from market.operations.changes import changing
from market.settlement.statements import days_due
from market.upkeep.keeping import Keeping
from solver.formats import zone_named

logger = logging.getLogger(__name__)
MOST_DAYS = 36_500
BATCH_ROWS = 100
# A writer that waits for SQLite looks again every tenth of a second, and must find it free.
PAUSE_SECONDS = 0.11


def prune_hourly(stop: Event) -> None:
    """A duty of the leader's. A failure here is no reason to stop the market."""
    while not stop.is_set():
        try:
            prune_due(stop)
        except Exception:
            logger.exception("pruning failed, and will be tried again in an hour")
        # A server may drop a connection that is idle for so long.
        connection.close()
        stop.wait(3600)


def prune_due(stop: Event | None = None) -> None:
    """Prune by BASEPOINT_KEEP_DAYS, if that is set. What `stop` cuts short is finished the next time."""
    if settings.BASEPOINT_KEEP_DAYS and (deleted := +prune(settings.BASEPOINT_KEEP_DAYS, stop=stop)):
        logger.info("pruned %s", dict(deleted), extra={"event": "prune", "deleted": dict(deleted)})


def prune(keep_days: int, *, dry_run: bool = False, stop: Event | None = None) -> Counter[str]:
    """Keep each market's present day and `keep_days` before it, by its own clock. Counts what is deleted."""
    deleted = Counter(runs=0, postings=0, billed_intervals=0, readings=0)
    for workspace in Workspace.objects.filter(kind__in=[Workspace.Kind.LIVE, Workspace.Kind.SHELVED]).order_by("pk"):
        deleted.update(_prune_market(workspace, keep_days, dry_run, stop or Event()))
    unused: dict[str, QuerySet[Any]] = {
        "networks": Network.objects.filter(~Exists(StoredCase.objects.filter(network=OuterRef("pk")))).only("pk"),
        "sign_ins": Session.objects.filter(expire_date__lt=wall_now()),
        "sign_in_links": SignInLink.objects.filter(expires_at__lt=wall_now()),
    }
    deleted.update({name: rows.count() if dry_run else rows.delete()[0] for name, rows in unused.items()})
    return deleted


def _prune_market(workspace: Workspace, keep_days: int, dry_run: bool, stop: Event) -> dict[str, int]:
    before = _first_kept(workspace, keep_days)
    runs = Run.objects.filter(workspace=workspace)
    # A long solve is recorded after runs that began later, so the old runs end at the first that is not.
    # Naming the kinds lets the database use its index.
    first_new = runs.filter(kind__in=Run.Kind.values, start__gte=before).aggregate(first=Min("pk"))["first"]
    last_old = (runs.filter(pk__lt=first_new) if first_new else runs).aggregate(last=Max("pk"))["last"]
    if last_old is None or not (dry_run or _close_days(workspace, keep_days, before)):
        return {}
    keeping = Keeping(workspace, last_old)
    postings = Posting.objects.filter(workspace=workspace, run__lte=last_old)
    readings = Reading.objects.filter(workspace=workspace, at__lt=before)
    shown = readings.filter(at__in=postings.filter(pk__in=keeping.postings).values("start"))
    # In this order, whatever is left after an interruption refers only to what is left.
    old: dict[str, tuple[QuerySet[Any], set[int]]] = {
        "billed_intervals": (BilledInterval.objects.filter(workspace=workspace, start__lt=before), set()),
        "postings": (postings, keeping.postings),
        "runs": (runs.filter(pk__lte=last_old), keeping.runs),
        "readings": (readings, set(shown.values_list("pk", flat=True))),
    }
    if dry_run:
        return {name: len(_keys(rows, kept)) for name, (rows, kept) in old.items()}
    return {name: _delete(workspace, rows, kept, keeping.refresh, stop) for name, (rows, kept) in old.items()}


def _first_kept(workspace: Workspace, keep_days: int) -> datetime:
    """A local midnight. A day that is still being billed, or whose statements are out of date, is not old yet."""
    days: list[date] = [workspace.local(workspace.reached).date() - timedelta(days=keep_days), *days_due(workspace)]
    if billed := BilledInterval.objects.filter(workspace=workspace).aggregate(last=Max("start"))["last"]:
        days.append(workspace.local(billed).date())
    return datetime.combine(min(days), time(), zone_named(workspace.timezone)).astimezone(UTC)


def _close_days(workspace: Workspace, keep_days: int, before: datetime) -> bool:
    """From now on their prices cannot be corrected. False if one has just been, so that its day must wait."""
    if Pruning.objects.filter(workspace=workspace, before__gte=before).exists():
        return True
    with changing(workspace):
        if _first_kept(workspace, keep_days) < before:
            return False
        pruning, _ = Pruning.objects.get_or_create(workspace=workspace, defaults={"before": before})
        pruning.before = max(pruning.before, before)
        pruning.save()
        AuditEntry.objects.create(
            workspace=workspace,
            at=workspace.clock.now(),
            wall_time=wall_now(),
            actor="retention",
            action="pruned runs",
            item=f"Before {workspace.local(before):%d %b %Y}",
            after={"keep_days": keep_days},
        )
    return True


def _keys(rows: QuerySet[Any], kept: set[int]) -> list[int]:
    return sorted(set(rows.values_list("pk", flat=True)) - kept)


def _delete(workspace: Workspace, rows: QuerySet[Any], kept: set[int], refresh: Callable[[], None], stop: Event) -> int:
    """`refresh` may add to `kept`. It is called while the workspace is held, so nothing is named and then deleted."""
    keys, count = _keys(rows, kept), 0
    for first in range(0, len(keys), BATCH_ROWS):
        if stop.wait(PAUSE_SECONDS):
            break
        with changing(workspace):
            refresh()
            batch = rows.model.objects.filter(pk__in=set(keys[first : first + BATCH_ROWS]) - kept)
            count += batch.only("pk").delete()[1].get(rows.model._meta.label, 0)
    return count
