"""The market's telemetry: what the feed has sent where that is fresh, and an estimate where it is not."""

from datetime import datetime, timedelta

import numpy as np

from market.feed import breakers, conditions, quality
from market.feed.outlook import as_fed
from market.forecasting.series import Curves, Series
from market.models import Feed, Posting, Run, Telemetry, Unit, Workspace
from market.models.feed import Point
from market.models.telemetry import UnitTelemetry
from market.operations import registry, store
from market.operations.alarms import reconcile
from market.operations.ercot.services import watch_regulation
from market.operations.loop import outages_in_force
from market.operations.postings import Values, latest_posting
from market.operations.procedures import procedures_of
from market.operations.triggers import trigger, trigger_from_outside
from market.settlement.meters import Meters
from solver.case import WEATHER_KINDS

_CURTAILED_BY_MW = 0.01
# Of its basepoint. A curtailed unit that makes less than this is held back by the weather, and not by the market.
_HELD_SHARE = 0.95


def take_in(workspace: Workspace, series: Series, feed: Feed, telemetry: Telemetry) -> None:
    """Bring `telemetry`, in place, and the feed's alarms up to the clock. Call it inside `changing`."""
    now, units = workspace.clock.due(), list(registry.units(workspace).shared())
    items = quality.watched(feed, (unit.code for unit in units), series)
    is_enough = quality.is_enough(items, now)
    standing = list(conditions.of_feed(workspace, feed, items, now))
    if is_enough or not workspace.awaits_telemetry:
        _Estimator(workspace, series, telemetry, now).update(feed, units)
        _note_loss(workspace, telemetry, is_enough)
        standing += conditions.of_forecasts(workspace, series, now)
    if is_enough and workspace.awaits_telemetry:
        workspace.awaits_telemetry = False
        workspace.save(update_fields=["awaits_telemetry"])
    reconcile(workspace, "feed", standing)


def on_its_way_mw(posting: Posting, posted: Values, code: str, moment: datetime) -> float:
    """Where a unit would be had it moved evenly from its output then to its basepoint."""
    basepoint_mw, from_mw = posted["basepoint_mw"][code], posted["actual_mw"][code]
    done = min((moment - posting.start) / timedelta(minutes=posting.minutes), 1.0)
    return basepoint_mw if from_mw is None else from_mw + done * (basepoint_mw - from_mw)


def is_curtailed(posted: Values, code: str) -> bool:
    return posted["basepoint_mw"][code] < posted["hdl_mw"][code] - _CURTAILED_BY_MW


def _note_loss(workspace: Workspace, telemetry: Telemetry, is_enough: bool) -> None:
    if is_enough and telemetry.is_lost:
        telemetry.last_good = None
        trigger(workspace, Run.Kind.RTD, "Telemetry is back")
    elif not is_enough and not telemetry.is_lost:
        telemetry.last_good = {"units": telemetry.units, "load_mw": telemetry.load_mw}


