from collections.abc import Callable
from typing import Any, get_args

from django import forms
from django.core.exceptions import ValidationError
from django.core.files.uploadedfile import UploadedFile
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render
from django.utils.http import content_disposition_header
from django.utils.text import slugify
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from console.actions.base import INVALID, button, dialog, form_dialog, posted, viewer_of
from console.guards.bodies import takes_files
from console.pages.systems import named_system
from console.viewer import Viewer
from market.access import Right, require
from market.models import Workspace
from market.operations import own_systems
from market.systems import exports
from solver.case.case import Rules
from solver.formats import limits

_CONTENT_TYPES = {
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "zip": "application/zip",
}


class FilesInput(forms.FileInput):
    allow_multiple_selected = True


class FilesField(forms.FileField):
    widget = FilesInput

    def clean(self, data: Any, initial: Any = None) -> list[UploadedFile]:
        return [forms.FileField.clean(self, file) for file in data or ()]


class UploadForm(forms.Form):
    file = forms.FileField(label="Grid", help_text="A workbook, a zip of CSV tables, a MATPOWER file or a JSON case.")
    profiles = FilesField(required=False, help_text="Load, wind and solar over time, if the grid's file has none.")
    rules = forms.ChoiceField(choices=[("", "Its own"), *((name, name) for name in get_args(Rules))], required=False)
    zone_name = forms.CharField(
        label="Time zone", max_length=60, required=False, help_text="Such as America/New_York. Empty for its own."
    )


@takes_files(2 * limits.MOST_FILE_BYTES)
@dialog
def upload(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.SYSTEMS)

    def read(file: UploadedFile) -> own_systems.Upload:
        return file.name or "upload", file.read(limits.MOST_FILE_BYTES + 1)

    def save(file: UploadedFile, profiles: list[UploadedFile], rules: str, zone_name: str) -> str:
        if sum(each.size or 0 for each in profiles) > limits.MOST_FILE_BYTES:
            raise ValidationError(f"The profiles are larger than the limit of {limits.MOST_FILE_BYTES / 1e6:g} MB.")
        options = {"rules": rules or None, "zone_name": zone_name or None}
        return own_systems.import_system(
            viewer.account, viewer.workspace, read(file), list(map(read, profiles)), **options
        ).key

    return form_dialog(
        request,
        UploadForm(posted(request), request.FILES or None),
        save,
        title="Upload a system",
        intro=f"At most {limits.MOST_FILE_BYTES / 1e6:g} MB. You see a preview before anything runs. "
        "If there are errors, all are listed and nothing is kept.",
        submit="Check and preview",
        busy="Checking…",
        done=lambda key: viewer.url("system", key),
    )


@dialog
def run_live(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.SYSTEMS)
    imported = named_system(viewer)
    return _change_over(
        request,
        viewer,
        lambda: own_systems.run_live(viewer.account, viewer.workspace, imported),
        f"Run {imported} live?",
        "Run it live",
    )


@dialog
def resume(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.SYSTEMS)
    shelved = get_object_or_404(Workspace, kind=Workspace.Kind.SHELVED, pk=viewer.row_key)
    return _change_over(
        request,
        viewer,
        lambda: own_systems.resume(viewer.account, viewer.workspace, shelved),
        f"Resume {shelved.name} from {shelved.local(shelved.reached):%d %b %Y %H:%M}?",
        "Resume",
    )


@button
def remove(request: HttpRequest, viewer: Viewer) -> str:
    require(viewer.account, Right.SYSTEMS)
    own_systems.remove_system(viewer.account, viewer.workspace, named_system(viewer))
    return "It is removed."


@never_cache
@require_safe
def template(request: HttpRequest, workspace: str) -> HttpResponse:
    require(viewer_of(request, workspace).account, Right.SYSTEMS)
    return _attachment(exports.template(), "basepoint-template", "xlsx")


@never_cache
@require_safe
def download(request: HttpRequest, workspace: str) -> HttpResponse:
    viewer = viewer_of(request, workspace)
    if (kind := viewer.query.get("as", "xlsx")) not in _CONTENT_TYPES:
        raise Http404
    try:
        content = own_systems.export_live(viewer.account, viewer.workspace, as_workbook=kind == "xlsx")
    except ValidationError as error:
        context = {"title": "It cannot be exported", "words": " ".join(error.messages)}
        return render(request, "refusal.html", context, status=INVALID)
    return _attachment(content, slugify(viewer.workspace.name) or "system", kind)


def _change_over(
    request: HttpRequest, viewer: Viewer, change: Callable[[], Workspace], title: str, submit: str
) -> HttpResponse:
    return form_dialog(
        request,
        forms.Form(posted(request)),
        change,
        title=title,
        intro=f"Every console changes over at once. {viewer.workspace.name} stops and is shelved, with all its runs, "
        "bids and prices. You can resume it from the Systems page.",
        submit=submit,
        busy="Changing over…",
        done=lambda _: viewer.url("overview"),
    )


def _attachment(content: bytes, stem: str, kind: str) -> HttpResponse:
    headers = {"Content-Disposition": content_disposition_header(True, f"{stem}.{kind}")}
    return HttpResponse(content, content_type=_CONTENT_TYPES[kind], headers=headers)
