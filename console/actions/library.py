from django import forms
from django.core.files.uploadedfile import UploadedFile
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import button, dialog, form_dialog, posted
from console.guards.bodies import takes_files
from console.viewer import Viewer
from market.access import Right, require
from market.models import LibraryEntry, Run
from market.training import library


class NameForm(forms.Form):
    name = forms.CharField(max_length=library.LONGEST_NAME)
    tags = forms.CharField(required=False, help_text="With commas between them.")


class UploadForm(forms.Form):
    file = forms.FileField(label="Save case")
    name = forms.CharField(max_length=library.LONGEST_NAME, required=False, help_text="Empty for the case's own.")
    tags = forms.CharField(required=False, help_text="With commas between them.")


@dialog
def name(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.KEEP_CASES)
    run = get_object_or_404(Run, workspace=viewer.workspace, pk=viewer.row_key)
    entry = LibraryEntry.objects.filter(run=run).first()
    return form_dialog(
        request,
        NameForm(posted(request), initial={"name": entry.name, "tags": ", ".join(entry.tags)} if entry else {}),
        lambda name, tags: library.name_run(viewer.account, run, name=name, tags=tags.split(",")),
        title=f"Keep {run} in the library",
        intro="It can then be found by its name and tags under Save cases.",
        submit="Keep",
        done="It is in the library.",
    )


@takes_files(library.LARGEST_UPLOAD_BYTES)
@dialog
def upload(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.KEEP_CASES)

    def save(file: UploadedFile, name: str, tags: str) -> None:
        content = file.read(library.LARGEST_UPLOAD_BYTES + 1)
        library.upload(viewer.account, file.name or "upload", content, name=name, tags=tags.split(","))

    return form_dialog(
        request,
        UploadForm(posted(request), request.FILES or None),
        save,
        title="Upload a save case",
        intro="One that was downloaded from a console, or written by “basepoint solve --save”. It is verified first.",
        submit="Upload",
        done="It is in the library.",
    )


@button
def remove(request: HttpRequest, viewer: Viewer) -> str:
    require(viewer.account, Right.KEEP_CASES)
    library.remove(viewer.account, get_object_or_404(LibraryEntry, run__workspace=viewer.workspace, pk=viewer.row_key))
    return "It is no longer in the library."
