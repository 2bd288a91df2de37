import logging
from collections.abc import Callable
from itertools import chain
from typing import Any

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.http import HttpRequest, HttpResponse
from django.middleware.common import CommonMiddleware
from django.utils.deprecation import MiddlewareMixin

from console.guards.refusals import API, refusal, too_many
from console.limits import client_of, over_rate
from market.operations.trail import accounts_audited
from solver.formats.text import NOT_TEXT

logger = logging.getLogger(__name__)
# In a minute, for each user, or for each address that has not signed in.
MOST_PAGES, MOST_ACTIONS = 1200, 300
DATABASE_DOWN = (OperationalError, InterfaceError)


class CommonButForProbes(CommonMiddleware):
    """A probe may name any host, which is safe because its answer is made of none."""

    def process_request(self, request: HttpRequest) -> Any:
        if settings.BASEPOINT_URL and request.path in settings.BASEPOINT_PROBES:
            return None
        return super().process_request(request)


class OnlyText(MiddlewareMixin):
    """PostgreSQL can neither store nor look for a NUL, and no database half a surrogate pair."""

    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        fields = {"The address": [request.path], "The session": [request.COOKIES.get(settings.SESSION_COOKIE_NAME, "")]}
        posted = request.POST.lists() if _is_of_console(request) else ()
        for name, values in chain(fields.items(), request.GET.lists(), posted):
            if found := NOT_TEXT.search("".join([name, *values])):
                words = f"{name!a:.60} holds {found[0]!a}, which is not text."
                return refusal(request, 400, "Not understood", words)
        return None


class DatabaseOutage(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        try:
            # Looked up here, because Django shows `process_exception` nothing that another middleware raises.
            if _is_of_console(request):
                bool(request.user)
        except DATABASE_DOWN as error:
            return self.process_exception(request, error)
        return None

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not isinstance(error, DATABASE_DOWN):
            return None
        logger.warning("the database did not answer: %s", error)
        advice = "Check the page once it is back, and try again." if request.method == "POST" else "Try again shortly."
        response = refusal(request, 503, "Database unavailable", f"The database is not answering. {advice}")
        response["Retry-After"] = "5"
        return response


class RequestRates(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> HttpResponse | None:
        if not _is_of_console(request):
            return None
        what, most = ("requests", MOST_PAGES) if request.method in ("GET", "HEAD") else ("actions", MOST_ACTIONS)
        wait_seconds = over_rate(f"{what} of {request.user.pk or client_of(request)}", most, 60)
        return too_many(request, f"{what}: the limit is {most:,} a minute", wait_seconds) if wait_seconds else None


class AuditedAdmin(MiddlewareMixin):
    """Whichever of the admin's views changes an account, the audit trail has it."""

    def process_view(
        self, request: HttpRequest, view: Callable[..., HttpResponse], args: Any, kwargs: Any
    ) -> HttpResponse | None:
        match = request.resolver_match
        if not (match and match.app_name == "admin" and request.method == "POST" and request.user.is_staff):
            return None
        with accounts_audited(request.user.get_username()):
            return view(request, *args, **kwargs)


def _is_of_console(request: HttpRequest) -> bool:
    """The API has tokens, and rates for them, of its own."""
    return not request.path.startswith(API) and request.path not in settings.BASEPOINT_PROBES
