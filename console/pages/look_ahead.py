"""Under `ercot`: the look-ahead beside single-interval SCED, and each run's reports."""

from datetime import datetime
from urllib.parse import urlencode

import numpy as np
from django.db.models import QuerySet
from django.http import Http404

from console.live import Page
from console.scene import HISTORY
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.curves import dollars
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import Participant, Run
from market.operations import store
from market.operations.procedures import procedures_of

# The binding SCED, and the advisory run made beside it.
Pair = tuple[Run, Run]
_LEAST_SHOWN_MW = 0.05


def look_ahead(viewer: Viewer) -> Page:
    _require_sced(viewer)
    recent = _good_dispatches(viewer).filter(start__gte=viewer.now - HISTORY).exclude(role="").order_by("pk")
    by_role: dict[str, dict[datetime, Run]] = {role: {} for role in Run.Role.values}
    for run in recent:
        by_role[run.role][run.start] = run
    binding, advisory = by_role[Run.Role.SCED], by_role[Run.Role.ADVISORY]
    pairs = [(binding[start], advisory[start]) for start in binding if start in advisory]
    context: dict[str, object] = {"is_open_loop": viewer.workspace.settings_in_force.open_loop}
    if pairs:
        context |= {
            "tiles": _tiles(viewer, pairs),
            "chart": _chart(viewer, pairs),
            "prices": _prices(viewer, pairs),
            "basepoints": _basepoints(viewer, pairs[-1]),
        }
    return Page("look_ahead", "Open loop", context)


def reports(viewer: Viewer) -> Page:
    _require_sced(viewer)
    qses = list(Participant.objects.filter(unit__in=viewer.units).distinct().order_by("code"))

    def download(run: Run, report: str, label: object, qse: str = "") -> str:
        return marks.link(f"{viewer.url('report', run.pk)}&{urlencode({'report': report, 'qse': qse})}", label)

    def by_qse(run: Run) -> str:
        return marks.separated(download(run, "basepoints", qse.name, qse.code) for qse in qses)

    columns = [
        Column("Posted", lambda run: run.start, field="start"),
        Column("Run", lambda run: run.label, field="role"),
        Column(
            "Public", show=lambda run: marks.separated(download(run, n.lower(), n) for n in ("Prices", "Constraints"))
        ),
        Column("Basepoints, each for its QSE alone", show=by_qse, wraps=True),
    ]
    if viewer.may(Right.SEE_ALL):
        columns.insert(0, linked(viewer, "Number", "run", lambda run: str(run.pk)))
    rows = _good_dispatches(viewer).order_by("-pk")
    table = Table(viewer, "reports", "Dispatches", columns, rows, "The first run is being solved.", page_rows=20)
    return Page("reports", "Reports", {"reports": table})


def _require_sced(viewer: Viewer) -> None:
    if not procedures_of(viewer.workspace).is_sced:
        raise Http404


def _good_dispatches(viewer: Viewer) -> QuerySet[Run]:
    return Run.objects.filter(workspace=viewer.workspace, kind=Run.Kind.RTD, status__in=("ok", "violations"))


def _mean_lmp(run: Run) -> float:
    return float(np.mean(list((run.zone_lmp or {}).values())))


def _widest_gap(pair: Pair) -> float:
    binding, advisory = (run.zone_lmp or {} for run in pair)
    return max((advisory[zone] - price for zone, price in binding.items()), key=abs)


def _tiles(viewer: Viewer, pairs: list[Pair]) -> list[dict[str, str]]:
    gaps, widest = [abs(_widest_gap(pair)) for pair in pairs], max(pairs, key=lambda pair: abs(_widest_gap(pair)))
    mean = f"Mean of the zones at {viewer.time(pairs[-1][0].start)}"
    return [
        {"label": "SCED, binding", "value": dollars(_mean_lmp(pairs[-1][0])), "unit": "/MWh", "note": mean},
        {"label": "RTD, advisory", "value": dollars(_mean_lmp(pairs[-1][1])), "unit": "/MWh", "note": mean},
        {
            "label": "Runs that agree to the cent",
            "value": f"{sum(gap < 0.005 for gap in gaps)} of {len(gaps)}",
            "note": "In every zone's first price",
        },
        {
            "label": "Widest difference",
            "value": dollars(max(gaps)),
            "unit": "/MWh",
            "note": f"At {viewer.time(widest[0].start)}" if max(gaps) >= 0.005 else "",
        },
    ]


def _chart(viewer: Viewer, pairs: list[Pair]) -> Chart:
    chart, starts = Chart(viewer, "compared", "Mean zonal price", "$/MWh"), [binding.start for binding, _ in pairs]
    chart.line("SCED", starts, [_mean_lmp(binding) for binding, _ in pairs], 0, steps=True)
    chart.line("RTD, first interval", starts, [_mean_lmp(advisory) for _, advisory in pairs], 1, dash="dot", steps=True)
    ahead = store.cached(pairs[-1][1]).result.zone_lmp.mean(axis=1)
    chart.line("RTD, looking ahead", ahead.index.to_pydatetime(), ahead, 1, dash="4px,3px", steps=True)
    return chart


def _prices(viewer: Viewer, pairs: list[Pair]) -> Table:
    columns = [
        Column("Posted", lambda pair: pair[0].start),
        Column("SCED", lambda pair: _mean_lmp(pair[0]), "$/MWh", 2),
        Column("RTD", lambda pair: _mean_lmp(pair[1]), "$/MWh", 2),
        Column("Widest zonal difference", _widest_gap, "$/MWh", 2),
    ]
    return Table(viewer, "prices", "First prices", columns, pairs[::-1], "", page_rows=10)


def _basepoints(viewer: Viewer, pair: Pair) -> Table:
    binding_mw, advisory_mw = (store.cached(run).result.basepoint_mw.iloc[0] for run in pair)
    apart_mw = advisory_mw - binding_mw
    columns = [
        linked(viewer, "Unit", "unit", str),
        Column("SCED", lambda code: binding_mw[code], "MW", 1),
        Column("RTD", lambda code: advisory_mw[code], "MW", 1),
        Column("Difference", lambda code: apart_mw[code], "MW", 1),
    ]
    rows = [unit.code for unit in viewer.fleet if abs(apart_mw[unit.code]) >= _LEAST_SHOWN_MW]
    rows.sort(key=lambda code: -abs(apart_mw[code]))
    title, empty = (
        f"Basepoints that differ at {viewer.time(pair[0].start)}",
        "The two agree on every unit that you can see.",
    )
    return Table(viewer, "basepoints", title, columns, rows, empty, page_rows=10)
