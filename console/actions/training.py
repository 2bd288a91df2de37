from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import button, dialog, form_dialog, posted
from console.actions.fields import EquipmentField
from console.guards.bodies import takes_files
from console.viewer import Viewer
from market.access import Right, require
from market.models import Branch, Fault, Run, Session
from market.training import drills, faults, sessions
from solver import CaseError

_LABELS = {
    "unit": "Unit",
    "branch": "Branch",
    "available_mw": "Still available, MW",
    "mw": "Load added, MW",
    "percent": "Change in wind, %",
    "ramp_minutes": "Comes over, min",
}


class ForkForm(forms.Form):
    name = forms.CharField(max_length=200)
    briefing = forms.CharField(max_length=5_000, required=False, widget=forms.Textarea(attrs={"rows": 3}))


class DrillFileForm(forms.Form):
    file = forms.FileField(label="Drill file")


@dialog
def fork(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.TRAIN)
    run = get_object_or_404(Run, workspace=viewer.workspace, pk=viewer.row_key)
    return form_dialog(
        request,
        ForkForm(posted(request), initial={"name": f"From {viewer.workspace.local(run.start):%d %b %H:%M}"}),
        partial(sessions.fork_run, viewer.account, run),
        title=f"Fork {run}",
        intro="A training session carries on from there, on a clock of its own. Nothing done in it reaches live.",
        submit="Fork",
        done=partial(_address, viewer),
    )


@dialog
def start_drill(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.TRAIN)
    if not isinstance(drill := drills.on_the_shelf().get(viewer.query.get("id", "")), drills.Drill):
        raise Http404
    return form_dialog(
        request,
        forms.Form(posted(request)),
        partial(sessions.start_drill, viewer.account, drill),
        title=drill.name,
        intro=f"{drill.minutes} market minutes at {drill.speed:g}×. It waits, paused, until the trainee begins it.",
        submit="Set up the drill",
        done=partial(_address, viewer),
    )


@takes_files(drills.LARGEST_BYTES)
@dialog
def upload_drill(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.TRAIN)

    def save(file: UploadedFile) -> Session:
        with TemporaryDirectory(prefix="basepoint-") as folder:
            (path := Path(folder) / "drill.toml").write_bytes(file.read(drills.LARGEST_BYTES + 1))
            try:
                return sessions.start_drill(viewer.account, drills.read_drill(path, may_name_a_system=False))
            except CaseError as error:
                raise ValidationError(str(error).replace(str(path), file.name or "")) from None

    return form_dialog(
        request,
        DrillFileForm(posted(request), request.FILES or None),
        save,
        title="Set up a drill from a file",
        intro="To keep one in this list, put its file in the “drills” folder of the market's data.",
        submit="Set up the drill",
        done=partial(_address, viewer),
    )


@dialog
def inject(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    """`id` is the kind of fault."""
    require(viewer.account, Right.TRAIN)
    if (kind := viewer.query.get("id", "")) not in faults.FIELDS:
        raise Http404
    needed, optional = faults.FIELDS[kind]
    form = forms.Form(posted(request), initial={"after_minutes": 0, "ramp_minutes": 10})
    form.fields = {name: _field(viewer, name, name in needed) for name in _LABELS if name in needed | optional}
    form.fields["after_minutes"] = forms.IntegerField(label="In, minutes", help_text="0 for now.", min_value=0)
    form.fields["for_minutes"] = forms.IntegerField(label="For, minutes", help_text="Empty to last.", required=False)

    def save(**terms: Any) -> None:
        codes = {name: terms[name].code for name in ("unit", "branch") if name in terms}
        faults.inject(viewer.account, viewer.workspace, kind=kind, **terms | codes)

    return form_dialog(
        request,
        form,
        save,
        title=Fault.Kind(kind).label.capitalize(),
        intro="Trainees see only what it does to the grid.",
        submit="Inject",
        done="The fault is injected.",
    )


@button
def call_off(request: HttpRequest, viewer: Viewer) -> str:
    require(viewer.account, Right.TRAIN)
    faults.call_off(viewer.account, get_object_or_404(Fault, workspace=viewer.workspace, pk=viewer.row_key))
    return "The fault is called off."


@button
def end(request: HttpRequest, viewer: Viewer) -> str:
    require(viewer.account, Right.TRAIN)
    sessions.end_session(viewer.account, get_object_or_404(Session, pk=viewer.workspace.pk))
    return "The session has ended, and its debrief is open to the trainees."


@button
def delete(request: HttpRequest, viewer: Viewer) -> str:
    require(viewer.account, Right.TRAIN)
    sessions.delete_session(viewer.account, get_object_or_404(Session, pk=viewer.row_key))
    return "The session is deleted."


def _field(viewer: Viewer, name: str, required: bool) -> Any:
    if name == "unit":
        return EquipmentField(viewer.units, label=_LABELS[name])
    if name == "branch":
        branches = Branch.objects.filter(workspace=viewer.workspace, in_service=True).select_related(
            "from_bus", "to_bus"
        )
        return EquipmentField(branches.order_by("pk"), label=_LABELS[name])
    help_text = "Empty for a trip." if name == "available_mw" else ""
    field = forms.IntegerField if name == "ramp_minutes" else forms.FloatField
    return field(label=_LABELS[name], required=required, help_text=help_text)


def _address(viewer: Viewer, session: Session) -> str:
    return viewer.url_in(session.workspace.slug, "session")
