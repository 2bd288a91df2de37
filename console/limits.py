"""Request rates, counted in Django's cache, which web processes share when it is Redis."""

import logging
from hashlib import sha256
from ipaddress import IPv6Address, IPv6Network, ip_address
from math import ceil, inf
from time import monotonic, time

from django.core.cache import cache
from django.http import HttpRequest

logger = logging.getLogger(__name__)
# A cache that has failed is left alone this long, so that requests do not each wait for it to time out.
_REST_SECONDS = 30
_resting_until = -inf


def over_rate(key: str, most: int, seconds: int, count: int = 1) -> int:
    """Counts so many. Past `most` in the `seconds` from the first, it gives the seconds to wait, and otherwise 0.

    Nothing is limited while the cache is down, because that must not stop anybody working.
    """
    global _resting_until
    if monotonic() < _resting_until:
        return 0
    try:
        return _count("rate:" + sha256(key.encode(errors="replace")).hexdigest()[:32], most, seconds, count)
    # Each cache backend has errors of its own.
    except Exception as error:
        _resting_until = monotonic() + _REST_SECONDS
        logger.warning("request rates are not limited for %d s, as the cache failed: %s", _REST_SECONDS, error)
        return 0


def client_of(request: HttpRequest) -> str:
    """Uvicorn has put the client's address in place of a trusted proxy's."""
    return client_at(request.META.get("REMOTE_ADDR", "")) or "unknown"


def client_at(text: str) -> str | None:
    """One subscriber has a whole /64 of IPv6 addresses to choose from."""
    try:
        address = ip_address(text.removesuffix("/64"))
    except ValueError:
        return None
    if isinstance(address, IPv6Address):
        return str(address.ipv4_mapped or IPv6Network((int(address), 64), strict=False))
    return str(address)


def _count(name: str, most: int, seconds: int, more: int) -> int:
    now = time()
    ends = cache.get_or_set(name, now + seconds, seconds) or now
    counter = f"{name}:{ends}"
    try:
        count = cache.incr(counter, more)
    except ValueError:
        # It outlasts its window, so that it cannot expire between Redis's look for it and the increment.
        count = more if cache.add(counter, more, 2 * seconds) else cache.incr(counter, more)
    return max(1, ceil(ends - now)) if count > most else 0
