import csv
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.text import slugify
from django.views.decorators.http import require_safe

from console.actions.base import button, dialog, form_dialog, named_unit, posted, viewer_of
from console.actions.fields import CurveField, DailyField
from console.viewer import Viewer
from market.access import Right, require
from market.models import Bus, Plan, Run
from market.operations import store
from market.operations.ercot import plans, services
from market.reports import ercot as reports
from solver.formats.cells import as_cell


class PlanForm(forms.Form):
    status = forms.ChoiceField(label="Status while online", choices=Plan.Status.choices)
    output_schedule_mw = DailyField(
        label="Output schedule, MW",
        help_text=f"One number, or times of day as in “{DailyField.EXAMPLE}”.",
        required=False,
    )
    follows_bus = forms.ModelChoiceField(
        Bus.objects.none(),
        label="Follows the load at bus",
        widget=forms.TextInput,
        to_field_name="code",
        error_messages={"invalid_choice": "There is no such bus."},
        required=False,
    )
    self_trade_mw = forms.FloatField(label="Self-trade, MW sold", required=False)
    block_minutes = forms.IntegerField(label="Same MW for blocks of, min", required=False)
    configurations = CurveField(
        label="Combined-cycle configurations: LSL and HSL, a pair to a line", pair="two MW", rows=3, required=False
    )


@dialog
def plan(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.BID)
    unit = named_unit(viewer)
    stored = plans.plan_of(unit)
    form = PlanForm(posted(request), initial={name: getattr(stored, name) for name in Plan.TERMS})
    form.fields["follows_bus"].queryset = Bus.objects.filter(workspace=viewer.workspace)  # type: ignore[attr-defined]

    def save(configurations: Any, **terms: Any) -> None:
        plans.submit_plan(viewer.account, unit, configurations=configurations or None, **terms)

    return form_dialog(
        request,
        form,
        save,
        title=f"Operating plan of {unit}",
        intro="It holds from the next run. The commitment says when the unit runs, and with which services.",
        submit="Submit plan",
        done=f"The plan of {unit} holds from the next run.",
    )


@button
def non_spin(request: HttpRequest, viewer: Viewer) -> str:
    if viewer.query.get("id") not in ("deploy", "recall"):
        raise ValidationError("The choice is either deploy or recall.")
    deployed = viewer.query["id"] == "deploy"
    services.set_non_spin(viewer.account, viewer.workspace, deployed=deployed)
    return f"Non-Spin is {'deployed' if deployed else 'recalled'} from the next dispatch."


@require_safe
def report(request: HttpRequest, workspace: str) -> HttpResponse:
    """`report` is `prices`, `constraints`, or `basepoints` with a `qse`."""
    viewer = viewer_of(request, workspace)
    run = get_object_or_404(Run, workspace=viewer.workspace, pk=viewer.row_key, kind=Run.Kind.RTD)
    if run.failed or (saved := store.cached(run)).result.sced is None:
        raise Http404
    name, qse = viewer.query.get("report", ""), viewer.query.get("qse", "")
    codes = set(viewer.units.filter(participant__code=qse).values_list("code", flat=True))
    if name == "basepoints" and codes:
        name, rows = f"{name}-{slugify(qse)}", reports.basepoints(run, saved, qse, codes)
    elif name in ("prices", "constraints"):
        rows = getattr(reports, name)(run, saved)
    else:
        raise Http404
    file_name = store.file_name(run).replace(".save.json", f"-{name}.csv")
    response = HttpResponse(content_type="text/csv; charset=utf-8")
    response["Content-Disposition"] = f'attachment; filename="{file_name}"'
    csv.writer(response).writerows(map(as_cell, row) for row in rows)
    return response
