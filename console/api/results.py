"""Routes that give out what runs have decided."""

import re
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Annotated, Any

from django.http import HttpRequest, HttpResponse
from ninja import Path, Query
from ninja.errors import HttpError
from pydantic import BeforeValidator

from console.api.guard import caller
from console.api.routing import Answer, route
from market.access import Right, require, visible_units
from market.feed.fields import moment_of
from market.models import Posting, Run, Transition, Workspace
from market.operations import store
from market.operations.postings import latest_posting
from market.operations.tokens import Scope
from market.prepared import BEYOND_ANY_KEY
from solver.case.result import row

MOST_RUNS_LISTED = 100
# Longer than any posting stands while the market runs.
_LONGEST_POSTING = timedelta(minutes=15)
# In an address, the plus sign of an offset arrives as a space unless it is escaped.
_LOST_PLUS = re.compile(r" (?=\d\d:\d\d$)")
AskedMoment = Annotated[datetime, BeforeValidator(lambda text: moment_of(_LOST_PLUS.sub("+", text)))]


class Posted(Answer):
    run: int
    start: datetime
    end: datetime
    """When the basepoints are to be reached. They stand until the next run, which may come sooner."""
    is_fallback: bool
    """The run gave no result, so these come from the look-ahead of the last that did."""


class Instruction(Answer):
    at: datetime
    online: bool
    is_binding: bool


class Basepoint(Answer):
    id: str
    mw: float
    online: bool
    ldl_mw: float
    hdl_mw: float
    regulation_mw: float
    starts_and_stops: list[Instruction]
    """Those still to come. A later run may move one until it is binding."""


class Basepoints(Posted):
    units: list[Basepoint]
    interchange_mw: dict[str, float]
    """Net imports, by proxy."""
    dc_flow_mw: dict[str, float]


class BusPrice(Answer):
    id: str
    lmp: float
    loss: float
    congestion: float


class Prices(Posted):
    """In $/MWh, with any corrections."""

    buses: list[BusPrice]
    zones: dict[str, float]
    reserves: dict[str, dict[str, float]]
    """By product and then by zone."""


class RunMade(Answer):
    id: int
    kind: str
    role: str
    trigger: str
    start: datetime
    status: str
    error: str


class Runs(Answer):
    runs: list[RunMade]


@route("GET", "/basepoints", Scope.BASEPOINTS, Basepoints)
def basepoints(request: HttpRequest) -> Basepoints:
    """Those in force. A participant gets its own units'."""
    account, workspace = caller(request)
    posting, coming = _posting(workspace, None), defaultdict(list)
    posted, online = (
        store.read(posting.values),
        row(store.cached(posting.source).result.online, posting.source_interval),
    )
    for change in Transition.objects.filter(workspace=workspace, done=False).order_by("at", "pk"):
        coming[change.unit_id].append(Instruction(at=change.at, online=change.online, is_binding=change.binding))
    units = [
        Basepoint(
            id=code,
            mw=posted["basepoint_mw"][code],
            online=bool(online[code]),
            starts_and_stops=coming[key],
            **{name: posted[name][code] for name in ("ldl_mw", "hdl_mw", "regulation_mw")},
        )
        for key, code in visible_units(account, workspace).order_by("pk").values_list("pk", "code")
    ]
    flows = {name: posted[name] for name in ("interchange_mw", "dc_flow_mw")}
    return Basepoints(units=units, **flows, **_heading(posting))


@route("GET", "/prices", Scope.PRICES, Prices, query=("at",))
def prices(request: HttpRequest, at: Query[AskedMoment | None] = None) -> Prices:
    """Those in force, or with `at` those that were in force then."""
    posting = _posting(caller(request)[1], at)
    posted = store.read(posting.values)
    buses = [
        BusPrice(id=bus, lmp=lmp, **{part: posted[f"lmp_{part}"].get(bus, 0.0) for part in ("loss", "congestion")})
        for bus, lmp in posted["lmp"].items()
    ]
    return Prices(buses=buses, zones=posting.zone_lmp, reserves=posting.reserve_price, **_heading(posting))


@route("GET", "/runs", Scope.SAVE_CASES, Runs, query=("after",))
def runs(request: HttpRequest, after: Annotated[int | None, Query(ge=0, le=BEYOND_ANY_KEY)] = None) -> Runs:
    """The latest 100, or the 100 that follow the run `after`; in the order in which they were made."""
    account, workspace = caller(request)
    require(account, Right.SEE_ALL)
    made = Run.objects.filter(workspace=workspace).values(*RunMade.model_fields)
    page = made.order_by("-pk") if after is None else made.filter(pk__gt=after).order_by("pk")
    return Runs(runs=sorted((RunMade(**run) for run in page[:MOST_RUNS_LISTED]), key=lambda run: run.id))


@route("GET", "/runs/{run}/save-case", Scope.SAVE_CASES, dict)
def save_case(request: HttpRequest, run: Annotated[int, Path(ge=0, le=BEYOND_ANY_KEY)]) -> HttpResponse:
    """A run's case and result, as `basepoint replay` takes them."""
    account, workspace = caller(request)
    require(account, Right.SEE_ALL)
    if (found := Run.objects.filter(workspace=workspace, pk=run, stored__isnull=False).first()) is None:
        raise HttpError(404, f"the live market has no save case of run {run}")
    return HttpResponse(store.load(found).to_json(), content_type="application/json")


def _posting(workspace: Workspace, at: datetime | None) -> Posting:
    if at is None:
        if (posting := latest_posting(workspace)) is None:
            raise HttpError(404, "no dispatch has been published yet")
        return posting
    recent = Posting.objects.filter(workspace=workspace, start__gt=at - _LONGEST_POSTING, start__lte=at)
    posting = recent.order_by("pk").last()
    if posting is None or at >= posting.start + timedelta(minutes=posting.minutes):
        raise HttpError(404, f"no prices were published for {at.isoformat()}, or they are no longer kept")
    return posting


def _heading(posting: Posting) -> dict[str, Any]:
    end = posting.start + timedelta(minutes=posting.minutes)
    return {"run": posting.run_id, "start": posting.start, "end": end, "is_fallback": posting.is_fallback}
