"""The systems that have been imported, the markets that are live or shelved, and one system's preview."""

from datetime import datetime

from django.http import Http404

from console.live import Page
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.tables import Column, Table
from market.models import Workspace
from market.systems import shelf
from market.systems.preview import Preview
from market.systems.shelf import Imported
from solver.formats import zone_named


def systems(viewer: Viewer) -> Page:
    return Page("systems", "Systems", {"markets": _markets(viewer), "imported": _imported(viewer)})


def system(viewer: Viewer) -> Page:
    preview = (imported := named_system(viewer)).preview
    trial, held = preview.trial, [item for item in preview.counts.items() if item[1]]
    count_columns = [
        Column("Item", lambda item: _label(item[0])),
        Column("Count", lambda item: item[1], decimals=0),
    ]
    kind_columns = [
        Column("Kind", lambda item: item[0].capitalize()),
        Column("Installed", lambda item: item[1], "MW", 0),
    ]
    findings = [
        *([f"It failed: {trial.error}."] if trial.error else []),
        *(f"{name}: violated by up to {marks.number(mw)} MW." for name, mw in trial.violations_mw.items()),
        *([f"Binding limits: {', '.join(trial.binding)}."] if trial.binding else []),
        *trial.notices,
    ]
    context = {
        "imported": imported,
        "is_live": viewer.workspace.source == str(imported.folder),
        "span": " to ".join(map(_when, preview.span)) if preview.span else "",
        "tiles": _tiles(preview),
        "chart": _chart(viewer, preview) if len(preview.points) > 1 else "",
        "counts": Table(viewer, "counts", "What it holds", count_columns, held, "", is_plain=True),
        "kinds": Table(
            viewer, "kinds", "Fleet", kind_columns, list(preview.installed_mw.items()), "It has none.", is_plain=True
        ),
        "trial_heading": f"Trial dispatch: {trial.minutes:g} minutes from {_when(trial.start)}",
        "findings": findings or ["All load is served, and no limit binds."],
    }
    return Page("system", str(imported), context)


def named_system(viewer: Viewer) -> Imported:
    if (imported := shelf.find(viewer.query.get("id", ""))) is None:
        raise Http404
    return imported


def _markets(viewer: Viewer) -> Table:
    def state(market: Workspace) -> str:
        return marks.badge("Live", "notice") if market.kind == Workspace.Kind.LIVE else "Shelved"

    def buttons(market: Workspace) -> str:
        if market.kind == Workspace.Kind.SHELVED:
            return marks.dialog_button(viewer.url("resume-market", market.pk), "Resume", market.name)
        url = viewer.url("download-system")
        offered = (url, "Download workbook"), (f"{url}?as=zip", "Download CSV")
        return marks.together(marks.link_button(address, label, market.name) for address, label in offered)

    columns = [
        Column("Market", lambda market: market.name, wraps=True),
        Column("State", lambda market: market.get_kind_display(), show=state),
        Column("Rules", lambda market: market.rules),
        Column("Market time", lambda market: f"{market.local(market.reached):%Y-%m-%d %H:%M}"),
        Column("Time zone", lambda market: market.timezone),
        Column("", show=buttons),
    ]
    rows = Workspace.objects.filter(kind__in=[Workspace.Kind.LIVE, Workspace.Kind.SHELVED]).order_by("kind", "-pk")
    return Table(viewer, "markets", "Markets", columns, list(rows), "", page_rows=10)


def _imported(viewer: Viewer) -> Table:
    in_use = set(Workspace.objects.values_list("source", flat=True))

    def buttons(imported: Imported) -> str:
        offered = [marks.dialog_button(viewer.url("run-system", imported.key), "Run it live", imported)]
        if str(imported.folder) not in in_use:
            question = f"Remove “{imported}”?"
            offered.append(marks.post_button(viewer.url("remove-system", imported.key), "Remove", imported, question))
        return marks.together(offered)

    columns = [
        Column("System", str, show=lambda one: marks.link(viewer.url("system", one.key), one), wraps=True),
        Column("Rules", lambda one: one.preview.rules),
        Column("Buses", lambda one: one.preview.counts["buses"], decimals=0),
        Column("Resources", lambda one: one.preview.counts["resources"], decimals=0),
        Column("Peak load", lambda one: one.preview.peak.load_mw, "MW", 0),
        Column("File", lambda one: one.file_name, wraps=True),
        Column("Imported", lambda one: f"{one.at:%Y-%m-%d %H:%M} UTC"),
        Column("By", lambda one: one.by),
        Column("", show=buttons),
    ]
    empty = "None yet. Download the template, put your own grid in it, and upload it."
    return Table(viewer, "imported", "Imported systems", columns, shelf.everything(), empty, page_rows=15)


def _tiles(preview: Preview) -> list[dict[str, str]]:
    peak, tightest, trial = preview.peak, preview.tightest, preview.trial
    spare_mw = tightest.capacity_mw - tightest.load_mw
    trouble = {"violations": "Limits are violated", "failed": "It failed"}.get(trial.status)
    return [
        {"label": "Peak load", "value": marks.number(peak.load_mw, 0), "unit": "MW", "note": _when(peak.at)},
        {"label": "Capacity at the peak", "value": marks.number(peak.capacity_mw, 0), "unit": "MW"},
        {
            "label": "Least spare capacity",
            "value": marks.number(spare_mw, 0),
            "unit": "MW",
            "note": _when(tightest.at),
            "warning": marks.badge(f"Short on {_when(tightest.at)}", "medium") if spare_mw < 0 else "",
        },
        {
            "label": "Trial cost",
            "value": "–" if trial.error else f"${marks.number(trial.cost, 0)}",
            "note": "Solved and verified",
            "warning": marks.badge(trouble, "medium") if trouble else "",
        },
        {
            "label": "Highest trial price",
            "value": "–" if trial.error else marks.number(trial.highest_lmp, 2),
            "unit": "$/MWh",
            "note": "" if trial.error else f"The lowest is {marks.number(trial.lowest_lmp, 2)}",
        },
    ]


def _chart(viewer: Viewer, preview: Preview) -> Chart:
    chart, zone = Chart(viewer, "capacity", "Load against capacity", "MW"), zone_named(preview.timezone)
    # In the system's own zone, which need not be the live market's.
    times = [f"{point.at.astimezone(zone):%Y-%m-%d %H:%M}" for point in preview.points]
    chart.line("Load", times, [point.load_mw for point in preview.points], 0)
    chart.line("Capacity", times, [point.capacity_mw for point in preview.points], "text")
    chart.layout = {"xaxis": {"type": "date", "hoverformat": "%d %b %Y %H:%M"}, "yaxis": {"rangemode": "tozero"}}
    return chart


def _label(name: str) -> str:
    return "DC lines" if name == "dc_lines" else name.capitalize()


def _when(moment: datetime) -> str:
    return f"{moment:%d %b %Y %H:%M}"
