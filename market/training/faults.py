"""Making things go wrong in a training session, now or on a timeline. None of it is in the audit trail."""

from datetime import datetime, timedelta
from typing import Annotated, Any, Literal, Self

from django.core.exceptions import ValidationError
from pydantic import Field, model_validator

from market.access import Right, require
from market.models import Account, Branch, Fault, Outage, Telemetry, Unit, Workspace
from market.operations.changes import changing, check_as
from market.operations.outages import outage_began_or_ended
from solver.case.fields import Id, Item, Number, Positive
from solver.case.refusals import suggestion

LONGEST_MINUTES = 24 * 60
Minutes = Annotated[int, Field(ge=0, le=LONGEST_MINUTES, strict=True)]
OUTAGE_KINDS = (Fault.Kind.UNIT_TRIP, Fault.Kind.LINE_OUTAGE)
# What each kind needs, and what else it may have.
FIELDS: dict[str, tuple[set[str], set[str]]] = {
    "unit_trip": ({"unit"}, {"available_mw"}),
    "line_outage": ({"branch"}, {"available_mw"}),
    "load_swing": ({"mw"}, {"ramp_minutes"}),
    "wind_swing": ({"percent"}, {"ramp_minutes"}),
    "stuck_unit": ({"unit"}, set()),
    "lost_telemetry": (set(), set()),
}


class Event(Item):
    """A fault as a drill's file or a trainer gives it."""

    kind: Literal["unit_trip", "line_outage", "load_swing", "wind_swing", "stuck_unit", "lost_telemetry"]
    after_minutes: Minutes = 0
    for_minutes: Annotated[Minutes, Field(ge=1)] | None = None
    unit: Id | None = None
    branch: Id | None = None
    available_mw: Positive | None = None
    mw: Number | None = None
    percent: Annotated[Number, Field(ge=-100, le=1_000)] | None = None
    ramp_minutes: Minutes | None = None

    @model_validator(mode="after")
    def _has_what_its_kind_needs(self) -> Self:
        needed, optional = FIELDS[self.kind]
        given = {name for name, value in self if value is not None} - {"kind", "after_minutes", "for_minutes"}
        if missing := needed - given:
            raise ValueError(f"{self.kind} needs {min(missing)}")
        if extra := given - needed - optional:
            raise ValueError(f"{self.kind} takes no {min(extra)}")
        return self


def inject(account: Account, workspace: Workspace, **terms: Any) -> Fault:
    """`terms` are the fields of an Event, whose minutes count from now."""
    require(account, Right.TRAIN)
    check_as(Event, terms, "Fault")
    with changing(workspace):
        if workspace.kind != Workspace.Kind.TRAINING or workspace.has_ended:
            raise ValidationError("Faults are for a training session that is under way.")
        fault = schedule(workspace, Event.model_validate(terms), workspace.reached, by=str(account))
        strike_due(workspace)
    return fault


def call_off(account: Account, fault: Fault) -> None:
    """Remove a fault that is still to come, or end one that is in force."""
    require(account, Right.TRAIN)
    with changing(workspace := fault.workspace):
        fault.refresh_from_db(fields=["has_struck", "until"])
        if not fault.has_struck:
            fault.delete()
            return
        if not fault.is_in_force(now := workspace.reached):
            raise ValidationError("That fault is over already.")
        Fault.objects.filter(pk=fault.pk).update(until=now)
        strike_due(workspace)


def schedule(workspace: Workspace, event: Event, since: datetime, by: str = "") -> Fault:
    if (equipment := _equipment(workspace, event.kind, event.unit or event.branch or "")) and event.available_mw:
        least_mw, most_mw = (
            (0.0, equipment.max_mw) if isinstance(equipment, Unit) else (equipment.margin_mw, equipment.limit_mw)
        )
        if not least_mw < event.available_mw < (most_mw or 1e9):
            raise ValidationError(f"{equipment}: available_mw must be above {least_mw:g} and below its rating.")
    at = since + timedelta(minutes=event.after_minutes)
    return Fault.objects.create(
        workspace=workspace,
        kind=event.kind,
        at=at,
        until=at + timedelta(minutes=event.for_minutes) if event.for_minutes else None,
        item=equipment.code if equipment else "",
        amount=event.available_mw or event.mw or event.percent,
        ramp_minutes=event.ramp_minutes or 0,
        injected_by=by,
    )


def strike_due(workspace: Workspace) -> None:
    """Call it inside `changing`. Swings and stuck units need nothing here, as the plant reads them itself."""
    now = workspace.reached
    begun = list(Fault.objects.filter(workspace=workspace, at__lte=now).order_by("pk"))
    for fault in (fault for fault in begun if not fault.has_struck):
        Fault.objects.filter(pk=fault.pk).update(has_struck=True)
        if fault.kind in OUTAGE_KINDS:
            _force_out(workspace, fault)
    # Nobody knows beforehand when a fault will end, so its outage is given no end until then.
    for fault in (fault for fault in begun if fault.until == now and fault.kind in OUTAGE_KINDS):
        for outage in Outage.objects.filter(workspace=workspace, is_forced=True, start=fault.at, end=None):
            if str(outage) == fault.item:
                outage.end = now
                outage.save(update_fields=["end"])
                outage_began_or_ended(outage)
    is_lost = any(fault.kind == Fault.Kind.LOST_TELEMETRY and fault.is_in_force(now) for fault in begun)
    if (telemetry := Telemetry.objects.get(workspace=workspace)).is_lost != is_lost:
        telemetry.last_good = {"units": telemetry.units, "load_mw": telemetry.load_mw} if is_lost else None
        telemetry.save(update_fields=["last_good"])


def _force_out(workspace: Workspace, fault: Fault) -> None:
    equipment = _equipment(workspace, fault.kind, fault.item)
    outage = Outage.objects.create(
        workspace=workspace,
        start=workspace.reached,
        available_mw=fault.amount,
        reason="Forced derate" if fault.amount else "Tripped",
        entered_by="protection",
        is_forced=True,
        entered_after_run=workspace.last_run(),
        **{"unit" if isinstance(equipment, Unit) else "branch": equipment},
    )
    outage_began_or_ended(outage)


def _equipment(workspace: Workspace, kind: str, code: str) -> Unit | Branch | None:
    if not code:
        return None
    model, word = (Branch, "branch") if kind == Fault.Kind.LINE_OUTAGE else (Unit, "unit")
    rows = model.objects.filter(workspace=workspace)
    if equipment := rows.filter(code=code).first():
        return equipment
    raise ValidationError(f"There is no {word} {code!r}{suggestion(code, rows.values_list('code', flat=True))}.")
