"""Reading a system, and opening a workspace for it."""

import hashlib
from datetime import UTC, datetime
from pathlib import Path
from typing import Self

from django.db import transaction
from pydantic_core import to_json

from market.clock import wall_now
from market.feed.forks import as_forked
from market.forecasting.series import Series
from market.models import Workspace
from market.operations import store
from market.operations.ercot import loading as ercot_loading
from market.operations.loading import load_system, simplifications
from market.operations.overlay import MarketSystem, with_overlay
from solver import CaseError, SaveCase
from solver.formats import read_system, zone_named
from solver.formats.sources import RTS_GMLC, system_of
from solver.rules import as_solved

# In place of a location, for a workspace whose system is the case of its first run.
SAVE_CASE = "save case"


class Source:
    """A system read from its files, with its overlay, and checked against the rules that it is to run under."""

    def __init__(self, name: str, rules: str | None = None) -> None:
        location = name if name == RTS_GMLC else str(Path(name).resolve())
        self._take(with_overlay(read_system(name), rules), location)
        _LAST_READ[self.location, self.rules] = _SOURCES[self.location, self.rules, self.fingerprint] = self

    @classmethod
    def of_save_case(cls, saved: SaveCase) -> Self:
        """Its case as the system, with no participants but one."""
        source, case = cls.__new__(cls), as_solved(saved.case, saved.result).model_copy(update={"day_ahead": None})
        source._take(MarketSystem(system_of(case)), SAVE_CASE)
        return source

    def require_series(self, start: datetime, end: datetime, named: str) -> None:
        if (span := self.system.span) and not span[0] <= start < end <= span[1]:
            first, last = (f"{moment.astimezone(zone_named(self.system.timezone)):%Y-%m-%d %H:%M}" for moment in span)
            raise CaseError(f"{self.location}: {named} must lie within its time series, {first} to {last}")

    def _take(self, market_system: MarketSystem, location: str) -> None:
        self.market_system, self.location = market_system, location
        self.system = self.market_system.system
        self.rules = self.system.case.rules
        self.series = Series(self.system)
        # Of what the time series refer to. Anything else may be edited in the console, or differ between versions.
        case = self.system.case
        known = [[bus.id for bus in case.buses], [resource.id for resource in case.resources]]
        whole = [case.to_dict(without=["assumptions"]), self.system.standing]
        self.fingerprint = hashlib.sha256(to_json(known if location == RTS_GMLC else whole)).hexdigest()


# Reading a system takes seconds, and a file may have changed since its market was loaded.
_LAST_READ: dict[tuple[str, str], Source] = {}
_SOURCES: dict[tuple[str, str, str], Source] = {}


def source_at(location: str, rules: str) -> Source:
    return _LAST_READ.get((location, rules)) or Source(location, rules)


def source_of(workspace: Workspace) -> Source:
    """As it was loaded. Another process may have loaded it from a newer file than this one has read."""
    location, rules = workspace.source, workspace.rules
    source = _SOURCES.get((location, rules, workspace.fingerprint)) or Source(location, rules)
    if source.fingerprint != workspace.fingerprint:
        raise CaseError(f"{location}: has changed since {workspace.name} was loaded from it")
    return source


def series_of(workspace: Workspace) -> Series:
    if workspace.source != SAVE_CASE:
        return as_forked(workspace, source_of(workspace).series)
    return Source.of_save_case(store.cached(workspace.run_set.earliest("pk"))).series


@transaction.atomic
def open_live(
    source: Source, start: datetime, *, fresh: bool = False, resumed: Workspace | None = None, is_fed: bool = False
) -> tuple[Workspace, bool]:
    """The live workspace for this system, and whether it is new. Another system's is shelved, never deleted.

    A fed market is never resumed as a simulated one, nor the reverse.
    """
    candidates = Workspace.objects.filter(kind__in=[Workspace.Kind.LIVE, Workspace.Kind.SHELVED])
    same = candidates.filter(source=source.location, fingerprint=source.fingerprint, rules=source.rules, is_fed=is_fed)
    resumed = resumed or (None if fresh else same.order_by("kind", "-pk").first())
    for other in candidates.filter(kind=Workspace.Kind.LIVE).exclude(pk__in=[resumed.pk] if resumed else []):
        other.kind, other.slug = Workspace.Kind.SHELVED, f"shelved-{other.pk}"
        other.save(update_fields=["kind", "slug"])
    if resumed is None:
        return create_workspace(source, start, Workspace.LIVE_SLUG, Workspace.Kind.LIVE), True
    resumed.kind, resumed.slug = Workspace.Kind.LIVE, Workspace.LIVE_SLUG
    resumed.save(update_fields=["kind", "slug"])
    return resumed, False


@transaction.atomic
def create_workspace(source: Source, start: datetime, slug: str, kind: str, seed: int = 0) -> Workspace:
    case, start = source.system.case, start.astimezone(UTC)
    workspace = Workspace.objects.create(
        slug=slug,
        kind=kind,
        name=(case.name or Path(source.location).stem)[:200],
        rules=source.rules,
        timezone=source.system.timezone,
        source=source.location,
        fingerprint=source.fingerprint,
        assumptions=[*case.assumptions, *simplifications(case), *ercot_loading.left_out(case)],
        settings=case.settings.model_dump(mode="json", exclude_unset=True),
        emergency_limits=case.emergency_limits,
        has_network=case.branches is not None,
        secures_every_branch=case.contingencies == "all",
        seed=seed,
        clock_market_time=start,
        clock_wall_time=wall_now(),
        reached=start,
    )
    load_system(workspace, source.market_system, source.series)
    return workspace
