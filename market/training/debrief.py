"""How a session went, and how it would have gone with no action taken."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime, timedelta

from market.models import Alarm, AuditEntry, Fault, LimitChange, Posting, Reading, Session, Workspace
from market.operations import shift_log
from market.operations.adjustments import element_of
from market.operations.shift_log import Entry
from market.simulation.summary import summarise
from market.training.drills import ACTIONS, Objective

# Each measure's label, unit and decimals.
MEASURES = {
    "acknowledge_minutes": ("Longest time to acknowledge", "min", 1),
    "violation_minutes": ("Time with a limit violated", "min", 0),
    "unserved_mwh": ("Energy unserved", "MWh", 1),
    "control_error_mwh": ("Control error", "MWh", 1),
    "cost": ("Cost", "$", 0),
}


@dataclass(frozen=True)
class Verdict:
    text: str
    # None where it is for the trainer to judge.
    is_met: bool | None
    evidence: str


def measures(workspace: Workspace, since: datetime, until: datetime) -> dict[str, float]:
    """An alarm that nobody has acknowledged has waited until the end. Those of low priority do not count."""
    summary, (hidden_minutes, hidden_mwh) = summarise(workspace, since, until), _hidden(workspace, since, until)
    alarms = Alarm.objects.filter(workspace=workspace, raised_at__range=(since, until), priority__lt=Alarm.Priority.LOW)
    waits = [max((alarm.acknowledged_at or until) - alarm.raised_at, timedelta()) for alarm in alarms]
    return {
        "acknowledge_minutes": max(waits, default=timedelta()) / timedelta(minutes=1),
        "violation_minutes": summary["violation_minutes"] + hidden_minutes,
        "unserved_mwh": summary["shortage_mwh"] + hidden_mwh,
        **{name: summary[name] for name in ("control_error_mwh", "cost")},
    }


def _hidden(workspace: Workspace, since: datetime, until: datetime) -> tuple[float, float]:
    """Violation minutes and unserved MWh that lifting a limit, or offsetting the load down, kept from the dispatch."""
    postings = list(Posting.objects.filter(workspace=workspace).select_related("run").defer("values").order_by("pk"))
    lifted = [change for change in LimitChange.objects.filter(workspace=workspace, set_at__gte=since) if _lifts(change)]
    minutes = mw_minutes = 0.0
    for reading in Reading.objects.filter(workspace=workspace, at__gt=since, at__lte=until):
        posting = postings[bisect_left(postings, reading.at, key=lambda posting: posting.start) - 1]
        is_lifted = any(c.set_after_run < posting.run_id <= (c.cleared_after_run or posting.run_id) for c in lifted)
        minutes += is_lifted and not posting.has_violation
        mw_minutes += max(min(-posting.run.load_offset_mw, -reading.ace_mw - posting.shortage_mw), 0.0)
    return minutes, mw_minutes / 60


def _lifts(change: LimitChange) -> bool:
    own = element_of(change.workspace, change.element)
    after_a_contingency_mw = getattr(own, "emergency_limit_mw", None) or own.limit_mw
    pairs = (change.limit_mw, own.limit_mw), (change.emergency_limit_mw, after_a_contingency_mw)
    return any(rating_mw is not None and (not change.is_active or (mw or 0.0) > rating_mw) for mw, rating_mw in pairs)


def verdicts(session: Session, measured: dict[str, float]) -> list[Verdict]:
    return [_verdict(session, Objective.model_validate(entry), measured) for entry in session.objectives]


def timeline(session: Session, until: datetime) -> list[Entry]:
    """The shift log, with the faults that lay behind it."""
    struck = Fault.objects.filter(workspace=session.workspace, has_struck=True).order_by("pk")
    faults = [Entry(fault.at, "Fault", str(fault), fault.injected_by) for fault in struck]
    return sorted(
        [*faults, *shift_log.entries(session.workspace, session.begins_at, until)], key=lambda entry: entry.at
    )


def _verdict(session: Session, objective: Objective, measured: dict[str, float]) -> Verdict:
    if objective.measure and objective.at_most is not None:
        value, (_, unit, decimals) = measured[objective.measure], MEASURES[objective.measure]
        evidence = f"{value:,.{decimals}f} against at most {objective.at_most:,g} {unit}"
        return Verdict(objective.text, value <= objective.at_most + 1e-9, evidence)
    if objective.action is None:
        return Verdict(objective.text, None, "")
    first_fault = Fault.objects.filter(workspace=session.workspace).order_by("at").first()
    since = first_fault.at if first_fault else session.begins_at
    done = AuditEntry.objects.filter(workspace=session.workspace, action=ACTIONS[objective.action], at__gte=since)
    done = done.filter(item=objective.item) if objective.item else done
    if (first := done.order_by("pk").first()) is None:
        return Verdict(objective.text, False, "Not done")
    minute = (first.at - session.begins_at) / timedelta(minutes=1)
    is_in_time = objective.by_minute is None or minute <= objective.by_minute
    return Verdict(objective.text, is_in_time, f"Done at {session.workspace.local(first.at):%H:%M}, by {first.actor}")
