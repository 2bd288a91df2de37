from functools import partial
from typing import Any

from django import forms
from django.http import Http404, HttpRequest, HttpResponse

from console.actions.base import dialog, form_dialog, posted
from console.actions.fields import CurveField, NumbersField, PathsField, reason_field
from console.viewer import Viewer
from market.access import Right, require
from market.operations import settings


class LimitForm(forms.Form):
    max_shadow_price = forms.FloatField(
        label="Maximum shadow price, $/MWh", required=False, help_text="Empty to follow the overload curve."
    )
    competitive = forms.BooleanField(label="Competitive: the reference LMPs see it", required=False)
    reason = reason_field()


@dialog
def change_settings(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    if (group := settings.GROUPS.get(name := viewer.query.get("id", ""))) is None:
        raise Http404
    require(viewer.account, group.right)
    workspace = viewer.workspace
    in_force = workspace.settings_in_force.model_dump(mode="json")
    form = forms.Form(posted(request), initial=in_force)
    form.fields = {
        setting: _field(setting, label, in_force[setting]) for setting, label in group.under(workspace.rules).items()
    }
    form.fields["reason"] = reason_field()
    curves = f" A curve has MW and $/MWh, a pair to a line, and “{CurveField.OPEN_END}” for its last MW."
    return form_dialog(
        request,
        form,
        partial(settings.change_settings, viewer.account, workspace, name),
        title=group.title,
        intro="Changes hold from the next run, and everyone can read them." + curves * (name == "penalties"),
        submit="Save",
        done="The change holds from the next run.",
    )


@dialog
def limit_terms(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.PENALTIES)
    if (limit := settings.limits_of(viewer.workspace).get(viewer.query.get("id", ""))) is None:
        raise Http404
    form = LimitForm(
        posted(request), initial={"max_shadow_price": limit.max_shadow_price, "competitive": limit.competitive}
    )
    if viewer.workspace.rules != "ercot" or not viewer.may(Right.MARKET_RULES):
        del form.fields["competitive"]
    return form_dialog(
        request,
        form,
        partial(settings.set_limit_terms, viewer.account, limit, competitive=limit.competitive),
        title=f"Limit of {limit}",
        intro="A run lets the limit be exceeded rather than pay more than its maximum shadow price.",
        submit="Save",
        done=f"The terms of {limit} hold from the next run.",
    )


def _field(setting: str, label: str, value: Any) -> forms.Field:
    if setting.endswith("_curve"):
        return CurveField(label=label, open_ended=True, rows=max(len(value or ()), 2))
    if setting.endswith("_paths"):
        return PathsField(label=label, required=False)
    if isinstance(value, bool):
        return forms.BooleanField(label=label, required=False)
    if isinstance(value, list):
        return NumbersField(label=label, required=False)
    return (forms.IntegerField if isinstance(value, int) else forms.FloatField)(label=label)
