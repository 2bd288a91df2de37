from collections.abc import Callable
from functools import wraps
from typing import Any, cast

from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.urls import URLPattern, path, re_path
from django.views.decorators.cache import never_cache
from django.views.decorators.csrf import csrf_exempt

from console.api import inward, market, results  # noqa: F401  (each adds its routes)
from console.api.refusals import refusal
from console.api.routing import api


def _by_token(view: Callable[..., HttpResponse]) -> Callable[..., HttpResponse]:
    """A session is neither needed nor heeded, so no other site can make a browser use the API."""

    @wraps(view)
    def guarded(request: HttpRequest, **arguments: Any) -> HttpResponse:
        response = view(request, **arguments)
        if response.status_code == 405:
            return refusal(405, f"this route takes only {response['Allow']}", {"Allow": response["Allow"]})
        return response

    return login_not_required(csrf_exempt(never_cache(guarded)))


def _unknown(request: HttpRequest) -> HttpResponse:
    return refusal(404, "there is no such route; /api/v1/docs lists them")


_urls = api.urls
for _pattern in cast(list[URLPattern], _urls[0]):
    _pattern.callback = _by_token(_unknown if _pattern.name == "api-root" else _pattern.callback)
urlpatterns = [path("v1/", _urls), re_path("", _by_token(_unknown))]
