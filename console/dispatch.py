"""The dispatch in force, as pages read it."""

from datetime import datetime, timedelta
from functools import cached_property, lru_cache
from typing import Any

from django.db.models import QuerySet

from market.models import (
    ConstraintPosting,
    Posting,
    Run,
)
from market.operations import store
from market.operations.postings import Values
from market.prepared import prepared
from solver import SaveCase
from solver.case.result import row
from solver.explain.solved import Solved


class Dispatch:
    """The posting in force, with the run that it comes from."""

    def __init__(self, posting: Posting, saved: SaveCase) -> None:
        self.posting, self.case, self.result, self.interval = posting, saved.case, saved.result, posting.source_interval

    @cached_property
    def solved(self) -> Solved:
        return solved_run(self.posting.source)

    @cached_property
    def constraints(self) -> list[ConstraintPosting]:
        return list(_constraints(self.posting))

    def binding(self, table: Any) -> dict[str, float]:
        """A result table's values in the interval in force, by item."""
        return row(table, self.interval)

    def value(self, series: float | tuple[float, ...]) -> float:
        """A case's number or per-interval list, in the interval in force."""
        return series[self.interval] if isinstance(series, tuple) else series

    @cached_property
    def posted(self) -> Values:
        return store.read(self.posting.values)

    @cached_property
    def advisory_begins(self) -> list[datetime]:
        return list(self.result.lmp.index[self.interval + 1 :].to_pydatetime())

    @property
    def end(self) -> datetime:
        return self.case.start + timedelta(minutes=sum(self.case.intervals))


def solved_run(run: Run) -> Solved:
    return _solved(run, run.seconds)


@lru_cache(maxsize=4)
def _solved(run: Run, _seconds: float) -> Solved:
    """Kept, because it factors the network."""
    return Solved(store.cached(run))


@prepared
def _constraints(posting: Posting) -> QuerySet[ConstraintPosting]:
    return ConstraintPosting.objects.filter(posting=posting).order_by("pk")
