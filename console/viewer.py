"""One person's look at one workspace: who they are, what they asked for, and the market as it stands."""

from collections.abc import Callable
from datetime import datetime
from functools import cached_property, lru_cache, wraps
from typing import Concatenate, ParamSpec, TypeVar
from urllib.parse import urlencode

from django.db.models import QuerySet
from django.http import QueryDict
from django.urls import reverse

from console.access import PLAYBACK, row_key
from console.dispatch import Dispatch
from console.scene import Scene
from market.access import Right, acting_in, rights_of, visible_units
from market.models import Account, Alarm, Bid, Outage, Posting, Reading, Run, Telemetry, Transition, Unit
from solver import SaveCase

P = ParamSpec("P")
T = TypeVar("T")


class Onlooker:
    """A look at a scene that has no account, so that nothing made for it can depend on anyone's rights."""

    def __init__(self, scene: Scene) -> None:
        self.scene, self.workspace, self.now, self.until = scene, scene.workspace, scene.now, scene.until
        self.home_slug, self._local_now = self.workspace.slug.partition(PLAYBACK)[0], self.workspace.local(self.now)

    def url(self, name: str, identifier: object = None) -> str:
        """Items are named in the query, where any character of an id is safe."""
        return _address(self.workspace.slug, name, None if identifier is None else str(identifier))

    def url_in(self, slug: str, name: str, **query: object) -> str:
        return _address(slug, name, None) + ("?" + urlencode(query) if query else "")

    def why_url(self, bus: str, posting: Posting | None = None) -> str:
        """Without a posting, for whichever is in force."""
        return self.url("why", bus) + (f"&posting={posting.pk}" if posting else "")

    def playback_url(self, run: Run, name: str = "overview") -> str:
        slug = self.home_slug if run.workspace_id == self.workspace.pk else run.workspace.slug
        return self.url_in(f"{slug}{PLAYBACK}{run.pk}", name)

    def time(self, moment: datetime | None) -> str:
        """In the system's zone, with the date unless it is today's."""
        if moment is None:
            return ""
        local, today = self.workspace.local(moment), self._local_now
        if local.date() == today.date():
            return f"{local.hour:02}:{local.minute:02}"
        return f"{local:%d %b %H:%M}" if local.year == today.year else f"{local:%d %b %Y %H:%M}"

    @property
    def telemetry(self) -> Telemetry:
        return self.scene.telemetry

    @property
    def readings(self) -> list[Reading]:
        return self.scene.readings

    @property
    def alarms(self) -> list[Alarm]:
        return self.scene.alarms

    @property
    def outages(self) -> list[Outage]:
        return self.scene.outages

    @property
    def posting(self) -> Posting | None:
        return self.scene.posting

    @property
    def dispatch(self) -> Dispatch | None:
        return self.scene.dispatch

    @property
    def commitment(self) -> SaveCase | None:
        return self.scene.commitment

    @property
    def history(self) -> list[Posting]:
        return self.scene.history


class Viewer(Onlooker):
    def __init__(self, account: Account, scene: Scene, path: str = "", query: QueryDict | None = None) -> None:
        super().__init__(scene)
        self.account = account = acting_in(account, scene.workspace)
        self.path, self.query = path, query or QueryDict()
        # For templates: {% if viewer.can.OVERRIDE %}
        rights = rights_of(account)
        self.can = {right.name: right in rights for right in Right}
        self._rights = rights

    def may(self, right: Right) -> bool:
        return right in self._rights

    @property
    def row_key(self) -> int:
        """The `id` in the query, for an item that is known by its number."""
        return row_key(self.query.get("id", ""))

    @cached_property
    def units(self) -> QuerySet[Unit]:
        return visible_units(self.account, self.workspace).select_related("bus", "participant").order_by("pk")

    @cached_property
    def fleet(self) -> list[Unit]:
        """`units`, without a query of its own."""
        return [unit for unit in self.scene.units if self._sees(unit)]

    @cached_property
    def bids(self) -> dict[int, Bid]:
        """Those in force, by unit."""
        seen = {unit.pk for unit in self.fleet}
        return {bid.unit_id: bid for bid in self.scene.bids if bid.unit_id in seen}

    def transitions(self, since: datetime) -> list[Transition]:
        return [change for change in self.scene.transitions(since) if self._sees(change.unit)]

    def _sees(self, unit: Unit) -> bool:
        return self.may(Right.SEE_ALL) or unit.participant_id == self.account.participant_id


def for_anyone(make: Callable[Concatenate[Onlooker, P], T]) -> Callable[Concatenate[Onlooker, P], T]:
    """What is the same whoever looks is made once a scene, by an onlooker. Its arguments are hashable."""

    @wraps(make)
    def shared(viewer: Onlooker, /, *args: P.args, **kwargs: P.kwargs) -> T:
        scene = viewer.scene
        return scene.once((make, args, *kwargs.items()), lambda: make(Onlooker(scene), *args, **kwargs))

    return shared


@lru_cache(maxsize=2**14)
def _address(slug: str, name: str, identifier: str | None) -> str:
    if identifier is None:
        return reverse(name, args=[slug])
    return f"{_address(slug, name, None)}?{urlencode({'id': identifier})}"
