from functools import partial

from django import forms
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404

from console.actions.base import dialog, form_dialog, posted
from console.actions.fields import reason_field
from console.viewer import Viewer
from market.access import Right, require
from market.models import Posting
from market.operations import review, shift_log


class NoteForm(forms.Form):
    text = forms.CharField(label="Note", widget=forms.Textarea(attrs={"rows": 4}))


class CorrectionForm(forms.Form):
    method = forms.ChoiceField(choices=list(review.METHODS.items()))
    price = forms.FloatField(label="Price, $/MWh", required=False, help_text="To limit or set prices to.")
    where = forms.CharField(label="Only at zone or bus", required=False, help_text="Empty for everywhere.")
    reason = reason_field()


@dialog
def log_note(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    require(viewer.account, Right.WRITE_LOG)
    return form_dialog(
        request,
        NoteForm(posted(request)),
        partial(shift_log.write_note, viewer.account, viewer.workspace),
        title="Write in the shift log",
        intro="A note cannot be changed afterwards.",
        submit="Add note",
        done="The note is in the log.",
    )


@dialog
def note(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    posting = _named(viewer)
    return form_dialog(
        request,
        NoteForm(posted(request)),
        partial(review.add_note, viewer.account, posting),
        title=f"Review the prices of {viewer.time(posting.start)}",
        intro="An interval with a note counts as reviewed.",
        submit="Add note",
        done="The note is added.",
    )


@dialog
def correct(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    posting = _named(viewer)
    return form_dialog(
        request,
        CorrectionForm(posted(request)),
        partial(review.correct_prices, viewer.account, posting),
        title=f"Correct the prices of {viewer.time(posting.start)}",
        intro="The corrected prices are posted in place of the run's, which stay on record beside them.",
        submit="Correct prices",
        done="The prices are corrected.",
    )


def _named(viewer: Viewer) -> Posting:
    require(viewer.account, Right.REVIEW)
    return get_object_or_404(Posting, workspace=viewer.workspace, pk=viewer.row_key)
