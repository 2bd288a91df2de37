"""Which of a market's old runs stay when it is pruned."""

from datetime import timedelta

from django.db.models import Q

from market.models import (
    Award,
    CorrectiveAction,
    LibraryEntry,
    MarketDay,
    Posting,
    PriceCorrection,
    ReviewNote,
    Run,
    Transition,
    Workspace,
)

# As far back as a fork copies schedules and corrective actions.
_RECENT = timedelta(hours=1)


class Keeping:
    """The keys of the runs and postings to keep, of those up to the run `last_old`.

    A run that was named, reviewed or corrected stays with all that was in force then, so that it can still be played
    back and forked. So does `last_old`, as later runs began from there; the running market needs no more than that.
    """

    def __init__(self, workspace: Workspace, last_old: int) -> None:
        self._workspace, self._last_old = workspace, last_old
        self._seen: set[int] = set()
        self.runs: set[int] = set()
        self.postings: set[int] = set()
        self._keep_as_of(last_old)
        self._keep_what_later_rows_name()
        self.refresh()

    def refresh(self) -> None:
        """Take in what people have named or reviewed since."""
        named = LibraryEntry.objects.filter(run__workspace=self._workspace).values_list("run", flat=True)
        reviewed = (
            model.objects.filter(workspace=self._workspace).values_list("posting__run", flat=True)
            for model in (ReviewNote, PriceCorrection)
        )
        for run in set(named).union(*reviewed):
            if run <= self._last_old:
                self._keep_as_of(run)

    def _keep_as_of(self, run: int) -> None:
        if run in self._seen:
            return
        self._seen.add(run)
        self.runs.add(run)
        until = {"workspace": self._workspace, "run__lte": run}
        runs = Run.objects.filter(workspace=self._workspace, pk__lte=run, role="").order_by("-pk")
        for kind in (Run.Kind.SCUC, Run.Kind.RTC):
            of_kind = runs.filter(kind=kind).values_list("pk", flat=True)
            self.runs.update(of_kind[:1], of_kind.exclude(status="failed")[:1])
        posting = Posting.objects.filter(**until).defer("values").order_by("-pk").first()
        now = posting.start if posting else Run.objects.get(pk=run).start
        awards = Award.objects.filter(**until, start__gte=now - _RECENT)
        self.runs.update(
            Transition.objects.filter(**until, at__gte=now).values_list("run", flat=True),
            MarketDay.objects.filter(**until, end__gt=now).values_list("run", flat=True),
            CorrectiveAction.objects.filter(**until, at__gte=now - _RECENT).values_list("run", flat=True),
            awards.values_list("run", flat=True),
            awards.exclude(reaffirmed_by=None).values_list("reaffirmed_by", flat=True),
        )
        if posting:
            self._keep_posting(posting)

    def _keep_posting(self, posting: Posting) -> None:
        self.postings.add(posting.pk)
        self.runs |= {posting.source_id, posting.reserve_source_id}
        self._keep_as_of(posting.run_id)

    def _keep_what_later_rows_name(self) -> None:
        """A failed dispatch posts from an earlier run, and would be deleted with it."""
        last = self._last_old
        later = Posting.objects.filter(workspace=self._workspace, run__gt=last)
        for sources in later.filter(Q(source__lte=last) | Q(reserve_source__lte=last)).values_list(
            "source", "reserve_source"
        ):
            self.runs.update(sources)
