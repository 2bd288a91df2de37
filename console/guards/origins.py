"""Lets only the console's own pages open a socket. A browser would send any other site's with the user's cookies."""

from typing import Any

from django.conf import settings
from django.http.cookie import parse_cookie
from django.http.request import split_domain_port, validate_host


def session_from_own_page(scope: dict[str, Any]) -> str | None:
    """The session's key, if the socket has one and may use it."""
    headers = {name: value.decode("latin-1") for name, value in scope["headers"]}
    key = parse_cookie(headers.get(b"cookie", "")).get(settings.SESSION_COOKIE_NAME, "")
    return key if key.isalnum() and _is_own(headers.get(b"origin", ""), headers.get(b"host", "")) else None


def _is_own(origin: str, host: str) -> bool:
    if origin and origin == settings.BASEPOINT_URL:
        return True
    # Cookies ignore ports, so another site on the same host must be kept out by its whole origin.
    is_allowed = validate_host(split_domain_port(host)[0], settings.ALLOWED_HOSTS)
    return is_allowed and not settings.SECURE_SSL_REDIRECT and origin in (f"http://{host}", f"https://{host}")
