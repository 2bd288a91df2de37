"""Who may connect, and how requests are guarded. docs/security.md says what follows from these."""

import os
import re

from django.core.exceptions import ImproperlyConfigured

from market.home import home_folder, secret_key

_ORIGIN = re.compile(r"(https?)://([a-z0-9.-]+|\[[0-9a-f:]+\])(?::([1-9][0-9]{0,4}))?/?")
_USUAL_PORTS = {"http": "80", "https": "443"}


def _public_origin(address: str) -> tuple[str, str]:
    """As a browser writes it in an Origin header, and its host."""
    if not (parts := _ORIGIN.fullmatch(address.lower())) or int(parts[3] or 0) >= 2**16:
        raise ImproperlyConfigured("BASEPOINT_URL must be an address with no path, such as https://market.example.org")
    scheme, host, port = parts.groups()
    return f"{scheme}://{host}" + ("" if port in (None, _USUAL_PORTS[scheme]) else f":{port}"), host


SECRET_KEY = secret_key(home_folder())
DEBUG = False
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]"]
BASEPOINT_URL = os.environ.get("BASEPOINT_URL", "").strip()
# A load balancer or Prometheus asks each machine for these by its own address, in plain HTTP.
BASEPOINT_PROBES = ("/healthz", "/readyz", "/metrics")
if BASEPOINT_URL:
    BASEPOINT_URL, _host = _public_origin(BASEPOINT_URL)
    ALLOWED_HOSTS.append(_host)
    CSRF_TRUSTED_ORIGINS = [BASEPOINT_URL]
if BASEPOINT_URL.startswith("https:"):
    # No SECURE_PROXY_SSL_HEADER, which anybody could send: uvicorn takes the scheme from the proxies that it trusts.
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_SSL_HOST = BASEPOINT_URL.removeprefix("https://")
    SECURE_REDIRECT_EXEMPT = [rf"^{path.lstrip('/')}\Z" for path in BASEPOINT_PROBES]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "csp.middleware.CSPMiddleware",
    "servestatic.middleware.ServeStaticMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "console.guards.middleware.CommonButForProbes",
    "console.guards.middleware.OnlyText",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "console.guards.middleware.DatabaseOutage",
    "console.guards.middleware.RequestRates",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    # Last, because it calls the view itself.
    "console.guards.middleware.AuditedAdmin",
]
# Also the limit on a whole body, unless its view `takes_files`.
DATA_UPLOAD_MAX_MEMORY_SIZE = 2_000_000
CSRF_FAILURE_VIEW = "console.entrance.stale_form"

# The hash of no text at all. Plotly adds an empty style element, and fills it through the CSS object model.
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
CONTENT_SECURITY_POLICY = {
    "DIRECTIVES": {
        "default-src": ["'none'"],
        "script-src": ["'self'"],
        "style-src": ["'self'", _EMPTY],
        # It also gives a colour bar an empty style attribute. Only with this keyword does a hash count for one.
        "style-src-attr": ["'unsafe-hashes'", _EMPTY],
        # Plotly paints a heat map on a canvas, and shows that as an image.
        "img-src": ["'self'", "data:"],
        "connect-src": ["'self'"],
        "form-action": ["'self'"],
        "base-uri": ["'none'"],
        "frame-ancestors": ["'none'"],
    }
}

AUTH_PASSWORD_VALIDATORS = [
    {"NAME": "django.contrib.auth.password_validation.MinimumLengthValidator", "OPTIONS": {"min_length": 12}},
    {"NAME": "django.contrib.auth.password_validation.CommonPasswordValidator"},
]
