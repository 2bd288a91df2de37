"""The two shapes of action: a button that posts, and a form in a dialog."""

from collections.abc import Callable
from functools import wraps
from typing import Any

from django import forms
from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.utils import timezone
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods, require_POST

from console.access import account_of, open_workspace
from console.pages.compare import what_if_context
from console.scene import Scene
from console.viewer import Viewer
from market.access import Right
from market.models import Unit
from market.operations import studies
from solver.formats import zone_named

INVALID = 422


def button(act: Callable[[HttpRequest, Viewer], str]) -> Callable[..., HttpResponse]:
    """`act` returns the words that confirm it."""

    @require_POST
    @wraps(act)
    def view(request: HttpRequest, workspace: str) -> HttpResponse:
        try:
            return JsonResponse({"message": act(request, viewer_of(request, workspace))})
        except ValidationError as error:
            return JsonResponse({"message": " ".join(error.messages)}, status=INVALID)

    return view


def dialog(show: Callable[[HttpRequest, Viewer], HttpResponse]) -> Callable[..., HttpResponse]:
    """Times are read and shown in the system's zone."""

    @never_cache
    @require_http_methods(["GET", "POST"])
    @wraps(show)
    def view(request: HttpRequest, workspace: str) -> HttpResponse:
        viewer = viewer_of(request, workspace)
        with timezone.override(zone_named(viewer.workspace.timezone)):
            return show(request, viewer)

    return view


def form_dialog(
    request: HttpRequest,
    form: forms.Form,
    save: Callable[..., Any],
    *,
    title: str,
    intro: str,
    submit: str,
    done: str | Callable[[Any], str],
    studied_by: Viewer | None = None,
    busy: str = "",
) -> HttpResponse:
    """Show the form, or pass what was posted to `save`. A refusal comes back in the form, with the input kept.

    `done` is what to say, or a function from what was saved to the address to go to. With `studied_by`, the change
    can be tried first. `busy` is what the button says while slow work is done.
    """
    can_study = studied_by is not None and studied_by.may(Right.SEE_ALL)
    context = {"form": form, "title": title, "intro": intro, "submit": submit, "busy": busy, "can_study": can_study}
    if form.is_bound and form.is_valid():
        try:
            if "what-if" not in request.POST:
                saved = save(**form.cleaned_data)
                return JsonResponse({"message": done} if isinstance(done, str) else {"go": done(saved)})
            if not (studied_by and can_study):
                raise PermissionDenied("That cannot be tried first.")
            runs = studies.what_if(studied_by.workspace, lambda: save(**form.cleaned_data))
            return render(request, "dialogs/form.html", context | {"study": what_if_context(studied_by, *runs)})
        except ValidationError as error:
            form.add_error(None, error)
    return render(request, "dialogs/form.html", context, status=INVALID if form.is_bound else 200)


def posted(request: HttpRequest) -> Any:
    return request.POST if request.method == "POST" else None


def viewer_of(request: HttpRequest, workspace: str) -> Viewer:
    return Viewer(account_of(request.user), Scene(open_workspace(workspace)), request.path, request.GET)


def named_unit(viewer: Viewer) -> Unit:
    return get_object_or_404(viewer.units, code=viewer.query.get("id"))
