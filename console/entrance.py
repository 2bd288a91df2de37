"""The views that need no workspace: signing in, and refusals."""

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.core import exceptions
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from console.guards.refusals import refusal
from console.guards.sign_ins import throttled
from market.models import Workspace
from market.operations.accounts import user_of_link

_CAUSES: dict[type, str] = {
    exceptions.DisallowedHost: "The console is not served under this name. BASEPOINT_URL gives it one.",
    exceptions.RequestDataTooBig: "The form's fields hold too much text.",
    exceptions.TooManyFieldsSent: "The form has too many fields.",
    exceptions.TooManyFilesSent: "The form has too many files.",
}


def home(request: HttpRequest) -> HttpResponse:
    return redirect("overview", Workspace.LIVE_SLUG)


@login_not_required
@never_cache
@require_GET
@throttled
def sign_in_by_link(request: HttpRequest, secret: str) -> HttpResponse:
    if (user := user_of_link(secret)) is None:
        words = "This sign-in link is wrong or has expired. The demo prints new links each time it starts."
        return refusal(request, 403, "Link not valid", words, knows_user=True)
    login(request, user)
    return redirect("home")


def bad_request(request: HttpRequest, exception: Exception) -> HttpResponse:
    words = _CAUSES.get(type(exception), "The request is damaged.")
    return refusal(request, 400, "Not understood", words)


def stale_form(request: HttpRequest, reason: str = "") -> HttpResponse:
    words = "This form is out of date, or did not come from this console. Reload the page and try again."
    return refusal(request, 403, "Not allowed", words)


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return refusal(request, 403, "Not allowed", str(exception) or "Your role may not do this.", knows_user=True)


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    words = "There is no such page or item, or it is not yours to see."
    return refusal(request, 404, "Not found", words, knows_user=True)
