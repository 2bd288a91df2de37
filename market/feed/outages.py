"""Receiving outages. Each has its sender's own id, so that sending one again changes it, and never doubles it."""

from typing import Annotated, Self

from django.core.exceptions import ValidationError
from pydantic import model_validator

from market.access import Right, require, visible_units
from market.clock import TICK, floor_to
from market.feed.breakers import REPORTER
from market.feed.fields import Code, Message, Moment, NonNegative, Part, Reason, at_most
from market.feed.refusals import Problems
from market.models import Account, Branch, Outage, Unit, Workspace
from market.operations.changes import changing
from market.operations.outages import change_outage, end_outage, enter_outage

MOST_OUTAGES = 200


class OutageNotice(Part):
    id: Code
    """Yours. To change or end the outage, send it again under the same id."""
    unit: Code | None = None
    branch: Code | None = None
    reason: Reason
    start: Moment | None = None
    """Now, if it is left out or has passed."""
    end: Moment | None = None
    """Until further notice, if it is left out. One that has passed ends the outage now, or cancels it."""
    available_mw: NonNegative | None = None
    """For a derate."""

    @model_validator(mode="after")
    def _is_of_one_thing(self) -> Self:
        if (self.unit is None) == (self.branch is None):
            raise ValueError("give either unit or branch")
        return self


class Outages(Message):
    outages: Annotated[list[OutageNotice], at_most(MOST_OUTAGES)]


def receive_outages(account: Account, workspace: Workspace, message: Outages) -> None:
    require(account, Right.UNIT_OUTAGES)
    with changing(workspace), Problems() as problems:
        known: dict[str, dict[str, Unit] | dict[str, Branch]] = {
            "unit": {unit.code: unit for unit in visible_units(account, workspace)},
            "branch": {branch.code: branch for branch in Branch.objects.filter(workspace=workspace)},
        }
        for notice in message.outages:
            problems.require_once(item := f"outage {notice.id!r}")
            kind, code = ("unit", notice.unit) if notice.unit else ("branch", notice.branch or "")
            if problems.is_known(item, kind, code, known[kind], kind):
                with problems.noting(item, code):
                    _receive(account, workspace, known[kind][code], notice)


def _receive(account: Account, workspace: Workspace, equipment: Unit | Branch, notice: OutageNotice) -> None:
    now, end = workspace.reached, notice.end and floor_to(notice.end, 1)
    start = now if notice.start is None or notice.start < workspace.present + TICK else floor_to(notice.start, 1)
    outage = Outage.objects.filter(workspace=workspace, entered_by=str(account), reference=notice.id).first()
    if outage and (outage.unit or outage.branch) != equipment:
        raise ValidationError(f"That id is of an outage of {outage}.")
    is_ended = end is not None and end <= now
    if outage is None and start == now and not is_ended:
        outage = _taken_over(account, equipment, notice)
    is_open = outage is not None and Outage.objects.not_over(now).contains(outage)
    if outage is None:
        if not is_ended:
            terms = notice.model_dump(include={"reason", "end", "available_mw"})
            entered = enter_outage(account, equipment, start=start, **terms)
            Outage.objects.filter(pk=entered.pk).update(reference=notice.id)
    elif is_ended:
        if is_open:
            end_outage(account, outage)
    elif not is_open:
        raise ValidationError("It is over. Send a new outage under another id.")
    else:
        start = min(outage.start, now) if start == now else start
        terms = {"reason": notice.reason.strip(), "start": start, "end": end, "available_mw": notice.available_mw}
        if any(getattr(outage, name) != value for name, value in terms.items()):
            change_outage(account, outage, **terms)


def _taken_over(account: Account, equipment: Unit | Branch, notice: OutageNotice) -> Outage | None:
    """The outage that telemetry has already raised for the same trip."""
    if not isinstance(equipment, Unit) or notice.available_mw is not None:
        return None
    in_force = Outage.objects.in_force(equipment.workspace.reached)
    if outage := in_force.filter(unit=equipment, entered_by=REPORTER).first():
        outage.entered_by, outage.reference = str(account), notice.id
        outage.by_owner = account.participant_id is not None
        outage.save()
    return outage
