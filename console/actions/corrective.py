from functools import partial

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse

from console.actions.base import button, dialog, form_dialog, named_unit, posted
from console.viewer import Viewer
from market.access import Right, require
from market.models import Bus
from market.operations import corrective, demand
from solver.case import id_order


class MaxGenForm(forms.Form):
    zones = forms.MultipleChoiceField(
        widget=forms.CheckboxSelectMultiple, error_messages={"required": "Choose at least one zone."}
    )

    def __init__(self, data: object, zones: list[str]) -> None:
        super().__init__(data)  # type: ignore[arg-type]
        self.fields["zones"].choices = [(zone, zone) for zone in zones]  # type: ignore[attr-defined]


class CallForm(forms.Form):
    mw = forms.FloatField(label="Load to give up, MW")
    minutes = forms.IntegerField(label="For, minutes", initial=120)


@button
def take_action(request: HttpRequest, viewer: Viewer) -> str:
    action = corrective.take_action(viewer.account, viewer.workspace, viewer.query.get("id", ""))
    return f"{action.label} is being solved."


@dialog
def max_gen_pickup(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.CORRECTIVE_ACTION)
    zones = sorted(set(Bus.objects.filter(workspace=viewer.workspace).values_list("zone", flat=True)), key=id_order)
    return form_dialog(
        request,
        MaxGenForm(posted(request), zones),
        partial(corrective.take_action, viewer.account, viewer.workspace, "max_gen_pickup"),
        title="Maximum generation pickup",
        intro="For ten minutes, every online generator in these zones rises at its emergency rate. The rest make room.",
        submit="Run the pickup",
        done="The maximum generation pickup is being solved.",
    )


@button
def end_pickup(request: HttpRequest, viewer: Viewer) -> str:
    corrective.end_pickup(viewer.account, viewer.workspace)
    return "The pickup has ended, and reserve recovery begins."


@button
def upper_limits(request: HttpRequest, viewer: Viewer) -> str:
    """`id` is `emergency` or `normal`."""
    if (wanted := viewer.query.get("id")) not in ("emergency", "normal"):
        raise ValidationError("The limits are either emergency or normal.")
    corrective.set_emergency_limits(viewer.account, viewer.workspace, in_force=wanted == "emergency")
    return f"Runs now use {wanted} upper limits."


@button
def warn_load(request: HttpRequest, viewer: Viewer) -> str:
    require(viewer.account, Right.CALL_DEMAND)
    demand.warn(viewer.account, unit := named_unit(viewer))
    return f"{unit} has been warned, and can now be called."


@dialog
def call_load(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.CALL_DEMAND)
    unit = named_unit(viewer)
    measured = " After ten minutes they use the response that is measured." if demand.is_edrp(unit) else ""
    return form_dialog(
        request,
        CallForm(posted(request), initial={"mw": unit.max_mw}),
        partial(demand.call, viewer.account, unit),
        title=f"Call {unit}",
        intro=f"It can give up {unit.max_mw:g} MW. Runs count on it from now on.{measured}",
        submit="Call",
        done=f"{unit} is called.",
    )


@button
def release_load(request: HttpRequest, viewer: Viewer) -> str:
    require(viewer.account, Right.CALL_DEMAND)
    demand.release(viewer.account, unit := named_unit(viewer))
    return f"{unit} is released."
