"""For market staff: the intervals that deserve a look, how well prices were foreseen, and what has been done."""

from bisect import bisect_left
from collections import defaultdict
from datetime import UTC, datetime
from statistics import fmean

from django.db.models import Count, QuerySet

from console.live import Page, waiting
from console.pages.prices import zone_price_chart
from console.scene import HISTORY
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import PriceCorrection, PriceFlag, ReviewNote, Run

# The most minutes ahead in each class.
_LEADS = (15, 30, 60, 120, 180)
_RUNS_DRAWN = 24


def review(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Review")
    runs = Run.objects.filter(workspace=viewer.workspace, start__range=(viewer.now - HISTORY, viewer.until))
    foreseeing = list(runs.filter(outlook__isnull=False).order_by("pk"))
    context = {
        "chart": zone_price_chart(viewer, dispatch),
        "flags": _flags(viewer),
        "outlook_chart": _outlook_chart(viewer, foreseeing),
        "errors": _errors(viewer, foreseeing),
        "corrections": corrections_table(viewer, PriceCorrection.objects.filter(workspace=viewer.workspace)),
        "notes": notes_table(viewer, ReviewNote.objects.filter(workspace=viewer.workspace)),
    }
    return Page("review", "Review", context)


def notes_table(viewer: Viewer, notes: QuerySet[ReviewNote]) -> Table:
    columns = [
        Column("Interval", lambda note: note.posting.start, field="posting__start"),
        Column("By", lambda note: note.by, field="by"),
        Column("Note", lambda note: note.text, field="text", wraps=True),
    ]
    rows = notes.select_related("posting").order_by("-pk")
    return Table(viewer, "notes", "Notes", columns, rows, "No interval has a note.", page_rows=8)


def corrections_table(viewer: Viewer, corrections: QuerySet[PriceCorrection]) -> Table:
    def largest(made: PriceCorrection) -> str:
        return max(made.changes, key=lambda bus: abs(made.changes[bus][1] - made.changes[bus][0]))

    columns = [
        Column("Interval", lambda made: made.posting.start, field="posting__start"),
        Column("Correction", lambda made: made.method, field="method", wraps=True),
        Column("Buses", lambda made: len(made.changes), decimals=0),
        Column(
            "Most changed",
            largest,
            show=lambda made: marks.link(viewer.why_url(largest(made), made.posting), largest(made)),
        ),
        Column("Original", lambda made: made.changes[largest(made)][0], "$/MWh", 2),
        Column("Corrected", lambda made: made.changes[largest(made)][1], "$/MWh", 2),
    ]
    if viewer.may(Right.SEE_ALL):
        columns += [
            Column("By", lambda made: made.by),
            Column("Reason", lambda made: made.reason, field="reason", wraps=True),
        ]
    rows = corrections.select_related("posting").order_by("-pk")
    return Table(viewer, "corrections", "Corrections", columns, rows, "No price has been corrected.", page_rows=8)


def _flags(viewer: Viewer) -> Table:
    def kinds(flag: PriceFlag) -> list[str]:
        return ["Spike"] * flag.is_spike + ["Penalty"] * bool(flag.penalties)

    def state(flag: PriceFlag) -> str:
        return "Corrected" if flag.corrections else "Reviewed" if flag.notes else "Open"  # type: ignore[attr-defined]

    columns = [
        Column("Interval", lambda flag: flag.posting.start, field="posting__start"),
        Column("Flag", lambda flag: ", ".join(kinds(flag))),
        Column("Bus", lambda flag: flag.bus, field="bus"),
        Column("LMP", lambda flag: flag.lmp, "$/MWh", 2, field="lmp"),
        Column(
            "Penalties in it",
            lambda flag: flag.penalties,
            field="penalties",
            wraps=True,
            show=lambda flag: _first_of(flag.penalties),
        ),
        Column(
            "State", state, show=lambda flag: marks.badge("Open", "medium") if state(flag) == "Open" else state(flag)
        ),
        Column(
            "", show=lambda flag: marks.why(viewer.why_url(flag.bus, flag.posting), viewer.time(flag.posting.start))
        ),
    ]
    flags = PriceFlag.objects.filter(workspace=viewer.workspace, posting__start__lte=viewer.until).select_related(
        "posting"
    )
    rows = flags.annotate(notes=Count("posting__notes"), corrections=Count("posting__corrections")).order_by("-pk")
    empty = "No price has spiked, and none has been set by a penalty."
    return Table(viewer, "flags", "Flagged intervals", columns, rows, empty, page_rows=8)


def _first_of(sentences: str) -> str:
    first, *rest = sentences.split(". ")
    return f"{first}, and {len(rest)} more." if rest else first


def _binding(runs: list[Run]) -> dict[float, float]:
    """The load-weighted price of each posted interval, by when it ends."""
    posted = (
        run.outlook[0] for run in runs if run.outlook and run.kind == Run.Kind.RTD and run.role != Run.Role.ADVISORY
    )
    return dict(sorted(map(tuple, posted)))


def _outlook_chart(viewer: Viewer, runs: list[Run]) -> Chart:
    chart = Chart(viewer, "outlook", "Successive look-aheads against what came", "$/MWh")
    for kind, colour in ((Run.Kind.RTC, 1), (Run.Kind.RTD, "faint")):
        times, prices = [], list[float | None]()
        for run in [run for run in runs if run.kind == kind and len(run.outlook or ()) > 1][-_RUNS_DRAWN:]:
            times += [datetime.fromtimestamp(end, UTC) for end, _ in (*run.outlook, run.outlook[-1])]
            prices += [*(price for _, price in run.outlook or ()), None]
        chart.line(kind.label, times, prices, colour, dash="4px,3px", width=1)
    binding = _binding(runs)
    chart.line("Binding", [datetime.fromtimestamp(end, UTC) for end in binding], binding.values(), "text", width=2.25)
    chart.layout = {"hovermode": "closest"}
    return chart


def _errors(viewer: Viewer, runs: list[Run]) -> Table:
    binding, errors = _binding(runs), defaultdict(list)
    for run in runs:
        for end, price in (run.outlook or [])[run.kind == Run.Kind.RTD :]:
            if end in binding:
                lead = bisect_left(_LEADS, (end - run.start.timestamp()) / 60, hi=len(_LEADS) - 1)
                errors[lead, run.get_kind_display()].append(price - binding[end])
    columns = [
        Column("Ahead by up to", lambda key: _LEADS[key[0]], "min", 0),
        Column("Run", lambda key: key[1]),
        Column("Intervals", lambda key: len(errors[key]), decimals=0),
        Column("Mean error", lambda key: fmean(errors[key]), "$/MWh", 2),
        Column("Mean size", lambda key: fmean(map(abs, errors[key])), "$/MWh", 2),
    ]
    empty = "No interval that was looked ahead to has been posted yet."
    return Table(viewer, "errors", "Look-ahead less binding price", columns, sorted(errors), empty, is_plain=True)
