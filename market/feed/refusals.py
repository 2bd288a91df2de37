"""Refusing a message, in a form that a program can read: by item, field and cause."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from django.core.exceptions import ValidationError

from market.models import Workspace
from solver.case.refusals import suggestion

# Looking for more would let one bad message keep a process busy.
MOST_PROBLEMS = 5


@dataclass(frozen=True)
class Problem:
    """Its item is empty if it is about the whole request, and its field if it is about the whole item."""

    item: str
    field: str
    cause: str

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.item, self.field, self.cause)))


class Refused(ValidationError):
    def __init__(self, *problems: Problem) -> None:
        super().__init__([str(problem) for problem in problems])
        self.problems = problems


class NotNow(Exception):
    """The request is sound, but not for the market as it is."""


def require_fed(workspace: Workspace) -> None:
    if not workspace.is_fed:
        raise NotNow("this market has a simulated plant; `basepoint serve` runs one that takes a feed")


class Problems:
    """Those of one batch. Leaving its `with` block raises them."""

    def __init__(self) -> None:
        self._found: list[Problem] = []
        self._seen: set[str] = set()

    def __enter__(self) -> "Problems":
        return self

    def __exit__(self, kind: object, *_: object) -> None:
        if self._found and kind is None:
            raise Refused(*self._found)

    def add(self, item: str, field: str, cause: str) -> None:
        self._found.append(Problem(item, field, cause))
        if len(self._found) >= MOST_PROBLEMS:
            raise Refused(*self._found)

    def is_known(self, item: str, field: str, code: str, known: Collection[str], what: str) -> bool:
        if code not in known:
            self.add(item, field, f"there is no {what} {code!r}{suggestion(code, known)}")
        return code in known

    def require_once(self, item: str) -> None:
        if item in self._seen:
            self.add(item, "id", "appears more than once")
        self._seen.add(item)

    @contextmanager
    def noting(self, item: str, code: str) -> Iterator[None]:
        """Around an operation, whose refusals are sentences that begin with the code of what they are about."""
        try:
            yield
        except ValidationError as error:
            for words in error.messages:
                self.add(item, "", words.removeprefix(f"{code}: "))
