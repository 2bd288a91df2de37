"""Logs, metrics, and how long runs are kept."""

import os

from django.core.exceptions import ImproperlyConfigured

_SHORTEST_TOKEN = 16
_MOST_DAYS = 36_500


def _choice(variable: str, choices: tuple[str, ...]) -> str:
    """The first is the default."""
    if (chosen := os.environ.get(variable, "").strip().lower() or choices[0]) not in choices:
        raise ImproperlyConfigured(f"{variable} must be one of {', '.join(choices)}, not {chosen!r}")
    return chosen


def _keep_days() -> int | None:
    if not (text := os.environ.get("BASEPOINT_KEEP_DAYS", "").strip()):
        return None
    if not (text.isdecimal() and len(text) < 10 and 1 <= int(text) <= _MOST_DAYS):
        raise ImproperlyConfigured(f"BASEPOINT_KEEP_DAYS must be a whole number from 1 to {_MOST_DAYS}, not {text!r}")
    return int(text)


BASEPOINT_KEEP_DAYS = _keep_days()
BASEPOINT_METRICS_TOKEN = os.environ.get("BASEPOINT_METRICS_TOKEN", "").strip()
if 0 < len(BASEPOINT_METRICS_TOKEN) < _SHORTEST_TOKEN:
    raise ImproperlyConfigured(f"BASEPOINT_METRICS_TOKEN must have at least {_SHORTEST_TOKEN} characters")

_level = _choice("BASEPOINT_LOG_LEVEL", ("warning", "info", "error")).upper()
LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"text": {"()": "console.monitoring.logs.Text"}, "json": {"()": "console.monitoring.logs.Json"}},
    "handlers": {
        "stderr": {
            "class": "logging.StreamHandler",
            "formatter": _choice("BASEPOINT_LOG_FORMAT", ("text", "json")),
            "level": _level,
        }
    },
    # Below warnings, libraries log addresses and headers, which hold secrets.
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {"django.request": {"level": "ERROR"}, "console": {"level": _level}, "market": {"level": _level}},
}
