"""Collects what a reader assumed, saying each thing once."""

from collections.abc import Iterable

_MOST_ITEMS_NAMED = 5


class Assumptions:
    def __init__(self) -> None:
        self._items_by_sentence: dict[str, dict[str, None]] = {}

    def add(self, sentence: str, *items: str) -> None:
        """Record a sentence. With `items`, it has no full stop, and all items given for it are listed after it."""
        self._items_by_sentence.setdefault(sentence, {}).update(dict.fromkeys(items))

    def extend(self, sentences: Iterable[str]) -> None:
        for sentence in sentences:
            self.add(sentence)

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            f"{sentence}: {_listed(list(items))}." if items else sentence
            for sentence, items in self._items_by_sentence.items()
        )


def _listed(items: list[str]) -> str:
    named = ", ".join(items[:_MOST_ITEMS_NAMED])
    return f"{named} and {len(items) - _MOST_ITEMS_NAMED} more" if len(items) > _MOST_ITEMS_NAMED else named
