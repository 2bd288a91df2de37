"""What is worth an alarm after a dispatch under `ercot`, besides what is under any rules."""

from collections.abc import Iterator

from market.models import Alarm
from market.operations.alarms import Condition
from solver import SaveCase
from solver.case import Sced
from solver.case.ercot import ONLINE_STATUSES


def of_sced(saved: SaveCase) -> Iterator[Condition]:
    if (sced := saved.result.sced) is None:
        return
    yield from _against_plan(saved, sced)
    for qse in sced.invalid_schedules:
        yield Condition(
            key=f"dsr {qse}",
            priority=Alarm.Priority.LOW,
            title=f"The dynamic schedules of {qse} are invalid",
            detail="They do not match the load that they follow, so their output stands in for them.",
            advice="Ask the QSE to correct its plan or its self-trade.",
        )
    if saved.case.ercot and saved.case.ercot.rrs_deployed:
        yield Condition(
            key="rrs",
            priority=Alarm.Priority.MEDIUM,
            title="Responsive reserve is deployed",
            detail="Regulation ran out, so RRS is released to the dispatch, and units rise at their emergency rates.",
            advice="It is recalled once there is room again. If that takes long, deploy Non-Spin or run RTC.",
            subject_kind="reserve",
            subject="RRS",
        )


def _against_plan(saved: SaveCase, sced: Sced) -> Iterator[Condition]:
    for resource in saved.case.resources:
        status, planned = sced.resource_status[resource.id][0], resource.ercot and resource.ercot.plan_status
        is_changing = status in ("STARTUP", "SHUTDOWN")
        if planned and not is_changing and (status in ONLINE_STATUSES) != (planned in ONLINE_STATUSES):
            yield Condition(
                key=f"status {resource.id}",
                priority=Alarm.Priority.LOW,
                title=f"{resource.id} is {status}, but its plan says {planned}",
                detail="The dispatch goes by telemetry. An offline unit does not carry its regulation or RRS.",
                advice="Run an SRE, which renews every plan.",
                subject_kind="unit",
                subject=resource.id,
            )
