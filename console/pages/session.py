"""One training session: its briefing, the trainer's desk, and its debrief."""

from datetime import datetime

from django.core.exceptions import PermissionDenied
from django.shortcuts import get_object_or_404

from console.live import Page
from console.pages.log import log_table
from console.viewer import Viewer
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.tables import Column, Table
from market.access import Right
from market.models import Fault, Posting, Reading, Session, Workspace
from market.training import debrief as account


def state_of(workspace: Workspace) -> str:
    if workspace.has_ended:
        return "Ended"
    if workspace.reached < workspace.session.begins_at:
        return "Being prepared"
    if workspace.paused:
        return "Ready to begin" if workspace.reached == workspace.session.begins_at else "Paused"
    return "Under way"


def session(viewer: Viewer) -> Page:
    shown = get_object_or_404(Session, pk=viewer.workspace.pk)
    context = {
        "session": shown,
        "state": state_of(viewer.workspace),
        "span": f"From {viewer.time(shown.begins_at)}"
        + f" to {viewer.time(viewer.workspace.ends_at)}" * bool(viewer.workspace.ends_at),
    }
    if viewer.may(Right.TRAIN):
        watched = log_table(
            viewer, "What the trainees meet and do", account.timeline(shown, viewer.until)[::-1], page_rows=12
        )
        context |= {"kinds": Fault.Kind.choices, "faults": _faults(viewer), "entries": watched}
    return Page("session", shown.workspace.name, context)


def debrief(viewer: Viewer) -> Page:
    shown, workspace = get_object_or_404(Session, pk=viewer.workspace.pk), viewer.workspace
    if not (workspace.has_ended or viewer.may(Right.TRAIN)):
        raise PermissionDenied("The debrief opens when the session has ended.")
    since, until = shown.begins_at, workspace.reached
    baseline = shown.baseline if shown.baseline and shown.baseline.reached >= until else None
    sides = {"This session": workspace} | ({"With no action": baseline} if baseline else {})
    measured = {side: account.measures(played, since, until) for side, played in sides.items()}
    context = {
        "session": shown,
        "state": state_of(workspace),
        "is_baseline_late": shown.baseline and not baseline,
        "added_count": shown.baseline and Fault.objects.filter(workspace=workspace).exclude(injected_by="").count(),
        "objectives": shown.objectives and _objectives(viewer, account.verdicts(shown, measured["This session"])),
        "measures": _measures(viewer, measured),
        "charts": _charts(viewer, sides, since, until),
        "entries": log_table(viewer, "Timeline", account.timeline(shown, viewer.until)),
    }
    return Page("debrief", f"Debrief: {workspace.name}", context)


def _faults(viewer: Viewer) -> Table:
    now = viewer.workspace.reached

    def state(fault: Fault) -> str:
        return "To come" if not fault.has_struck else "In force" if fault.is_in_force(now) else "Over"

    def button(fault: Fault) -> str:
        if state(fault) == "Over" or viewer.workspace.has_ended:
            return ""
        return marks.post_button(viewer.url("call-off", fault.pk), "End" if fault.has_struck else "Remove", fault)

    columns = [
        Column("At", lambda fault: fault.at),
        Column("Fault", str, wraps=True),
        Column("Until", lambda fault: fault.until),
        Column("State", state, show=lambda fault: marks.badge(state(fault), "notice" * (state(fault) == "In force"))),
        Column("", show=button),
    ]
    rows = list(Fault.objects.filter(workspace=viewer.workspace).order_by("at", "pk"))
    return Table(
        viewer,
        "faults",
        "Faults, which trainees do not see",
        columns,
        rows,
        "None. Inject one with a button above.",
        is_plain=True,
    )


def _objectives(viewer: Viewer, verdicts: list[account.Verdict]) -> Table:
    words = {True: "Met", False: "Not met", None: "For the trainer"}
    columns = [
        Column("Objective", lambda verdict: verdict.text, wraps=True),
        Column(
            "Verdict",
            lambda v: words[v.is_met],
            show=lambda v: marks.badge(words[v.is_met], "medium" * (v.is_met is False)),
        ),
        Column("Evidence", lambda verdict: verdict.evidence, wraps=True),
    ]
    return Table(viewer, "objectives", "Objectives", columns, verdicts, "", is_plain=True)


def _measures(viewer: Viewer, measured: dict[str, dict[str, float]]) -> Table:
    def figure(side: str) -> Column:
        def show(name: str) -> str:
            return marks.number(measured[side][name], account.MEASURES[name][2])

        return Column(side, lambda name: measured[side][name], decimals=1, show=show)

    columns = [Column("Measure", lambda name: "{}, {}".format(*account.MEASURES[name])), *map(figure, measured)]
    return Table(viewer, "measures", "Outcome", columns, list(account.MEASURES), "", is_plain=True)


def _charts(viewer: Viewer, sides: dict[str, Workspace], since: datetime, until: datetime) -> list[Chart]:
    control, price = (
        Chart(viewer, "ace", "Area control error", "MW"),
        Chart(viewer, "price", "Highest zonal price", "$/MWh"),
    )
    for (side, workspace), colour, dash in zip(sides.items(), ("series-0", "dear"), ("solid", "dot"), strict=False):
        readings = Reading.objects.filter(workspace=workspace, at__range=(since, until)).order_by("at")
        control.line(side, [reading.at for reading in readings], [r.ace_mw for r in readings], colour, dash=dash)
        posted = list(
            Posting.objects.filter(workspace=workspace, start__range=(since, until)).defer("values").order_by("pk")
        )
        price.line(
            side, [p.start for p in posted], [max(p.zone_lmp.values()) for p in posted], colour, dash=dash, steps=True
        )
    return [control, price]
