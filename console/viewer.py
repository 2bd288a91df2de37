"""One person's look at one workspace: who they are, what they asked for, and the market as it stands."""

from datetime import datetime, timedelta
from functools import cached_property
from typing import Any
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.http import Http404, QueryDict
from django.urls import reverse

from market.access import Right, may, visible_units
from market.models import Account, Bid, Outage, Posting, Telemetry, Unit, Workspace
from market.operations import store
from market.operations.postings import Values, latest_commitment, latest_posting
from solver import SaveCase

HISTORY = timedelta(hours=6)


class Viewer:
    def __init__(self, account: Account, workspace: Workspace, path: str = "", query: QueryDict | None = None) -> None:
        self.account, self.workspace, self.path, self.query = account, workspace, path, query or QueryDict()
        self.now = workspace.clock.now()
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

    @property
    def row_key(self) -> int:
        """The `id` in the query, for an item that is known by its number."""
        text = self.query.get("id", "")
        if not (text.isascii() and text.isdigit() and len(text) < 18):
            raise Http404
        return int(text)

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
        return Telemetry.objects.get(workspace=self.workspace)

    @cached_property
    def outages(self) -> list[Outage]:
        return list(Outage.objects.in_force(self.workspace.reached).filter(workspace=self.workspace))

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
