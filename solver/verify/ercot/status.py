"""Each resource's status in this hour and the next, and whose limits it has then."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.case import Resource
from solver.case.ercot import ErcotResource, Plan
from solver.verify.clock import clock_period
from solver.verify.published import Published, column, mask

# Stated here and not taken from the case's own sets, so that a slip in those is caught.
ONLINE = frozenset({"ON", "ONRUC", "ONREG", "ONDSR", "ONDSRREG", "ONOS", "ONOSREG", "ONTEST", "ONRR"})
RUNNING = ONLINE | {"STARTUP", "SHUTDOWN"}
HELD = frozenset({"ONRR", "ONTEST"})
QUICK = frozenset({"QSGR", "SCLE90", "SCGT90", "GSNONR"})
NO_INPUTS, NO_PLAN = ErcotResource(), Plan(status="OUT")

Source = Literal["telemetered", "planned", "planned_hasl", "held"]


@dataclass(frozen=True)
class Standing:
    """`now` and `later` are None for a resource without a telemetered status. `source` is that of the next hour."""

    inputs: ErcotResource
    now: str | None = None
    later: str | None = None
    source: Source = "telemetered"
    plan: Plan = NO_PLAN


class Fleet:
    """Every resource's standing. `online` is what the statuses say, before any start or stop is profiled."""

    def __init__(self, run: Published) -> None:
        resources = run.case.resources
        self.standings = [_standing(resource, run.max_mw[row]) for row, resource in enumerate(resources)]
        self.is_next_hour = clock_period(run.case, 60.0) > 0
        hours = self.is_next_hour.tolist()
        self.statuses = [
            [own.later if is_next else own.now for is_next in hours]
            if own.now and own.later
            else _by_commitment(resource, len(hours))
            for resource, own in zip(resources, self.standings, strict=True)
        ]
        online = [[status in RUNNING for status in own] for own in self.statuses]
        self.online = np.array(online, dtype=bool).reshape(run.online.shape)
        self.has_status = mask(own.now is not None for own in self.standings)
        self.runs_now = mask(own.now in RUNNING for own in self.standings)
        self.runs_later = mask(own.later in RUNNING for own in self.standings)
        self.is_shutting_down = mask(own.now == "SHUTDOWN" for own in self.standings)
        # The telemetered LDL and HDL, each a column by resource; NaN where there is none, or it does not count.
        given = [NO_INPUTS.telemetry if own.now in HELD else own.inputs.telemetry for own in self.standings]
        self.telemetered_mw = np.array([column(own.ldl_mw for own in given), column(own.hdl_mw for own in given)])


def _by_commitment(resource: Resource, count: int) -> list[str]:
    online, statuses = resource.online, []
    for pin in np.broadcast_to(np.array(resource.commitment, dtype=float), count).tolist():
        online = online if np.isnan(pin) else bool(pin)
        statuses.append("ON" if online else "OFF")
    return statuses


def _standing(resource: Resource, max_mw: np.ndarray) -> Standing:
    inputs = resource.ercot or NO_INPUTS
    if (status := inputs.telemetry.status) is None:
        return Standing(inputs)
    now = "ON" if status == "NA" else status
    if inputs.next_plans is None:
        later = {"STARTUP": "ON", "SHUTDOWN": "OFF"}.get(now, now)
        return Standing(inputs, now, later, "held" if now in HELD else "telemetered")
    online = [plan for plan in inputs.next_plans if plan.status in ONLINE]
    first = inputs.next_plans[0] if inputs.next_plans else NO_PLAN
    plan = max(online, key=lambda plan: max_mw[0] if plan.hsl_mw is None else plan.hsl_mw, default=first)
    later, source = _next_hour(inputs, now, plan.status)
    return Standing(inputs, now, later, "telemetered" if resource.kind == "wind" and source != "held" else source, plan)


def _next_hour(inputs: ErcotResource, now: str, planned: str) -> tuple[str, Source]:
    will_run = planned in ONLINE and planned != "ONTEST"
    if now == "SHUTDOWN":
        return "OFF", "telemetered"
    if now == "STARTUP":
        return "ON", "planned" if will_run else "telemetered"
    if now in HELD and planned == now:
        return now, "held"
    if now in ONLINE:
        continued = "ON" if now in HELD else now
        if inputs.type in QUICK:
            return continued, "telemetered" if planned == "OUT" else "planned_hasl"
        if inputs.plan_status in ("OFF", "OUT", "EMR") and planned in ("OFF", "EMR"):
            return continued, "telemetered"
        if not will_run:
            return "OFF" if planned == "ONTEST" else planned, "telemetered"
    return planned, "planned" if planned in ONLINE else "telemetered"
