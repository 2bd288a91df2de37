"""How the services and the live market are doing. It is all read afresh, so every web process says the same."""

from dataclasses import dataclass
from datetime import timedelta

from django.conf import settings
from django.db.models import F

from market.clock import wall_now
from market.models import Leadership, Posting, Workspace

# A load balancer gives up after a second or two, and must not do so for want of Redis.
_REDIS_SECONDS = 0.4


@dataclass(frozen=True)
class Dispatching:
    # On the market's clock, since the last dispatch that had a result of its own.
    age: timedelta
    is_fallback: bool


def is_redis_up() -> bool | None:
    """None if there is no Redis to ask."""
    if not settings.BASEPOINT_REDIS_URL:
        return None
    # It is only installed for many machines.
    from redis import Redis, RedisError

    timeouts = {"socket_connect_timeout": _REDIS_SECONDS, "socket_timeout": _REDIS_SECONDS}
    try:
        with Redis.from_url(settings.BASEPOINT_REDIS_URL, retry=None, **timeouts) as redis:
            return bool(redis.ping())
    except (RedisError, OSError):
        return False


def leader_age() -> timedelta | None:
    """Since a scheduler last said that it leads; None if none has."""
    seen_at = Leadership.objects.values_list("seen_at", flat=True).first()
    return None if seen_at is None else max(wall_now() - seen_at, timedelta())


def dispatching(workspace: Workspace) -> Dispatching | None:
    """None before the first dispatch."""
    latest = Posting.objects.filter(workspace=workspace).order_by("-pk")
    for start, runs_apart in latest.values_list("source__start", F("run") - F("source"))[:1]:
        return Dispatching(max(workspace.clock.due(), workspace.reached) - start, is_fallback=bool(runs_apart))
    return None
