"""Throttles guessing. Failures count only against their own address, so no outsider can lock a user out."""

import logging
from collections.abc import Callable
from datetime import timedelta
from functools import wraps
from hashlib import sha256
from math import ceil
from typing import Any

from django.contrib.auth.models import User
from django.http import HttpRequest, HttpResponseBase

from console.guards.refusals import too_many
from console.limits import client_at, client_of
from console.models import FailedSignIn
from market.clock import wall_now

logger = logging.getLogger(__name__)
WINDOW = timedelta(minutes=15)
MOST_FOR_ONE_NAME, MOST_FOR_ALL_NAMES = 5, 50
View = Callable[..., HttpResponseBase]


def throttled(view: View) -> View:
    """For a view that redirects once it has signed somebody in. All links count as one name."""

    @wraps(view)
    def guarded(request: HttpRequest, **link: Any) -> HttpResponseBase:
        if request.method in ("GET", "HEAD") and not link:
            return view(request)
        client, digest = client_of(request), _digest(request.POST.get("username", ""))
        FailedSignIn.objects.filter(at__lte=wall_now() - WINDOW).delete()
        # It counts as failed until it has succeeded, or guesses sent together would all be tried.
        attempt = FailedSignIn.objects.create(at=wall_now(), client=client, name_digest=digest)
        if wait_seconds := _wait_seconds(attempt):
            attempt.delete()
            logger.warning("a sign-in from %s was refused after too many failures", client)
            otherwise = ", or ask whoever runs Basepoint to unlock it"
            return too_many(request, "failed sign-ins from this address", wait_seconds, otherwise)
        response = view(request, **link)
        if response.status_code == 302:
            FailedSignIn.objects.filter(client=client, name_digest=digest).delete()
        return response

    return guarded


def unlock(name_or_address: str | None) -> int:
    """Forgets its failures, or everybody's, and says how many there were."""
    failures = FailedSignIn.objects.filter(at__gt=wall_now() - WINDOW)
    if name_or_address is not None:
        of_client = failures.filter(client=client_at(name_or_address) or "")
        failures = of_client | failures.filter(name_digest=_digest(name_or_address))
    return failures.delete()[0]


def _wait_seconds(attempt: FailedSignIn) -> int:
    others = FailedSignIn.objects.filter(client=attempt.client).exclude(pk=attempt.pk).order_by("-at")
    counts = ((others.filter(name_digest=attempt.name_digest), MOST_FOR_ONE_NAME), (others, MOST_FOR_ALL_NAMES))
    ends = [failure.at + WINDOW for failures, most in counts for failure in failures[most - 1 : most]]
    return max(1, ceil((max(ends) - attempt.at).total_seconds())) if ends else 0


def _digest(name: str) -> str:
    """Of the name as the sign-in form reads it."""
    return sha256(User.normalize_username(name.strip()[:150]).encode(errors="replace")).hexdigest()
