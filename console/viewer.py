"""One person's look at one workspace: who they are, what they asked for, and the market as it stands."""

from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.http import QueryDict
from django.urls import reverse

from console.access import PLAYBACK, row_key
from market.access import Right, acting_in, may, visible_units
from market.clock import TICK
from market.models import Account, Alarm, Bid, Outage, Posting, Reading, Run, Telemetry, Transition, Unit, Workspace
from market.operations import playback, store
from market.operations.postings import Values, latest_commitment, latest_posting
from solver import SaveCase
from solver.explain.solved import Solved

HISTORY = timedelta(hours=6)


class Viewer:
    def __init__(self, account: Account, workspace: Workspace, path: str = "", query: QueryDict | None = None) -> None:
        self.account = account = acting_in(account, workspace)
        self.workspace, self.path, self.query = workspace, path, query or QueryDict()
        self.now, self.home_slug = workspace.clock.now(), workspace.slug.partition(PLAYBACK)[0]
        # The latest time of anything to be shown. What people do is stamped between the market's minutes.
        self.until = workspace.reached + TICK - timedelta.resolution * bool(workspace.as_of_run)
        # For templates: {% if viewer.can.OVERRIDE %}
        self.can = {right.name: may(account, right) for right in Right}
        self._paths: dict[str, str] = {}

    def may(self, right: Right) -> bool:
        return self.can[right.name]

    def url(self, name: str, identifier: object = None) -> str:
        """Items are named in the query, where any character of an id is safe."""
        if name not in self._paths:
            self._paths[name] = reverse(name, args=[self.workspace.slug])
        return self._paths[name] + ("" if identifier is None else "?" + urlencode({"id": identifier}))

    def url_in(self, slug: str, name: str, **query: object) -> str:
        return reverse(name, args=[slug]) + ("?" + urlencode(query) if query else "")

    def why_url(self, bus: str, posting: Posting | None = None) -> str:
        """Without a posting, for whichever is in force."""
        return self.url("why", bus) + (f"&posting={posting.pk}" if posting else "")

    def playback_url(self, run: Run, name: str = "overview") -> str:
        slug = self.home_slug if run.workspace_id == self.workspace.pk else run.workspace.slug
        return self.url_in(f"{slug}{PLAYBACK}{run.pk}", name)

    @property
    def row_key(self) -> int:
        """The `id` in the query, for an item that is known by its number."""
        return row_key(self.query.get("id", ""))

    def time(self, moment: datetime | None) -> str:
        """In the system's zone, with the date unless it is today's."""
        if moment is None:
            return ""
        local, today = self.workspace.local(moment), self.workspace.local(self.now)
        if local.date() == today.date():
            return f"{local:%H:%M}"
        return f"{local:%d %b %H:%M}" if local.year == today.year else f"{local:%d %b %Y %H:%M}"

    @cached_property
    def units(self) -> QuerySet[Unit]:
        return visible_units(self.account, self.workspace).select_related("bus", "participant").order_by("pk")

    @cached_property
    def telemetry(self) -> Telemetry:
        if self.workspace.as_of_run and self.posting:
            return playback.telemetry_at(self.posting)
        return Telemetry.as_seen(self.workspace)

    @cached_property
    def readings(self) -> list[Reading]:
        span = self.now - HISTORY, self.workspace.reached
        return list(Reading.objects.filter(workspace=self.workspace, at__range=span, is_lost=False).order_by("at"))

    @cached_property
    def alarms(self) -> list[Alarm]:
        """Those that are open, the newest first."""
        alarms = Alarm.objects.filter(workspace=self.workspace).order_by("-pk")
        if not self.workspace.as_of_run:
            return list(alarms.open())
        raised = alarms.filter(raised_at__lte=self.until).exclude(renewed_at__lte=self.until)
        then = list(raised.exclude(returned_at__lte=self.until, acknowledged_at__lte=self.now))
        for alarm in then:
            alarm.returned_at = alarm.returned_at if alarm.returned_at and alarm.returned_at <= self.until else None
            alarm.acknowledged_at = (
                alarm.acknowledged_at if alarm.acknowledged_at and alarm.acknowledged_at <= self.now else None
            )
            alarm.shelved_until = alarm.renewed_at = None
        return then

    def transitions(self, since: datetime) -> list[Transition]:
        """In playback, only those that were given by then and never withdrawn."""
        changes = Transition.objects.filter(unit__in=self.units, at__gte=since).select_related("unit")
        if not (run := self.workspace.as_of_run):
            return list(changes.order_by("at", "unit_id"))
        then = list(changes.filter(run__lte=run).order_by("at", "unit_id"))
        for change in then:
            change.done = change.at < self.workspace.reached
        return then

    @cached_property
    def outages(self) -> list[Outage]:
        return list(Outage.objects.known_to(self.workspace).in_force(self.workspace.reached))

    @cached_property
    def posting(self) -> Posting | None:
        return latest_posting(self.workspace)

    @cached_property
    def dispatch(self) -> "Dispatch | None":
        return Dispatch(self.posting, store.cached(self.posting.source)) if self.posting else None

    @cached_property
    def commitment(self) -> SaveCase | None:
        """The last good RTC."""
        return store.cached(run) if (run := latest_commitment(self.workspace)) else None

    @cached_property
    def bids(self) -> dict[int, Bid]:
        """Those in force, by unit."""
        bids = Bid.objects.standing(self.workspace, self.workspace.reached).filter(unit__in=self.units)
        return {bid.unit_id: bid for bid in bids}

    @cached_property
    def history(self) -> QuerySet[Posting]:
        """It ends with `posting`, even if another is published while the page is being drawn."""
        recent = Posting.objects.filter(workspace=self.workspace, start__gte=self.now - HISTORY).order_by("pk")
        return recent.filter(pk__lte=self.posting.pk) if self.posting else recent.none()


class Dispatch:
    """The posting in force, with the run that it comes from."""

    def __init__(self, posting: Posting, saved: SaveCase) -> None:
        self.posting, self.case, self.result, self.interval = posting, saved.case, saved.result, posting.source_interval

    @cached_property
    def solved(self) -> Solved:
        return solved_run(self.posting.source)

    def binding(self, table: Any) -> dict[str, float]:
        """A result table's values in the interval in force, by item."""
        if table.empty:
            return {}
        return dict(zip(table.columns, table.to_numpy()[self.interval].tolist(), strict=True))

    def value(self, series: float | tuple[float, ...]) -> float:
        """A case's number or per-interval list, in the interval in force."""
        return series[self.interval] if isinstance(series, tuple) else series

    @cached_property
    def posted(self) -> Values:
        return store.unpack(self.posting.values)

    @property
    def advisory_begins(self) -> list[datetime]:
        return list(self.result.lmp.index[self.interval + 1 :].to_pydatetime())

    @property
    def end(self) -> datetime:
        return self.case.start + timedelta(minutes=sum(self.case.intervals))


def solved_run(run: Run) -> Solved:
    return _solved(run, run.seconds)


@lru_cache(maxsize=4)
def _solved(run: Run, _seconds: float) -> Solved:
    """Kept, because it factors the network."""
    return Solved(store.cached(run))
