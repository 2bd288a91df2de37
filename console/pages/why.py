"""Why a bus had its price in a posted interval."""

from operator import itemgetter
from typing import Any

from django.core.exceptions import ValidationError
from django.http import Http404
from django.shortcuts import get_object_or_404

from console.access import row_key
from console.dispatch import solved_run
from console.live import Page, waiting
from console.pages.review import corrections_table, notes_table
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart, as_text
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import Bus, Posting
from market.operations import store, studies
from solver.explain.margin import Margin
from solver.explain.price import Part, penalties, price_parts
from solver.explain.solved import cell
from solver.explain.words import HALF_A_CENT, money

_MOST_BARS = 6
_WAIT_SECONDS = 0.3
# A larger grid's marginal units are not found in that time, so waiting would only hold its page up.
_MOST_BUSES_WAITED_FOR = 500


def why(viewer: Viewer) -> Page:
    bus = get_object_or_404(Bus, workspace=viewer.workspace, code=viewer.query.get("id"))
    postings = Posting.objects.filter(workspace=viewer.workspace).order_by("pk")
    key = viewer.query.get("posting")
    if not (posting := get_object_or_404(postings, pk=row_key(key)) if key else viewer.posting):
        return waiting("Why this price?")
    solved, interval = solved_run(posting.source), posting.source_interval
    if bus.code not in solved.result.lmp:
        raise Http404
    parts, lmp = price_parts(solved, bus.code, interval), cell(solved.result.lmp, bus.code, interval)
    posted_lmp = store.unpack(posting.values)["lmp"][bus.code]
    around = postings.filter(pk__lt=posting.pk).last(), postings.filter(pk__gt=posting.pk).first()
    context: dict[str, Any] = {
        "bus_link": marks.link(viewer.url("bus", bus.code), f"{bus.code} {bus.name}"),
        "posting": posting,
        "when": viewer.time(posting.start),
        "lmp": money(lmp),
        "corrected": money(posted_lmp) if posted_lmp != lmp else "",
        "previous_url": around[0] and viewer.why_url(bus.code, around[0]),
        "next_url": around[1] and viewer.why_url(bus.code, around[1]),
        "penalties": penalties(solved.result, interval),
        "sentences": [
            part.sentence for part in parts[: _MOST_BARS + 1] if abs(part.value) >= HALF_A_CENT or part is parts[0]
        ],
        "chart": _waterfall(viewer, parts, lmp),
        "parts": _parts_table(viewer, parts),
    }
    found = None
    if viewer.may(Right.SEE_ALL):
        try:
            # An export must be whole, where a page is told when the rest is ready.
            seconds = None if "export" in viewer.query else _WAIT_SECONDS
            if seconds and len(solved.case.buses) > _MOST_BUSES_WAITED_FOR:
                seconds = 0.0
            found = studies.margin_of(viewer.account, posting.source, bus.code, interval, seconds)
            context["who"] = found.sentences if found else []
        except ValidationError as error:
            context["who"] = error.messages
        context |= {
            "movers": _movers_table(viewer, found),
            "notes": posting.notes.exists() and notes_table(viewer, posting.notes.all()),
            "playback_url": viewer.playback_url(posting.run),
        }
    context["corrections"] = posting.corrections.exists() and corrections_table(viewer, posting.corrections.all())
    context["evidence"] = _evidence(viewer, posting, bus, [*parts, Part("LMP", lmp, "")], found, context["penalties"])
    context["export_url"] = f"{viewer.why_url(bus.code, posting)}&export=evidence"
    return Page("why", f"Why this price at bus {bus.code}?", context, is_pending=found is None)


def _waterfall(viewer: Viewer, parts: list[Part], lmp: float) -> Chart:
    constraints = [part for part in parts if part.constraint]
    bars = [(part.label, part.value) for part in parts if part not in constraints[_MOST_BARS:]]
    if rest := constraints[_MOST_BARS:]:
        bars.append((f"{len(rest)} other constraints", sum(part.value for part in rest)))
    labels, values = zip(*bars, ("LMP", lmp), strict=True)
    chart = Chart(viewer, "waterfall", "From energy to the LMP", "$/MWh")
    colours = {"increasing": "dear", "decreasing": "cheap", "totals": "series-5"}
    chart.add(
        {
            "type": "waterfall",
            "x": list(map(as_text, labels)),
            "y": [round(value, 4) for value in values],
            "measure": ["absolute", *["relative"] * (len(bars) - 1), "total"],
            "text": list(map(money, values)),
            "textposition": "outside",
            "textfont": {"color": "var(--text)"},
            "cliponaxis": False,
            "hoverinfo": "skip",
            "connector": {"line": {"color": "var(--faint)", "width": 1}},
            **{name: {"marker": {"color": f"var(--{colour})"}} for name, colour in colours.items()},
        }
    )
    chart.layout = {"showlegend": False, "xaxis": {"type": "category", "showgrid": False}}
    return chart


def _parts_table(viewer: Viewer, parts: list[Part]) -> Table:
    def name(part: Part) -> str:
        return marks.link(viewer.url("constraint", part.constraint), part.label) if part.constraint else part.label

    columns = [
        Column("Part", lambda part: part.label, show=name),
        Column("Shadow price", lambda part: part.shadow_price, "$/MWh", 2),
        Column("Shift factor", lambda part: part.shift_factor, decimals=4),
        Column("Adds", lambda part: part.value, "$/MWh", 2),
    ]
    return Table(viewer, "parts", "Parts", columns, parts, "", page_rows=10)


def _movers_table(viewer: Viewer, found: Margin | None) -> Table:
    columns = [
        linked(viewer, "Unit", "unit", lambda mover: mover.resource),
        Column("Share", lambda mover: mover.share, decimals=3),
        Column("Offer", lambda mover: mover.offer_price, "$/MWh", 2),
    ]
    empty = "No unit sets this price." if found else "Solving the pricing pass again…"
    return Table(viewer, "movers", "Marginal units", columns, found.movers if found else [], empty, page_rows=10)


def _evidence(
    viewer: Viewer, posting: Posting, bus: Bus, parts: list[Part], found: Margin | None, penalty: list[str]
) -> Table:
    """All of the page, as one file."""
    rows: list[tuple[Any, ...]] = [
        ("Part", p.label, p.value, p.shadow_price, p.shift_factor, None, p.sentence) for p in parts
    ]
    rows += [
        ("Marginal unit", m.resource, m.offer_price, None, None, m.share, "") for m in (found.movers if found else ())
    ]
    words = [*(found.sentences if found else ()), *penalty]
    words += [f"{note.by}: {note.text}" for note in posting.notes.all() if viewer.may(Right.SEE_ALL)]
    rows += [("Remark", "", None, None, None, None, text) for text in words]
    rows += [
        ("Correction", "LMP", made.changes[bus.code][1], None, None, None, made.method)
        for made in posting.corrections.order_by("pk")
        if bus.code in made.changes
    ]
    labels = "Kind", "Item", "$/MWh", "Shadow price", "Shift factor", "Share", "In words"
    columns = [
        Column("Interval", lambda _: posting.start),
        Column("Run", lambda _: posting.source_id),
        Column("Bus", lambda _: bus.code),
        *(Column(label, itemgetter(position)) for position, label in enumerate(labels)),
    ]
    return Table(viewer, "evidence", "Evidence", columns, rows, "")
