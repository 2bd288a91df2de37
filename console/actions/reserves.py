from functools import partial

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import dialog, form_dialog, posted
from console.actions.fields import CurveField
from console.viewer import Viewer
from market.access import Right, require
from market.models import ReserveRequirement
from market.operations.reserves import set_reserve_curve


class ReserveCurveForm(forms.Form):
    mw = forms.FloatField(label="Requirement, MW", required=False, min_value=0)
    shortage_curve = CurveField(
        label="Demand curve: MW short and $/MWh, a pair to a line",
        help_text=f"Each price holds up to its MW. The last line has “{CurveField.OPEN_END}” in place of a MW.",
        open_ended=True,
    )


@dialog
def reserve_curve(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.RESERVE_CURVES)
    requirement = get_object_or_404(ReserveRequirement, workspace=viewer.workspace, code=viewer.query.get("id"))
    form = ReserveCurveForm(
        posted(request), initial={"mw": requirement.mw, "shortage_curve": requirement.shortage_curve}
    )
    if requirement.has_series:
        form.fields["mw"].help_text = "Empty to follow the system's time series."
    return form_dialog(
        request,
        form,
        partial(set_reserve_curve, viewer.account, requirement),
        title=f"Reserve {requirement}",
        intro="The market lets the requirement go short rather than pay more than the curve.",
        submit="Save curve",
        done=f"The curve of {requirement} applies from the next run.",
    )
