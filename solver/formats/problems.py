"""Gathers every error in a file, so that one reading tells the user all that needs mending."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from solver.errors import CaseError

MOST_MESSAGES = 200


class CaseErrors(CaseError):
    """Several refusals at once. If there are too many to list, the last of `messages` counts the rest."""

    def __init__(self, listed: Sequence[str], unlisted_count: int = 0) -> None:
        super().__init__(listed, unlisted_count)
        self.listed, self.unlisted_count = list(listed), unlisted_count
        self.messages = self.listed + ([f"and {unlisted_count:,} more errors"] if unlisted_count else [])

    def __str__(self) -> str:
        return "\n".join(self.messages)


class Problems:
    def __init__(self) -> None:
        self._messages: dict[str, None] = {}
        self._unlisted_count = 0

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, error: CaseError) -> None:
        """An error that is met again, such as a missing column, is listed once."""
        if isinstance(error, CaseErrors):
            self._messages.update(dict.fromkeys(error.listed))
            self._unlisted_count += error.unlisted_count
        else:
            self._messages[str(error)] = None

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except CaseError as error:
            self.add(error)

    def raise_any(self) -> None:
        if messages := list(self._messages):
            raise CaseErrors(messages[:MOST_MESSAGES], self._unlisted_count + len(messages[MOST_MESSAGES:]))
