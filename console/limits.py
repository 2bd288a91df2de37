"""Request rates, counted in Django's cache, which web processes share when it is Redis."""

import logging
from hashlib import sha256
from math import ceil, inf
from time import monotonic, time

from django.core.cache import cache

logger = logging.getLogger(__name__)
# A cache that has failed is left alone this long, so that requests do not each wait for it to time out.
_REST_SECONDS = 30
_resting_until = -inf


def over_rate(key: str, most: int, seconds: int) -> int:
    """Counts a request. Past `most` in the `seconds` from the first, it gives the seconds to wait, and otherwise 0.

    Nothing is limited while the cache is down, because that must not stop anybody working.
    """
    global _resting_until
    if monotonic() < _resting_until:
        return 0
    try:
        return _count("rate:" + sha256(key.encode(errors="replace")).hexdigest()[:32], most, seconds)
    # Each cache backend has errors of its own.
    except Exception as error:
        _resting_until = monotonic() + _REST_SECONDS
        logger.warning("request rates are not limited for %d s, as the cache failed: %s", _REST_SECONDS, error)
        return 0


def _count(name: str, most: int, seconds: int) -> int:
    now = time()
    ends = cache.get_or_set(name, now + seconds, seconds) or now
    counter = f"{name}:{ends}"
    try:
        count = cache.incr(counter)
    except ValueError:
        # It outlasts its window, so that it cannot expire between Redis's look for it and the increment.
        count = 1 if cache.add(counter, 1, 2 * seconds) else cache.incr(counter)
    return max(1, ceil(ends - now)) if count > most else 0
