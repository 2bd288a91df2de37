from typing import Any

from django import forms
from django.db.models import F
from django.http import HttpRequest, HttpResponse

from console.access import row_key
from console.actions.base import button, dialog, form_dialog, named_unit, posted
from console.actions.fields import reason_field
from console.viewer import Viewer
from console.widgets.marks import number
from market.access import Right, require
from market.operations import overrides


class OverrideForm(forms.Form):
    hdl_mw = forms.FloatField(
        label="High dispatch limit (HDL), MW", required=False, help_text="It holds even below the unit's minimum."
    )
    ldl_mw = forms.FloatField(
        label="Low dispatch limit (LDL), MW", required=False, help_text="Leave a limit empty to keep its own."
    )
    reason = reason_field()
    # The override that was in force when the form was opened.
    seen = forms.IntegerField(widget=forms.HiddenInput, required=False)


@dialog
def override(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.OVERRIDE)
    unit = named_unit(viewer)
    in_force = unit.overrides.filter(cleared_at=None).values("hdl_mw", "ldl_mw", "reason", seen=F("pk")).first()
    low_mw, high_mw = overrides.operating_limits(unit)
    output_mw = viewer.telemetry.units[unit.code]["mw"] or 0.0
    ramp = (
        "" if unit.ramp_mw_per_min is None else f" It ramps at {unit.ramp_mw_per_min:g} MW a minute, override or not."
    )
    form = OverrideForm(posted(request), initial=dict(in_force or {}))

    def save(seen: int | None, **terms: Any) -> None:
        try:
            overrides.set_override(viewer.account, unit, seen=seen or overrides.NONE_IN_FORCE, **terms)
        except overrides.OverrideChangedError as error:
            # The form comes back with what was typed, and the operator has now seen the other's change.
            form.data = request.POST.dict() | {"seen": error.in_force}
            raise

    return form_dialog(
        request,
        form,
        save,
        title=f"Override {unit}",
        intro=f"It is at {number(output_mw)} MW; its own limits are {number(low_mw)} to {number(high_mw)} MW.{ramp}",
        submit="Apply override",
        done=f"{unit} is overridden. RTD is running again.",
        studied_by=viewer,
    )


@button
def clear_override(request: HttpRequest, viewer: Viewer) -> str:
    unit = named_unit(viewer)
    overrides.clear_override(viewer.account, unit, seen=row_key(viewer.query.get("seen", "0")))
    return f"The override of {unit} is cleared. RTD is running again."
