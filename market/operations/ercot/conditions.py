"""What is worth an alarm after a dispatch under `ercot`, besides what is under any rules."""

from collections.abc import Iterator

from market.models import Alarm, Posting, Reading, Run
from market.operations import store
from market.operations.alarms import Condition
from solver import SaveCase
from solver.case import DEMAND_KINDS, Sced
from solver.case.ercot import ONLINE_STATUSES


def of_sced(run: Run, saved: SaveCase, previous: Posting | None) -> Iterator[Condition]:
    if (sced := saved.result.sced) is None:
        return
    yield from _against_plan(saved, sced)
    if previous and (run.start - previous.start).total_seconds() >= 60 * previous.minutes:
        yield from _deviations(run, saved, previous)
    for qse in sced.invalid_schedules:
        yield Condition(
            key=f"dsr {qse}",
            priority=Alarm.Priority.LOW,
            title=f"The dynamic schedules of {qse} are invalid",
            detail="They do not match the load that they follow, so those units are held at their output.",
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
                advice="Run the base commitment, which renews every plan.",
                subject_kind="unit",
                subject=resource.id,
            )


def _deviations(run: Run, saved: SaveCase, previous: Posting) -> Iterator[Condition]:
    """Of demand and storage, whose performance is monitored."""
    posted, reading = (
        store.unpack(previous.values),
        Reading.objects.filter(workspace=run.workspace, at=run.start).first(),
    )
    # As regulation runs out, AGC leans on every store, and none is to blame.
    is_leaning = reading and abs(reading.regulation_mw) > sum(posted["regulation_mw"].values()) / 2
    for resource in saved.case.resources:
        is_monitored = resource.kind in DEMAND_KINDS or (resource.kind == "storage" and not is_leaning)
        if not is_monitored or resource.initial_mw is None:
            continue
        sent_mw = posted["basepoint_mw"][resource.id]
        allowed_mw = posted["regulation_mw"][resource.id] + saved.case.settings.deviation_tolerance_mw
        if abs(resource.initial_mw - sent_mw) > allowed_mw:
            yield Condition(
                key=f"deviation {resource.id}",
                priority=Alarm.Priority.LOW,
                title=f"{resource.id} is off its basepoint",
                detail=f"It is at {resource.initial_mw:,.1f} MW, and was sent {sent_mw:,.1f}.",
                advice="Call the QSE. If it cannot follow, enter a derate or override its limits.",
                subject_kind="unit",
                subject=resource.id,
            )
