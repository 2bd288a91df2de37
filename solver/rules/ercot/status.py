"""A resource's status this hour and next, and where its next hour's limits come from (FR9, FR11)."""

from dataclasses import dataclass
from enum import Enum, auto

from solver.case import Resource
from solver.case.ercot import ONLINE_STATUSES, QUICK_TYPES, ErcotResource, Plan
from solver.case.fields import values_of

HELD_STATUSES = frozenset({"ONRR", "ONTEST"})


class Source(Enum):
    TELEMETRY = auto()
    PLAN = auto()
    # LASL from telemetry and HASL from the plan.
    BOTH = auto()
    HELD = auto()


@dataclass(frozen=True)
class Outlook:
    status: str
    next_status: str
    source: Source = Source.TELEMETRY
    plan: Plan | None = None

    @property
    def is_online(self) -> bool:
        return self.status in ONLINE_STATUSES or self.status in ("STARTUP", "SHUTDOWN")

    @property
    def will_be_online(self) -> bool:
        return self.next_status in ONLINE_STATUSES


def outlook_of(resource: Resource, inputs: ErcotResource) -> Outlook | None:
    """None without a telemetered status."""
    if inputs.telemetry.status is None:
        return None
    status = "ON" if inputs.telemetry.status == "NA" else inputs.telemetry.status
    if status == "SHUTDOWN":
        return Outlook(status, "OFF")
    if inputs.next_plans is None:
        source = Source.HELD if status in HELD_STATUSES else Source.TELEMETRY
        return Outlook(status, "ON" if status == "STARTUP" else status, source)
    plan = _choose(inputs.next_plans, values_of(resource.max_mw)[0])
    is_dispatchable = plan.status in ONLINE_STATUSES - {"ONTEST"}
    if status == "STARTUP":
        return Outlook(status, "ON", Source.PLAN if is_dispatchable else Source.TELEMETRY, plan)
    if status in HELD_STATUSES and plan.status == status:
        return Outlook(status, status, Source.HELD)
    if status in ONLINE_STATUSES:
        staying = "ON" if status in HELD_STATUSES else status
        if inputs.type in QUICK_TYPES:
            return Outlook(status, staying, Source.TELEMETRY if plan.status == "OUT" else Source.BOTH, plan)
        # It is running against its plan already, so the plan says nothing of when it will stop.
        if inputs.plan_status not in {None, *ONLINE_STATUSES} and plan.status in ("OFF", "EMR"):
            return Outlook(status, staying)
        if not is_dispatchable:
            return Outlook(status, "OFF" if plan.status == "ONTEST" else plan.status)
    return Outlook(status, plan.status, Source.PLAN if plan.status in ONLINE_STATUSES else Source.TELEMETRY, plan)


def _choose(plans: tuple[Plan, ...], max_mw: float) -> Plan:
    """Of a combined-cycle train's configurations, the largest that is online."""
    if online := [plan for plan in plans if plan.status in ONLINE_STATUSES]:
        return max(online, key=lambda plan: max_mw if plan.hsl_mw is None else plan.hsl_mw)
    return plans[0] if plans else Plan(status="OUT")
