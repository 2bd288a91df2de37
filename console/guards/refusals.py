"""A refusal in the form that its asker can show."""

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.template.loader import render_to_string

from console.api import refusals as api

API = "/api/"


def refusal(request: HttpRequest, status: int, title: str, words: str, *, knows_user: bool = False) -> HttpResponse:
    """Unless it `knows_user`, it asks the database nothing."""
    if request.path.startswith(API):
        return api.refusal(status, words)
    if request.headers.get("X-Requested-With") == "fetch":
        return JsonResponse({"message": words}, status=status)
    page = render_to_string("refusal.html", {"title": title, "words": words}, request if knows_user else None)
    return HttpResponse(page, status=status)


def too_many(request: HttpRequest, what: str, wait_seconds: int, otherwise: str = "") -> HttpResponse:
    wait = f"{wait_seconds} s" if wait_seconds <= 90 else f"{round(wait_seconds / 60)} minutes"
    response = refusal(request, 429, "Please wait", f"There have been too many {what}. Try again in {wait}{otherwise}.")
    response["Retry-After"] = str(wait_seconds)
    return response
