"""Copying a workspace, as it stood at one of its runs, into another."""

from collections.abc import Iterable
from copy import copy
from datetime import datetime, timedelta
from typing import Any

from django.db import models

from market import models as stored
from market.clock import TICK
from market.feed.forks import keep_series
from market.models import Fault, Outage, Posting, Run, Workspace
from market.models.workspace import InWorkspace
from market.operations import store
from market.operations.alarms import reconcile
from market.operations.conditions import of_outages
from market.operations.playback import telemetry_at
from market.operations.postings import latest_commitment
from market.operations.systems import series_of
from market.training.faults import OUTAGE_KINDS

# In an order in which each comes after what it refers to.
_WHOLE = ("Bus", "Branch", "DcLine", "Interface", "Contingency", "SuppliedLimit", "Unit", "Plan")
_WHOLE_TOO = ("ReserveRequirement", "Proxy")
_RECENT = timedelta(hours=1)


def fork(then: Workspace, posting: Posting, **changes: Any) -> Workspace:
    """`then` and `posting` come from `playback.as_of`. Settings, plans and reserve curves are today's."""
    now, last_run, saved = posting.start, then.as_of_run, store.cached(posting.source)
    workspace = copy(then)
    vars(workspace).update(changes, id=None, as_of_run=None, dispatch_state="", revision=0, ends_at=None, is_fed=False)
    workspace.save(force_insert=True)
    copier = _Copier(workspace)

    def rows(name: str) -> Any:
        return getattr(stored, name).objects.filter(workspace=then.pk).order_by("pk")

    for name in (*_WHOLE, *_WHOLE_TOO):
        copier.copy(rows(name))
    for name in ("Transaction", "Term"):
        copier.copy(rows(name).exclude(submission__at__gte=now + TICK))
    copier.copy(rows("Bid").filter(submitted_at__lt=now + TICK))
    copier.copy(rows("DemandCall").filter(start__lte=now, end__gt=now))
    outages = stored.Outage.objects.known_to(then).not_over(now)
    copier.copy(outages, entered_after_run=0)
    _copy_faults(copier, rows("Fault").exclude(until__lt=now - _RECENT), outages, now)
    for name in ("Override", "LimitChange"):
        in_force = getattr(stored, name).objects.in_force(then)
        copier.copy(in_force, set_after_run=0, cleared_at=None, cleared_by="", cleared_after_run=None)

    base = rows("Run").filter(kind=Run.Kind.SCUC, role="", pk__lte=last_run).exclude(status="failed").last()
    kept = {
        run.pk for run in (base, latest_commitment(then), posting.run, posting.source, posting.reserve_source) if run
    }
    days = stored.MarketDay.objects.posted(then).filter(end__gt=now)
    kept |= {day.run_id for day in days if day.run_id}
    copier.copy(rows("Run").filter(pk__in=kept))
    copier.fallback_run = copier.keys[Run, posting.run_id]
    copier.copy(stored.StoredCase.objects.filter(run__in=kept))
    last_bids = [new for (model, _), new in copier.keys.items() if model is stored.Bid]
    copier.copy(days, posted_after_run=0, last_bid=max(last_bids, default=0))
    if (issue := stored.LoadForecast.objects.in_force(then)) and issue.model:
        copier.copy([issue.model])
        copier.copy([issue], issued_after_run=0)
    copier.copy(rows("LongStart").filter(began_at__lte=now))
    hours = rows("ContractHour").exclude(term__submission__at__gte=now + TICK)
    copier.copy(hours.filter(start__gt=now - _RECENT, start__lte=now + _RECENT))
    copier.copy([posting])
    copier.copy(posting.constraints.all())
    copier.copy(rows("Transition").filter(run__lte=last_run, at__gte=now), done=False)
    copier.copy(rows("Award").filter(run__lte=last_run, start__gte=now - _RECENT))
    copier.copy(rows("CorrectiveAction").filter(run__lte=last_run, at__gte=now - _RECENT))

    if then.is_fed:
        keep_series(then, workspace, series_of(then), posting.source)
    copier.copy(stored.ForkedSeries.objects.filter(workspace=then.pk))

    telemetry = telemetry_at(posting)
    telemetry.workspace = workspace
    telemetry.save()
    _schedule_as_dispatched(workspace, saved.result.online.iloc[posting.source_interval].to_dict())
    reconcile(workspace, "outages", of_outages(stored.Outage.objects.in_force(now).filter(workspace=workspace)))
    return workspace


def _copy_faults(copier: "_Copier", faults: Iterable[Fault], outages: Iterable[Outage], now: datetime) -> None:
    """A fork of a session meets what the session was to meet."""
    forced = {(str(outage), outage.start) for outage in outages if outage.is_forced}
    for fault in faults:
        is_due = fault.at == now and fault.kind in OUTAGE_KINDS and (fault.item, now) not in forced
        copier.copy([fault], at=fault.at + TICK * is_due, has_struck=fault.at <= now and not is_due)


def _schedule_as_dispatched(workspace: Workspace, online: dict[Any, Any]) -> None:
    """A unit that no run starts or stops keeps its own state, whatever an outage made of it."""
    committed = list(stored.Unit.objects.filter(workspace=workspace, start_minutes__isnull=False))
    for unit in committed:
        unit.scheduled_online = bool(online[unit.code])
    stored.Unit.objects.bulk_update(committed, ["scheduled_online"])


class _Copier:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        # By model and old key.
        self.keys: dict[tuple[type[models.Model], int], int] = {}
        # It stands in for the runs that are not copied.
        self.fallback_run: int | None = None

    def copy(self, originals: Iterable[models.Model], **changes: Any) -> None:
        originals = list(originals)
        copies = [self._copy_of(row, changes) for row in originals]
        if copies:
            type(copies[0])._default_manager.bulk_create(copies)
        self.keys |= {(type(old), old.pk): new.pk for old, new in zip(originals, copies, strict=True)}

    def _copy_of(self, row: models.Model, changes: dict[str, Any]) -> models.Model:
        values = {
            field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields if field.name != "id"
        }
        for field in row._meta.concrete_fields:
            target, key = field.related_model, values.get(field.attname)
            if target is Workspace:
                values[field.attname] = self._workspace.pk
            elif key is not None and isinstance(target, type) and issubclass(target, InWorkspace):
                values[field.attname] = self.keys.get((target, key), self.fallback_run if target is Run else None)
        return type(row)(**values | changes)
