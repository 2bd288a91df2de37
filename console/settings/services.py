"""The database, Redis and Celery. With none of them named, everything is embedded in the one process."""

import os
from importlib.util import find_spec
from typing import Any

import environ
from django.core.exceptions import ImproperlyConfigured

from market.home import home_folder, sqlite_settings

_CONNECT_SECONDS = 3


def _address(variable: str, schemes: tuple[str, ...], package: str) -> str:
    """A refusal does not repeat it, as it may hold a password."""
    address = os.environ.get(variable, "").strip()
    if address and address.partition("://")[0] not in schemes:
        raise ImproperlyConfigured(f"{variable} must begin with {' or '.join(f'{name}://' for name in schemes)}")
    if address and not find_spec(package):
        raise ImproperlyConfigured(f'{variable} needs {package}: install Basepoint with `pip install ".[cluster]"`')
    return address


def _postgresql(address: str) -> dict[str, Any]:
    try:
        database = environ.Env.db_url_config(address)
    except ValueError:
        raise ImproperlyConfigured("BASEPOINT_DATABASE_URL is not postgresql://USER:PASSWORD@HOST:PORT/NAME") from None
    options = {
        "connect_timeout": _CONNECT_SECONDS,
        # A server that vanishes without a word, as in a power cut, is given up within half a minute.
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 25_000,
        # A process that freezes in mid-change would otherwise hold up its market for ever.
        "options": "-c idle_in_transaction_session_timeout=60s",
    }
    return database | {"ENGINE": "market.cluster.postgresql", "OPTIONS": options | database.get("OPTIONS", {})}


_database = _address("BASEPOINT_DATABASE_URL", ("postgresql", "postgres"), "psycopg")
BASEPOINT_REDIS_URL = _address("BASEPOINT_REDIS_URL", ("redis", "rediss"), "channels_redis")
BASEPOINT_BROKER_URL = _address("BASEPOINT_BROKER_URL", ("redis", "rediss"), "celery")

DATABASES = {"default": _postgresql(_database) if _database else sqlite_settings(home_folder() / "basepoint.sqlite3")}
# It has no default, or each socket would listen to Redis by itself, and end with it.
CHANNEL_LAYERS: dict[str, Any] = {}
CACHES: dict[str, Any] = {"default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"}}
if BASEPOINT_REDIS_URL:
    _timeouts = {"socket_connect_timeout": _CONNECT_SECONDS, "socket_timeout": _CONNECT_SECONDS}
    CHANNEL_LAYERS["announcements"] = {
        "BACKEND": "channels_redis.core.RedisChannelLayer",
        "CONFIG": {
            "hosts": [{"address": BASEPOINT_REDIS_URL} | _timeouts | {"socket_timeout": 10}],
            "group_expiry": 60,
        },
    }
    CACHES["default"] = {
        "BACKEND": "django.core.cache.backends.redis.RedisCache",
        "LOCATION": BASEPOINT_REDIS_URL,
        "OPTIONS": _timeouts,
    }
