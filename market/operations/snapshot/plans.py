"""Under `ercot`: each unit's telemetered status and operating plan, as a dispatch and as a commitment take them."""

from datetime import datetime, timedelta
from itertools import groupby
from typing import Any

import numpy as np

from market.daily import values_at
from market.forecasting.short_term import Forecast
from market.models import Outage, Override, Plan, Posting, Run, Telemetry, Unit, Workspace
from market.operations import store
from market.operations.commitments import Schedule
from market.operations.ercot.base_plan import BasePlan, PlannedHour
from market.operations.horizons import Horizon

Entry = dict[str, Any]
_RUNNING_MW = 0.05
_WITH_REGULATION = {"ON": "ONREG", "ONOS": "ONOSREG", "ONDSR": "ONDSRREG"}


class Plans:
    def __init__(
        self, workspace: Workspace, horizon: Horizon, telemetry: Telemetry, expected: Forecast, outages: list[Outage]
    ) -> None:
        self._workspace, self._horizon, self._telemetry, self._expected = workspace, horizon, telemetry, expected
        self._next_hour = workspace.floor(horizon.start, 60) + timedelta(hours=1)
        self._base, self._schedule = BasePlan(workspace), Schedule(workspace)
        self._now, self._next = self._base.at(horizon.start), self._base.at(self._next_hour)
        self._by_interval = [self._base.at(begin) for begin in horizon.begins]
        submitted = Plan.objects.filter(workspace=workspace).select_related("follows_bus", "unit__participant")
        submitted = submitted.order_by("pk")
        self._plans = {plan.unit_id: plan for plan in submitted}
        self._full_outages = [outage for outage in outages if outage.unit_id and outage.available_mw is None]
        in_force = Override.objects.filter(workspace=workspace, cleared_at=None)
        self._overridden = set(in_force.values_list("unit_id", flat=True))
        carried_mw = sum(hour.rrs for code, hour in self._now.items() if telemetry.units[code]["online"])
        self._rrs_share = min(telemetry.rrs_deployed_mw / carried_mw, 1.0) if carried_mw else 0.0

    def for_commitment(self, unit: Unit, entry: Entry, kind: str) -> Entry:
        """Held to what a dispatch could get of it. An SRE is what hands out the services."""
        plan = self._plans.get(unit.pk) or Plan()
        if (held_mw := self._held_mw(plan, entry)) is not None:
            low_mw = 0.0 if plan.status == Plan.Status.ONRR else entry["min_mw"]
            entry["min_mw"] = entry["max_mw"] = np.clip(held_mw, low_mw, entry["max_mw"])
            entry.pop("min_gen_cost", None)
        elif kind == Run.Kind.RTC and unit.kind != "retail":
            hours = [planned.get(unit.code, PlannedHour()) for planned in self._by_interval]
            if plan.configurations or any(hour.held_back_mw for hour in hours):
                hsl_mw = np.minimum(entry["max_mw"], [_configuration(plan, hour)[1] for hour in hours])
                entry["max_mw"] = np.maximum(hsl_mw - [hour.held_back_mw for hour in hours], entry["min_mw"])
        return entry

    def for_dispatch(self, unit: Unit, entry: Entry) -> Entry:
        plan = self._plans.get(unit.pk) or Plan()
        now, later = self._now.get(unit.code, PlannedHour()), self._next.get(unit.code, PlannedHour())
        pins = entry.pop("commitment", [entry["online"]])
        is_called_on = bool(pins[0])
        is_out = self._is_out(unit, self._horizon.start)
        if is_out or self._is_out(unit, self._next_hour):
            next_status = "OUT"
        else:
            next_status = _online_status(plan, later) if self._schedule.is_on(unit, self._next_hour) else "OFF"
        status = "OUT" if is_out else self._status(unit, entry, plan, now, is_called_on, next_status)
        # RTC, not an SRE, plans for a fast-start unit.
        is_planned_on = is_called_on if unit.is_fast_start or not self._now else now.online

        telemetry: Entry = {"status": status} | self._signals(unit, entry, plan, now)
        if status == "OFF" and any(pins) and self._horizon.begins[pins.index(1)] != self._next_hour:
            # A plan cannot say that a unit starts within an hour, so this one goes by its commitment instead.
            entry["commitment"] = pins
            del telemetry["status"]
        inputs = {
            **(unit.ercot or {}),
            "qse": unit.participant.code,
            "telemetry": telemetry,
            "plan_status": _online_status(plan, now) if is_planned_on else "OFF",
            "next_plans": self._next_plans(unit, entry, plan, later, next_status),
        }
        if plan.output_schedule_mw is not None:
            inputs["output_schedule_mw"] = values_at(plan.output_schedule_mw, self._horizon.local_moments)
        if plan.block_minutes:
            inputs["blocks"] = self._blocks(unit, plan.block_minutes)
        if plan.configurations:
            lsl_mw, hsl_mw = _configuration(plan, now)
            is_now = np.array([begin < self._next_hour for begin in self._horizon.begins])
            entry["max_mw"] = np.where(is_now, np.clip(hsl_mw, entry["min_mw"], entry["max_mw"]), entry["max_mw"])
            if lsl_mw > unit.min_mw:
                telemetry["lasl_mw"] = float(min(lsl_mw + now.reg_down, entry["max_mw"][0]))
        if now.responsibility_mw:
            entry["responsibility_mw"] = now.responsibility_mw
        if unit.mitigated_cap is not None:
            entry["mitigated_cap"] = unit.mitigated_cap
        return entry | {"ercot": inputs}

    def qses(self) -> list[Entry]:
        """Those with a dynamically scheduled resource."""
        plans = sorted((p for p in self._plans.values() if p.follows_bus), key=lambda plan: plan.unit.participant.code)
        entries = []
        for qse, group in groupby(plans, lambda plan: plan.unit.participant.code):
            running = [plan for plan in group if self._telemetry.units[plan.unit.code]["online"]]
            load_mw, trade_mw = sum(self._followed_mw(p)[0] for p in running), sum(p.self_trade_mw for p in running)
            entries.append({"id": qse, "dsr_load_mw": load_mw, "self_trade_mw": trade_mw})
        return entries

    def _is_out(self, unit: Unit, moment: datetime) -> bool:
        mine = (outage for outage in self._full_outages if outage.unit_id == unit.pk)
        return any(outage.start <= moment and (outage.end is None or moment < outage.end) for outage in mine)

    def _status(self, unit: Unit, entry: Entry, plan: Plan, now: PlannedHour, is_on: bool, next_status: str) -> str:
        mw = entry.get("initial_mw")
        if not is_on:
            # Its start-up profile begins before the hour for which it is committed.
            is_early = next_status not in ("OFF", "OUT") and not self._schedule.is_on(unit, self._horizon.start)
            return "OFF" if (mw or 0.0) < _RUNNING_MW else "STARTUP" if is_early else "SHUTDOWN"
        is_low = mw is not None and mw < np.ravel(entry["min_mw"])[0] - _RUNNING_MW
        is_meant = unit.pk in self._overridden or plan.status == Plan.Status.ONRR
        if unit.start_minutes is not None and (is_low or not entry["online"]) and not is_meant:
            return "STARTUP"
        return _online_status(plan, now)

    def _signals(self, unit: Unit, entry: Entry, plan: Plan, now: PlannedHour) -> Entry:
        signals: Entry = {}
        if now.rrs and self._rrs_share:
            signals["rrs_deployed_mw"] = round(now.rrs * self._rrs_share, 3)
        if now.non_spin and (self._workspace.non_spin_deployed or not now.online):
            signals["non_spin_deployed"] = True
        if plan.follows_bus:
            wanted_mw = self._followed_mw(plan)[0] + plan.self_trade_mw
            signals["output_schedule_mw"] = max(float(np.clip(wanted_mw, unit.min_mw, unit.max_mw)), 0.0)
        if unit.kind == "wind" and (recent_mw := self._telemetry.units[unit.code].get("recent_mw")):
            spells = [recent_mw[first : first + 5] for first in (0, 5, 10)]
            signals["average_hsl_mw"] = [round(float(np.mean(mw)), 3) if len(mw) == 5 else None for mw in spells]
        if state := _storage_state(unit, now):
            signals["storage_state"] = state
        if self._telemetry.is_lost and "initial_mw" in entry:
            signals["hdl_mw"] = signals["ldl_mw"] = entry["initial_mw"]
        return signals

    def _next_plans(self, unit: Unit, entry: Entry, plan: Plan, hour: PlannedHour, status: str) -> list[Entry]:
        planned = {"status": status, **hour.responsibility_mw}
        if not hour.online:
            planned.pop("non_spin", None)
        if state := _storage_state(unit, hour):
            planned["storage_state"] = state
        if not plan.configurations:
            return [planned]
        # A plan has one limit for its hour, so a derate in any of it counts for all.
        count = sum(begin >= self._next_hour for begin in self._horizon.begins)
        most_mw, chosen = float(np.ravel(entry["max_mw"])[-max(count, 1) :].min()), _configuration(plan, hour)
        return [
            (planned if (lsl_mw, hsl_mw) == chosen else {"status": "OFF"})
            | {"configuration": str(number), "lsl_mw": min(lsl_mw, most_mw), "hsl_mw": min(hsl_mw, most_mw)}
            for number, (lsl_mw, hsl_mw) in enumerate(plan.configurations, start=1)
        ]

    def _blocks(self, unit: Unit, minutes: int) -> list[Entry]:
        """A block binds with its first interval, and later runs hold it there."""
        marks = [self._workspace.floor(begin, minutes) for begin in self._horizon.begins]
        blocks: list[Entry] = [
            {"first": marks.index(mark) + 1, "last": marks.index(mark) + marks.count(mark)}
            for mark in sorted(set(marks))
        ]
        earlier = Posting.objects.filter(workspace=self._workspace, start__gte=marks[0], start__lt=self._horizon.start)
        if posting := earlier.order_by("pk").last():
            blocks[0]["held_mw"] = store.unpack(posting.values)["basepoint_mw"][unit.code]
        return blocks

    def _followed_mw(self, plan: Plan) -> list[float]:
        return self._expected.load_mw[str(plan.follows_bus)]

    def _held_mw(self, plan: Plan, entry: Entry) -> Any:
        """What its status leaves a run no say in."""
        if plan.follows_bus:
            return np.add(self._followed_mw(plan), plan.self_trade_mw)
        if plan.output_schedule_mw is not None:
            return values_at(plan.output_schedule_mw, self._horizon.local_moments)
        return {"ONTEST": entry.get("initial_mw"), "ONRR": 0.0}.get(plan.status)


def _online_status(plan: Plan, hour: PlannedHour) -> str:
    return _WITH_REGULATION.get(plan.status, plan.status) if hour.reg_up else str(plan.status)


def _configuration(plan: Plan, hour: PlannedHour) -> tuple[float, float]:
    """The smallest that covers the hour's energy and services."""
    trains = [(lsl_mw, hsl_mw) for lsl_mw, hsl_mw in plan.configurations or [(0.0, np.inf)]]
    return next((limits for limits in trains if limits[1] >= hour.mw + hour.held_back_mw - _RUNNING_MW), trains[-1])


def _storage_state(unit: Unit, hour: PlannedHour) -> str | None:
    """Only a store that cannot run near zero has states."""
    if not any((unit.ercot or {}).get(name) for name in ("least_charge_mw", "least_discharge_mw")):
        return None
    return "idle" if abs(hour.mw) < _RUNNING_MW else "discharge" if hour.mw > 0 else "charge"
