from functools import partial
from typing import Any

from django import forms
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import button, dialog, form_dialog, posted
from console.actions.fields import EquipmentField, reason_field, time_field
from console.pages.outages import visible_outages
from console.viewer import Viewer
from market.access import Right, require
from market.models import Branch, Outage
from market.operations import outages


class OutageForm(forms.Form):
    start = time_field("From", "A time that has passed means now.")
    end = time_field("Until", "Empty for further notice.")
    available_mw = forms.FloatField(label="Still available, MW", required=False, help_text="Empty for a full outage.")
    reason = reason_field()


class NewOutageForm(OutageForm):
    def __init__(self, data: Any, label: str, choices: QuerySet[Any], viewer: Viewer) -> None:
        # A date picker opens on today, which need not be the market's day.
        super().__init__(data, initial={"equipment": viewer.query.get("id"), "start": viewer.workspace.reached})
        self.fields["equipment"] = EquipmentField(choices, label=label)
        self.order_fields(["equipment"])


@dialog
def unit_outage(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.UNIT_OUTAGES)
    return _new(request, viewer, "Unit", viewer.units)


@dialog
def branch_outage(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.BRANCH_OUTAGES)
    return _new(
        request,
        viewer,
        "Branch",
        Branch.objects.filter(workspace=viewer.workspace, in_service=True)
        .select_related("from_bus", "to_bus")
        .order_by("pk"),
    )


@dialog
def change_outage(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    outage = _named(viewer)
    outages.require_change(viewer.account, outage)
    return form_dialog(
        request,
        OutageForm(posted(request), initial={name: getattr(outage, name) for name in OutageForm.base_fields}),
        partial(outages.change_outage, viewer.account, outage),
        title=f"Outage of {outage}",
        intro=_market_time(viewer),
        submit="Save outage",
        done=f"The outage of {outage} is changed.",
    )


@button
def end_outage(request: HttpRequest, viewer: Viewer) -> str:
    outage = _named(viewer)
    outages.end_outage(viewer.account, outage)
    return f"The outage of {outage} is over."


def _new(request: HttpRequest, viewer: Viewer, label: str, choices: QuerySet[Any]) -> HttpResponse:
    return form_dialog(
        request,
        NewOutageForm(posted(request), label, choices, viewer),
        partial(outages.enter_outage, viewer.account),
        title=f"{label} outage or derate",
        intro=f"{_market_time(viewer)} A full outage from now is a trip.",
        submit="Enter outage",
        done="The outage is entered.",
        studied_by=viewer,
    )


def _named(viewer: Viewer) -> Outage:
    return get_object_or_404(visible_outages(viewer), pk=viewer.row_key)


def _market_time(viewer: Viewer) -> str:
    return f"Times are market time, now {viewer.workspace.local(viewer.now):%d %b %Y %H:%M %Z}."
