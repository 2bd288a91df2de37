"""Every run, and what one of them decided."""

from django.db.models import F
from django.shortcuts import get_object_or_404

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.curves import dollars
from console.widgets.tables import Column, Table, linked
from market.models import LibraryEntry, Run, RunRequest, StoredCase
from market.operations import playback, store
from solver import Result

_STATUS_MARKS = {
    "ok": marks.quiet("OK"),
    "violations": marks.badge("Violations", "medium"),
    "aborted": marks.badge("Aborted", "medium"),
    "failed": marks.badge("Failed", "high"),
}
_MOST_INTERVALS_SHOWN = 36


def runs(viewer: Viewer) -> Page:
    def why(row: Run) -> str:
        return row.error or row.reason or row.get_trigger_display().capitalize()

    columns = [
        Column(
            "Number",
            lambda row: row.pk,
            decimals=0,
            show=lambda row: marks.link(viewer.url("run", row.pk), row.pk),
            field="id",
        ),
        Column("Run", lambda row: row.label, field="kind"),
        Column("Posted", lambda row: row.start, field="start"),
        Column("Status", lambda row: row.status, show=lambda row: _STATUS_MARKS[row.status], field="status"),
        Column("Cost", lambda row: row.cost, "$", 0, field="cost"),
        Column(
            "Gap",
            lambda row: None if row.gap is None or row.kind == Run.Kind.RTD else 100 * row.gap,
            "%",
            2,
            field="gap",
        ),
        Column("Took", lambda row: row.seconds, "s", 2, field="seconds"),
        Column("Why", why, field="reason", wraps=True),
        Column("", show=lambda row: marks.link(viewer.playback_url(row), "Play back") if row.posted else ""),
    ]
    rows = Run.objects.filter(workspace=viewer.workspace).defer("outlook", "zone_lmp").order_by("-pk")
    rows = rows.annotate(posted=F("posting"))
    context = {
        "runs": Table(viewer, "runs", "Runs", columns, rows, "The first run is being solved."),
        "requested": RunRequest.objects.filter(workspace=viewer.workspace),
        "kinds": list(reversed(Run.Kind.choices)),
    }
    return Page("runs", "Runs", context)


def run(viewer: Viewer) -> Page:
    shown = get_object_or_404(Run, workspace=viewer.workspace, pk=viewer.row_key)
    context = {
        "run": shown,
        "status": _STATUS_MARKS[shown.status],
        "start": f"{viewer.workspace.local(shown.start):%d %b %Y %H:%M %Z}",
        "entry": LibraryEntry.objects.filter(run=shown).first(),
        "playback_url": playback.as_of(shown) and viewer.playback_url(shown),
        "has_save_case": StoredCase.objects.filter(run=shown).exists(),
    }
    if not shown.failed:
        context |= _result_context(viewer, shown, store.cached(shown).result)
    return Page("run", f"{shown.label} run {shown.pk}", context)


def _result_context(viewer: Viewer, shown: Run, result: Result) -> dict[str, object]:
    begins = result.lmp.index.to_pydatetime()[:_MOST_INTERVALS_SHOWN]

    def by_interval(
        name: str, title: str, item: str, values: dict[str, list[float]], decimals: int, empty: str
    ) -> Table:
        def interval(index: int) -> Column:
            return Column(viewer.time(begins[index]), lambda code: values[code][index], decimals=decimals)

        first = (
            linked(viewer, item.capitalize(), item, str) if item in ("unit", "bus") else Column(item.capitalize(), str)
        )
        return Table(
            viewer, name, title, [first, *map(interval, range(len(begins)))], list(values), empty, page_rows=12
        )

    stages = ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in result.seconds.items())
    binding = {row.id: row.shadow_price for row in result.constraints if any(row.shadow_price)}
    reserve_prices, transactions = result.reserve_shadow_price.to_dict("list"), result.transaction_mw.to_dict("list")
    violations = result.violations_mw()
    moving_first = result.basepoint_mw[
        result.basepoint_mw.std().fillna(0).sort_values(ascending=False, kind="stable").index
    ]
    return {
        "tiles": [
            {
                "label": "Cost over the horizon",
                "value": dollars(round(result.cost)),
                "note": f"{sum(result.intervals):g} minutes",
            },
            {"label": "Penalties", "value": dollars(round(result.penalty_cost))},
            {"label": "Most load unserved", "value": marks.number(max(result.shortage_mw)), "unit": "MW"},
            {
                "label": "Took",
                "value": marks.number(shown.seconds, 2),
                "unit": "s",
                "tip": f"Seconds by stage: {stages}",
            },
        ],
        "violations": violations and by_interval("violations", "Violations, MW", "item", violations, 1, ""),
        "basepoints": by_interval("basepoints", "Basepoints, MW", "unit", moving_first.to_dict("list"), 1, "No units."),
        "prices": by_interval("prices", "LMPs, $/MWh", "bus", result.lmp.to_dict("list"), 2, "No buses."),
        "shadow": by_interval("shadow", "Shadow prices, $/MWh", "constraint", binding, 2, "No constraint binds."),
        "reference": result.sced
        and by_interval("reference", "Reference LMPs, $/MWh", "bus", result.sced.reference_lmp.to_dict("list"), 2, ""),
        "reserve_prices": reserve_prices
        and by_interval("reserve_prices", "Reserve shadow prices, $/MWh", "requirement", reserve_prices, 2, ""),
        "transactions": transactions
        and by_interval("transactions", "Transactions, MW", "transaction", transactions, 1, ""),
        "notices": result.notices,
    }
