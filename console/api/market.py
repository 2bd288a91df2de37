"""Routes that say what the market is, and how it stands."""

from datetime import datetime
from typing import Literal

from django.http import HttpRequest

from console.api.guard import caller
from console.api.routing import Answer, route
from market.access import visible_units
from market.feed.outlook import forecast_units
from market.models import Telemetry
from market.operations import registry
from market.operations.postings import latest_posting
from market.operations.systems import series_of


class Status(Answer):
    time: datetime
    """The market's clock."""
    speed: float
    """Times the wall's pace. It is 1 but in a rehearsal."""
    telemetry: Literal["awaited", "good", "lost", "simulated"]
    run: int | None
    """The dispatch whose basepoints and prices are in force."""


class RegisteredUnit(Answer):
    id: str
    bus: str
    kind: str
    min_mw: float
    max_mw: float
    capacity_mwh: float | None
    takes_forecast: bool


class System(Answer):
    name: str
    rules: str
    timezone: str
    units: list[RegisteredUnit]
    """For a participant, its own."""
    loads: list[str]
    """What telemetry reports: zones if the system's load series are by zone, and otherwise buses."""
    zones: list[str]
    """What load is forecast for."""
    buses: list[str]
    branches: list[str]
    interfaces: list[str]


@route("GET", "/status", None, Status)
def status(request: HttpRequest) -> Status:
    """The clock, and whether the market has telemetry to run on."""
    workspace = caller(request)[1]
    posting, state = latest_posting(workspace), "lost" if Telemetry.of(workspace).is_lost else "good"
    return Status.model_validate(
        {
            "time": workspace.clock.due() if workspace.is_fed else workspace.clock.now(),
            "speed": workspace.speed,
            "telemetry": "awaited" if workspace.awaits_telemetry else state if workspace.is_fed else "simulated",
            "run": posting and posting.run_id,
        }
    )


@route("GET", "/system", None, System)
def system(request: HttpRequest) -> System:
    """The ids that the other routes take."""
    account, workspace = caller(request)
    series = series_of(workspace)
    follows_weather = set(forecast_units(series))
    return System(
        name=workspace.name,
        rules=workspace.rules,
        timezone=workspace.timezone,
        units=[
            RegisteredUnit(
                id=unit.code,
                bus=unit.bus.code,
                takes_forecast=unit.code in follows_weather,
                **{name: getattr(unit, name) for name in ("kind", "min_mw", "max_mw", "capacity_mwh")},
            )
            for unit in visible_units(account, workspace).select_related("bus").order_by("pk")
        ],
        loads=series.forecast.load_mw.names,
        zones=series.zones,
        buses=series.bus_ids,
        branches=[branch.code for branch in registry.branches(workspace).shared()],
        interfaces=[interface.code for interface in registry.interfaces(workspace)],
    )
