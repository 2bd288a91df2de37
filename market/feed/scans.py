"""Receiving telemetry. It is only stored here; the scheduler decides what to make of it."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Literal, Self, cast

from pydantic import model_validator

from market.access import Right, require
from market.feed.fields import Code, Message, Moment, NonNegative, Number, Part, at_most
from market.feed.quality import CLOCK_TOLERANCE
from market.feed.refusals import Problem, Problems, Refused, require_fed
from market.models import Account, Feed, Unit, Workspace
from market.models.feed import Point
from market.operations import registry
from market.operations.changes import changing
from market.operations.systems import series_of

MOST_POINTS = 20_000
# How far beyond what a unit is registered for a value is still believed: a share of its range, and at least so much.
_MARGIN_SHARE, _LEAST_MARGIN = 0.1, 5.0
# A load is not believed above this multiple of all units' capacity.
_MOST_LOAD_SHARE = 10.0


class LoadValue(Part):
    id: Code
    mw: Number | None = None
    """Required unless the quality is bad."""
    quality: Literal["good", "bad"] = "good"
    at: Moment | None = None
    """When it was measured, if that was before the scan."""

    @model_validator(mode="after")
    def _has_a_value(self) -> Self:
        if self.mw is None and self.quality == "good":
            raise ValueError("mw is required unless quality is 'bad'")
        return self


class UnitValue(LoadValue):
    online: bool | None = None
    """Without it, the unit is taken to be as the market has scheduled it."""
    mwh: Number | None = None
    """What a store holds. Required of one."""
    available_mw: Number | None = None
    """What the weather would allow."""


class Control(Part):
    """From automatic generation control (AGC)."""

    ace_mw: Number | None = None
    """Area control error; negative when generation is short."""
    regulation_mw: Number | None = None
    """What AGC is deploying; positive upward."""
    rrs_deployed_mw: NonNegative | None = None
    """Responsive reserve that is deployed, under the ercot rules."""


class Scan(Message):
    at: Moment
    units: Annotated[list[UnitValue], at_most(MOST_POINTS)] = []
    loads: Annotated[list[LoadValue], at_most(MOST_POINTS)] = []
    control: Control | None = None


def receive_scan(account: Account, workspace: Workspace, scan: Scan) -> list[Problem]:
    """Returns the values that were not used, and why. Scans are too many for the audit trail."""
    require(account, Right.FEED)
    require_fed(workspace)
    units = {unit.code: unit for unit in registry.units(workspace).shared()}
    _check(scan, units, series_of(workspace).forecast.load_mw.position)
    most_mw, unused = most_load_mw(workspace), []
    with changing(workspace):
        feed, now = Feed.objects.get(workspace=workspace), workspace.clock.due()
        feed.scans += 1
        if scan.at > now + CLOCK_TOLERANCE:
            feed.early_at = now
        else:
            sent = [
                *(("unit", feed.units, value, _fault_of_unit(value, units[value.id])) for value in scan.units),
                *(("load", feed.loads, value, _beyond("mw", value.mw, -most_mw, most_mw)) for value in scan.loads),
            ]
            for kind, points, value, fault in sent:
                at, held = value.at or scan.at, points.get(value.id, {})
                if at.timestamp() < held.get("at", 0.0):
                    feed.late_at = now
                    unused.append(Problem(f"{kind} {value.id!r}", "at", "is before that of a value already held"))
                    continue
                points[value.id] = _updated(held, value, at, fault)
                if fault and value.quality == "good":
                    unused.append(Problem(f"{kind} {value.id!r}", *fault))
            if scan.control and scan.at.timestamp() >= feed.control.get("good_at", 0.0):
                feed.control = scan.control.model_dump(exclude_none=True) | {"good_at": scan.at.timestamp()}
        feed.save()
    if scan.at > now + CLOCK_TOLERANCE:
        shown = workspace.local(now).isoformat(timespec="seconds")
        raise Refused(Problem("", "at", f"is over a minute ahead of the market's clock, which shows {shown}"))
    return unused


def most_load_mw(workspace: Workspace) -> float:
    return _MOST_LOAD_SHARE * sum(max(unit.max_mw, 0.0) for unit in registry.units(workspace).shared())


def _check(scan: Scan, units: Mapping[str, Unit], loads: Mapping[str, int]) -> None:
    with Problems() as problems:
        for kind, values, known in (("unit", scan.units, units), ("load", scan.loads, loads)):
            for value in values:
                problems.require_once(item := f"{kind} {value.id!r}")
                if value.at and value.at > scan.at:
                    problems.add(item, "at", "is after the scan's")
                if problems.is_known(item, "id", value.id, known, kind) and isinstance(value, UnitValue):
                    is_store = units[value.id].capacity_mwh is not None
                    if value.quality == "good" and is_store != (value.mwh is not None):
                        problems.add(item, "mwh", "is required of a store" if is_store else "is only for a store")


def _updated(held: Point, value: LoadValue, at: datetime, fault: tuple[str, str] | None) -> Point:
    if value.quality == "bad":
        return held | {"at": at.timestamp(), "fault": "The EMS marks it as bad."}
    if fault:
        return held | {"at": at.timestamp(), "fault": f"Its {fault[0]} {fault[1]}."}
    measured = value.model_dump(exclude={"id", "quality", "at"}, exclude_none=True)
    return cast(Point, measured | {"at": at.timestamp(), "good_at": at.timestamp()})


def _fault_of_unit(value: UnitValue, unit: Unit) -> tuple[str, str] | None:
    def beyond(field: str, least: float, most: float) -> tuple[str, str] | None:
        margin = max(_MARGIN_SHARE * (most - least), _LEAST_MARGIN)
        return _beyond(field, getattr(value, field), least - margin, most + margin)

    range_mw = min(unit.min_mw, 0.0), max(unit.max_mw, unit.emergency_max_mw or 0.0)
    return beyond("mw", *range_mw) or beyond("available_mw", *range_mw) or beyond("mwh", 0.0, unit.capacity_mwh or 0.0)


def _beyond(field: str, value: float | None, least: float, most: float) -> tuple[str, str] | None:
    if value is None or least <= value <= most:
        return None
    return field, f"of {value:g} lies outside the {least:g} to {most:g} that is believed"
