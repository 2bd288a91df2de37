from functools import partial

from django import forms
from django.http import HttpRequest, HttpResponse

from console.actions.base import button, dialog, form_dialog, posted
from console.actions.fields import reason_field
from console.viewer import Viewer
from market.access import Right, require
from market.models import Branch, LimitChange
from market.operations import adjustments


class OffsetForm(forms.Form):
    mw = forms.FloatField(label="Offset, MW", help_text="Positive for more load. 0 removes it.")


class LimitForm(forms.Form):
    element = forms.CharField(label="Branch or interface", max_length=100)
    limit_mw = forms.FloatField(label="Limit, MW", required=False, help_text="Empty to keep its own.")
    emergency_limit_mw = forms.FloatField(label="After a contingency, MW", required=False, help_text="Likewise.")
    is_active = forms.BooleanField(label="Active", required=False, initial=True)
    reason = reason_field()


@dialog
def load_offset(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.STEER_DISPATCH)
    return form_dialog(
        request,
        OffsetForm(posted(request), initial={"mw": viewer.workspace.load_offset_mw}),
        partial(adjustments.set_load_offset, viewer.account, viewer.workspace),
        title="Offset the load",
        intro="It is added to the forecast of every interval of every run, until you change it.",
        submit="Set offset",
        done="The offset is set. RTD is running again.",
        studied_by=viewer,
    )


@dialog
def adjust_limit(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.ADJUST_LIMITS)
    code = viewer.query.get("id", "")
    in_force = LimitChange.objects.in_force(viewer.workspace).filter(element=code).values(*LimitForm.base_fields)
    form = LimitForm(posted(request), initial=dict(in_force.first() or {"element": code}))
    own = Branch.objects.filter(workspace=viewer.workspace, code=code).values("limit_mw", "emergency_limit_mw").first()
    for name, mw in (own or {}).items():
        form.fields[name].widget.attrs["placeholder"] = "None" if mw is None else f"{mw:g}"
    return form_dialog(
        request,
        form,
        partial(adjustments.adjust_limit, viewer.account, viewer.workspace),
        title="Activate or adjust a limit",
        intro="Giving a limit to a branch that has none activates it. It holds until it is restored.",
        submit="Apply limit",
        done="The limit is set. RTD is running again.",
        studied_by=viewer,
    )


@button
def clear_limit(request: HttpRequest, viewer: Viewer) -> str:
    adjustments.clear_limit(viewer.account, viewer.workspace, viewer.query.get("id", ""))
    return "Its own limit is back. RTD is running again."
