"""The views that need no workspace: signing in, and refusals."""

from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_GET

from market.models import Workspace
from market.operations.accounts import user_of_link


def home(request: HttpRequest) -> HttpResponse:
    return redirect("overview", Workspace.LIVE_SLUG)


@login_not_required
@never_cache
@require_GET
def sign_in_by_link(request: HttpRequest, secret: str) -> HttpResponse:
    if (user := user_of_link(secret)) is None:
        words = "This sign-in link is wrong or has expired. The demo prints new links each time it starts."
        return _refusal(request, 403, "Link not valid", words)
    login(request, user)
    return redirect("home")


def forbidden(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _refusal(request, 403, "Not allowed", str(exception) or "Your role may not do this.")


def not_found(request: HttpRequest, exception: Exception) -> HttpResponse:
    return _refusal(request, 404, "Not found", "There is no such page or item, or it is not yours to see.")


def _refusal(request: HttpRequest, status: int, title: str, words: str) -> HttpResponse:
    if request.headers.get("X-Requested-With") == "fetch":
        return JsonResponse({"message": words}, status=status)
    return render(request, "refusal.html", {"title": title, "words": words}, status=status)
