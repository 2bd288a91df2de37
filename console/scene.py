"""A workspace at one moment, whoever looks at it. Each part is read once, for all the pages that are then drawn."""

from collections.abc import Callable, Hashable
from datetime import datetime, timedelta
from functools import cached_property
from time import monotonic
from typing import Any, TypeVar

from django.db.models import QuerySet

from console.access import open_workspace
from console.dispatch import Dispatch
from market.clock import TICK
from market.models import (
    Alarm,
    Bid,
    Bus,
    Outage,
    Posting,
    Reading,
    Telemetry,
    Transition,
    Unit,
    Workspace,
)
from market.operations import playback, registry, store
from market.operations.postings import latest_commitment, latest_posting
from market.prepared import prepared
from solver import SaveCase

T = TypeVar("T")
HISTORY = timedelta(hours=6)


class Scene:
    """Pages reach it through a `Viewer`, which leaves out what its account may not see."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.now, self.read_at = workspace, workspace.clock.now(), monotonic()
        # The latest time of anything to be shown. What people do is stamped between the market's minutes.
        self.until = workspace.reached + TICK - timedelta.resolution * bool(workspace.as_of_run)
        self._made: dict[Hashable, Any] = {}

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """`key` must name all that the answer depends on, besides this scene."""
        if key not in self._made:
            self._made[key] = make()
        return self._made[key]

    @cached_property
    def units(self) -> list[Unit]:
        return list(registry.units(self.workspace).shared())

    @cached_property
    def buses(self) -> list[Bus]:
        return list(registry.buses(self.workspace).shared())

    @cached_property
    def bids(self) -> list[Bid]:
        """Those in force."""
        return list(_standing_bids(self.workspace, self.workspace.reached).shared())

    @cached_property
    def readings(self) -> list[Reading]:
        return list(_readings(self.workspace, self.now - HISTORY, self.workspace.reached))

    @cached_property
    def history(self) -> list[Posting]:
        """It ends with `posting`, even if another is published while the page is being drawn."""
        return list(_postings(self.workspace, self.now - HISTORY, self.posting)) if self.posting else []

    def transitions(self, since: datetime) -> list[Transition]:
        """In playback, only those that were given by then and never withdrawn."""

        def read() -> list[Transition]:
            changes = list(_transitions(self.workspace, since, self.workspace.last_run_seen))
            for change in changes if self.workspace.as_of_run else ():
                change.done = change.at < self.workspace.reached
            return changes

        return self.once((_transitions, since), read)

    @cached_property
    def telemetry(self) -> Telemetry:
        if self.workspace.as_of_run and self.posting:
            return playback.telemetry_at(self.posting)
        return Telemetry.as_seen(self.workspace)

    @cached_property
    def alarms(self) -> list[Alarm]:
        """Those that are open, the newest first."""
        if not self.workspace.as_of_run:
            return sorted(_open_alarms(self.workspace), key=lambda alarm: -alarm.pk)
        alarms = Alarm.objects.filter(workspace=self.workspace).order_by("-pk")
        raised = alarms.filter(raised_at__lte=self.until).exclude(renewed_at__lte=self.until)
        then = list(raised.exclude(returned_at__lte=self.until, acknowledged_at__lte=self.now))
        for alarm in then:
            alarm.returned_at = alarm.returned_at if alarm.returned_at and alarm.returned_at <= self.until else None
            alarm.acknowledged_at = (
                alarm.acknowledged_at if alarm.acknowledged_at and alarm.acknowledged_at <= self.now else None
            )
            alarm.shelved_until = alarm.renewed_at = None
        return then

    @cached_property
    def outages(self) -> list[Outage]:
        return list(Outage.objects.known_to(self.workspace).in_force(self.workspace.reached))

    @cached_property
    def posting(self) -> Posting | None:
        return latest_posting(self.workspace)

    @cached_property
    def dispatch(self) -> Dispatch | None:
        return Dispatch(self.posting, store.cached(self.posting.source)) if self.posting else None

    @cached_property
    def commitment(self) -> SaveCase | None:
        """The last good RTC."""
        return store.cached(run) if (run := latest_commitment(self.workspace)) else None


class Scenes(dict[str, Scene]):
    """By slug, each opened when it is first asked for."""

    def __missing__(self, slug: str) -> Scene:
        return self.setdefault(slug, Scene(open_workspace(slug)))


@prepared
def _standing_bids(workspace: Workspace, moment: datetime) -> QuerySet[Bid]:
    return Bid.objects.standing(workspace, moment)


@prepared
def _readings(workspace: Workspace, since: datetime, until: datetime) -> QuerySet[Reading]:
    return Reading.objects.filter(workspace=workspace, at__gte=since, at__lte=until, is_lost=False).order_by("at")


@prepared
def _postings(workspace: Workspace, since: datetime, last: Posting) -> QuerySet[Posting]:
    return Posting.objects.filter(workspace=workspace, start__gte=since, pk__lte=last).order_by("start", "pk")


@prepared
def _transitions(workspace: Workspace, since: datetime, last_run: int) -> QuerySet[Transition]:
    changes = Transition.objects.filter(unit__workspace=workspace, at__gte=since, run__lte=last_run)
    return changes.select_related("unit").order_by("at", "unit_id")


@prepared
def _open_alarms(workspace: Workspace) -> QuerySet[Alarm]:
    """In the order of the index of open ones. In any other, the database goes through the closed ones too."""
    return Alarm.objects.open().filter(workspace=workspace).order_by("source", "key")
