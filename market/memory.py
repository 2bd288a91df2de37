"""What a long-lived process keeps in memory."""

import gc
from collections import OrderedDict
from collections.abc import Callable, Hashable
from functools import wraps
from operator import is_
from threading import Lock
from typing import Any, Generic, TypeVar

T = TypeVar("T")
# Python's own 700 suits programs that make few objects, while one case or page makes tens of thousands.
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class Recent(Generic[T]):
    """The values last used, for any thread. Unlike `lru_cache`, it need not hold on to what they were made from."""

    def __init__(self, most: int) -> None:
        self._most, self._lock = most, Lock()
        self._values: OrderedDict[Hashable, T] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            value = self._values.get(key)
        return self.keep(key, make() if value is None else value)

    def keep(self, key: Hashable, value: T) -> T:
        with self._lock:
            self._values[key] = value
            self._values.move_to_end(key)
            if len(self._values) > self._most:
                self._values.popitem(last=False)
        return value


def once_for_the_same_items(function: Callable[[tuple[Any, ...]], T]) -> Callable[[tuple[Any, ...]], T]:
    """Give the last answer again for the very same immutable objects, which would be slow to hash or compare."""
    last: tuple[tuple[Any, ...], T] | None = None

    @wraps(function)
    def answer(items: tuple[Any, ...]) -> T:
        nonlocal last
        known = last
        if known is None or len(known[0]) != len(items) or not all(map(is_, known[0], items)):
            last = known = items, function(items)
        return known[1]

    return answer


def quieten_collector(*, is_solver: bool = False) -> None:
    """Call it once the libraries are loaded. Each full collection would search them again, for a fifth of a second.

    A solver's garbage holds large arrays in few objects, so it is collected as often as ever.
    """
    gc.freeze()
    if not is_solver:
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