class _Estimator:
    def __init__(self, workspace: Workspace, series: Series, telemetry: Telemetry, now: datetime) -> None:
        self._workspace, self._telemetry, self._now = workspace, telemetry, now
        self._expected = as_fed(workspace, series).forecast
        self._posting = latest_posting(workspace)
        self._posted: Values = store.read(self._posting.values) if self._posting else {}
        outages = outages_in_force(workspace, workspace.reached)
        self._out = {outage.unit_id for outage in outages if outage.available_mw is None}

    def update(self, feed: Feed, units: list[Unit]) -> None:
        telemetry = self._telemetry
        for unit in units:
            self._update_unit(unit, feed.units.get(unit.code, {}), telemetry.units[unit.code])
        loads = {name: point for name, point in feed.loads.items() if "good_at" in point}
        moved_mw = self._moved_mw(self._expected.load_mw, loads)
        telemetry.load_mw = {name: point["mw"] + moved_mw.get(name, 0.0) for name, point in loads.items()}
        weather = {code: p for code, p in feed.units.items() if code in self._expected.max_mw.position and "mw" in p}
        for code, mw in self._moved_mw(self._expected.max_mw, weather).items():
            telemetry.units[code]["available_mw"] = max(weather[code].get("available_mw", weather[code]["mw"]) + mw, 0)
        if procedures_of(self._workspace).is_sced:
            self._follow_control(feed.control if quality.is_fresh(feed.control, self._now) else {})

    def _moved_mw(self, curves: Curves, points: dict[str, Point]) -> dict[str, float]:
        """For those that are stale: how far the forecast has moved since their last good value."""
        stale = {name: point["good_at"] for name, point in points.items() if not quality.is_fresh(point, self._now)}
        if not stale:
            return {}
        times, row = np.unique([self._now.timestamp(), *stale.values()], return_inverse=True)
        mw, columns = curves.at(times), [curves.position[name] for name in stale]
        return dict(zip(stale, (mw[row[0], columns] - mw[row[1:], columns]).tolist(), strict=True))

    def _update_unit(self, unit: Unit, point: Point, state: UnitTelemetry) -> None:
        is_fresh, is_out = quality.is_fresh(point, self._now), unit.pk in self._out
        reported = point.get("online") if is_fresh else None
        online = unit.scheduled_online and not is_out if reported is None else reported
        if online != state["online"]:
            self._switch(unit, state, online, is_reported=reported is not None)
        elif reported is False and unit.scheduled_online and not is_out and not self._workspace.awaits_telemetry:
            breakers.stays_offline(self._workspace, unit)
        if is_fresh:
            state["mw"] = max(point["mw"], min(unit.min_mw, 0.0))
            if "mwh" in point:
                state["mwh"] = point["mwh"]
            self._update_availability(unit, point, state)
        elif is_out:
            state["mw"] = 0.0
        elif self._posting:
            state["mw"] = on_its_way_mw(self._posting, self._posted, unit.code, self._now)

    def _update_availability(self, unit: Unit, point: Point, state: UnitTelemetry) -> None:
        if "available_mw" in point and unit.code in self._expected.max_mw.position:
            state["available_mw"] = max(point["available_mw"], 0.0)
        elif unit.kind in WEATHER_KINDS:
            # Taking a curtailed unit's output for all that it has would keep it there.
            posted, mw = self._posted, max(point["mw"], 0.0)
            is_held = (
                posted and is_curtailed(posted, unit.code) and mw >= _HELD_SHARE * posted["basepoint_mw"][unit.code]
            )
            state["available_mw"] = max(mw, state.get("available_mw", 0.0)) if is_held else mw

    def _switch(self, unit: Unit, state: UnitTelemetry, online: bool, *, is_reported: bool) -> None:
        workspace, seconds = self._workspace, self._workspace.reached.timestamp()
        if is_reported:
            (breakers.came_online if online else breakers.went_offline)(workspace, unit)
        if online and self._posting:
            meters = Meters(self._telemetry.plant_state.setdefault("meters", {}))
            meters.note_start(unit.code, state["since"] and (seconds - state["since"]) / 60)
        # How long a unit has been as it is first found is not known, so it is taken to be long enough.
        state["online"], state["since"] = online, None if workspace.awaits_telemetry else seconds

    def _follow_control(self, control: Point) -> None:
        workspace, telemetry = self._workspace, self._telemetry
        if self._posted and "regulation_mw" in control:
            watch_regulation(workspace, telemetry, self._posted, control["regulation_mw"])
        if (mw := control.get("rrs_deployed_mw", 0.0)) and not telemetry.rrs_deployed_mw:
            trigger_from_outside(workspace, "RRS is deployed")
        telemetry.rrs_deployed_mw = mw
        telemetry.rrs_deployed_at = (telemetry.rrs_deployed_at or workspace.reached) if mw else None
