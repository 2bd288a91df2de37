"""Answering an emergency: the five corrective modes, emergency limits, and the loads that operators can call."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from django.utils.text import capfirst

from console.dispatch import Dispatch
from console.live import Page, waiting
from console.pages.reserves import held_chart, worst_shortage_mw
from console.viewer import Onlooker, Viewer, for_anyone
from console.widgets import marks
from console.widgets.charts import Chart
from console.widgets.control_error import control_error_tile
from console.widgets.tables import Column, Table, linked
from market.access import Right
from market.models import AuditEntry, CorrectiveAction, DemandCall, Reading, Transition, Unit
from market.operations.corrective import pickup_in_force, recovering_since
from market.operations.demand import is_edrp
from market.operations.procedures import procedures_of
from solver.case import MODES
from solver.rules.nyiso.reserves import TEN_MINUTE_PRODUCTS

_USES = {
    "reserve_pickup": "After a large loss: turns 10-minute reserves into energy.",
    "max_gen_pickup": "Raises every generator in the zones that you choose to its emergency limit.",
    "asap_commit": "New basepoints now, starting 10-minute turbines where they pay.",
    "asap": "New basepoints now, from the units that are online.",
    "reserve_restoration": "Rebuilds 10-minute reserves in full at once, instead of gradually.",
}
_OTHER_ACTIONS = (
    "ended a pickup",
    "called for emergency limits",
    "returned to normal limits",
    "sent an EDRP warning",
    "called a load",
    "released a load",
)
_MOST_LISTED = 20
_MINUTES_CHARTED = 60


@dataclass(frozen=True)
class Taken:
    at: datetime
    words: str
    by: str
    until: datetime | None = None
    outcome: str = ""
    started: str = ""


def corrective(viewer: Viewer) -> Page:
    if not (dispatch := viewer.dispatch):
        return waiting("Corrective action")
    context: dict[str, object] = {"loads": _loads(viewer)}
    if procedures_of(viewer.workspace).has_corrective_action:
        readings = viewer.readings
        pickup = pickup_in_force(viewer.workspace)
        context |= {
            "suggestion": next((a for a in viewer.alarms if a.source == "pickup" and not a.returned_at), None),
            "pickup": pickup,
            "tiles": _tiles(viewer, dispatch, pickup, readings[-1] if readings else None),
            "modes": _modes(viewer, pickup),
            "held_chart": held_chart(viewer, dispatch),
            "ace_chart": _ace_chart(viewer),
            "taken": _taken(viewer),
        }
    return Page("corrective", "Corrective action", context)


def _tiles(
    viewer: Viewer, dispatch: Dispatch, pickup: CorrectiveAction | None, reading: Reading | None
) -> list[dict[str, str]]:
    workspace = viewer.workspace
    reserves = {"label": "10-minute reserves", "value": "Normal", "note": "Required in full"}
    if pickup:
        reserves |= {
            "value": "Released",
            "warning": marks.badge(f"{pickup.label} until {viewer.time(pickup.ends_at)}", "high"),
        }
    elif since := recovering_since(workspace, workspace.reached):
        recovery = timedelta(minutes=workspace.settings_in_force.recovery_minutes)
        due = f"{(workspace.reached - since) / recovery:.0%} due; all by {viewer.time(since + recovery)}"
        reserves |= {"value": "Recovering", "warning": marks.badge(due, "medium")}
    elif short_mw := worst_shortage_mw(dispatch, TEN_MINUTE_PRODUCTS):
        reserves |= {"value": "Short", "warning": marks.badge(f"By up to {marks.number(short_mw)} MW", "medium")}
    source = viewer.posting.source if viewer.posting else None
    return [
        reserves,
        {
            "label": "Basepoints in force",
            "value": source.label if source else "",
            "note": f"Posted at {viewer.time(source.start)}" if source else "",
            "url": viewer.url("run", source.pk) if source else "",
        },
        {
            "label": "Upper limits",
            "value": "Emergency" if workspace.emergency_limits or pickup else "Normal",
            "note": "For the pickup" if pickup and not workspace.emergency_limits else "For energy and reserves",
        },
        control_error_tile(reading),
    ]


@for_anyone
def _ace_chart(viewer: Onlooker) -> Chart:
    readings = viewer.readings[-_MINUTES_CHARTED:]
    chart, times = Chart(viewer, "ace", "Area control error", "MW"), [reading.at for reading in readings]
    chart.line("Error", times, [each.ace_mw if each.is_ace_known else None for each in readings], "text")
    chart.line("Deployed by AGC", times, [reading.regulation_mw for reading in readings], 0)
    return chart


def _modes(viewer: Viewer, pickup: CorrectiveAction | None) -> Table:
    def button(mode: str) -> str:
        if mode == "max_gen_pickup":
            return marks.dialog_button(viewer.url("max-gen-pickup"), "Run…", MODES[mode].label)
        question = f"{MODES[mode].label}: run it now?" + " That ends the pickup in force." * bool(pickup)
        return marks.post_button(viewer.url("take-action", mode), "Run", MODES[mode].label, question)

    columns = [
        Column("Mode", lambda mode: MODES[mode].label),
        Column("Use", _USES.get, wraps=True),
        Column("Starts turbines", lambda mode: "Yes" if MODES[mode].commits else "No"),
        Column("Rates", lambda mode: "Emergency" if MODES[mode].is_pickup else "Normal"),
    ]
    if viewer.may(Right.CORRECTIVE_ACTION):
        columns.append(Column("", show=button))
    return Table(viewer, "modes", "Modes", columns, list(MODES), "", is_plain=True)


@for_anyone
def _actions(viewer: Onlooker) -> list[Taken]:
    def of_mode(action: CorrectiveAction) -> Taken:
        words = action.label + (f" in {', '.join(action.zones)}" if action.zones else "")
        if action.run is None:
            outcome = marks.quiet("No result yet" if action.at < viewer.workspace.reached else "Solving")
            return Taken(action.at, words, action.called_by, action.ends_at, outcome)
        starts = Transition.objects.filter(run=action.run, online=True).order_by("unit_id")
        outcome = marks.link(viewer.url("run", action.run.pk), action.run)
        return Taken(
            action.at, words, action.called_by, action.ends_at, outcome, ", ".join(str(s.unit) for s in starts)
        )

    modes = CorrectiveAction.objects.filter(workspace=viewer.workspace, at__lte=viewer.until).select_related("run")
    others = AuditEntry.objects.filter(workspace=viewer.workspace, action__in=_OTHER_ACTIONS, at__lte=viewer.until)
    rows = [
        *map(of_mode, modes.order_by("-pk")[:_MOST_LISTED]),
        *(Taken(e.at, f"{capfirst(e.action)}: {e.item}", e.actor) for e in others.order_by("-pk")[:_MOST_LISTED]),
    ]
    return sorted(rows, key=lambda row: row.at, reverse=True)


def _taken(viewer: Viewer) -> Table:
    columns = [
        Column("At", lambda row: row.at),
        Column("Action", lambda row: row.words),
        Column("By", lambda row: row.by),
        Column("Until", lambda row: row.until),
        Column("Result", show=lambda row: row.outcome),
        Column("Turbines started", lambda row: row.started, wraps=True),
    ]
    rows = _actions(viewer)
    return Table(viewer, "taken", "Actions taken", columns, rows, "No corrective action has been called.", page_rows=4)


def _loads(viewer: Viewer) -> Table:
    standing = list(DemandCall.objects.filter(workspace=viewer.workspace, end__gt=viewer.workspace.reached))
    calls = {call.unit_id: call for call in standing if call.mw is not None}
    warned = {call.unit_id for call in standing if call.mw is None}

    def state(unit: Unit) -> str:
        if call := calls.get(unit.pk):
            return f"{call.mw:g} MW called until {viewer.time(call.end)}"
        return "Warned" if unit.pk in warned else "Available"

    def buttons(unit: Unit) -> str:
        if is_edrp(unit) and unit.pk not in warned | calls.keys():
            return marks.post_button(viewer.url("warn-load", unit.code), "Send warning", f"to {unit}")
        release = marks.post_button(viewer.url("release-load", unit.code), "Release", unit) if unit.pk in calls else ""
        return marks.together([marks.dialog_button(viewer.url("call-load", unit.code), "Call", unit), release])

    columns = [
        linked(viewer, "Load", "unit", lambda unit: unit.code),
        Column("Programme", lambda unit: "Emergency demand response" if is_edrp(unit) else "Interruptible contract"),
        Column("Zone", lambda unit: unit.bus.zone),
        Column("Size", lambda unit: unit.max_mw, "MW", 0),
        Column("Given up", lambda unit: viewer.telemetry.units[unit.code]["mw"], "MW", 1),
        Column(
            "State", state, show=lambda unit: marks.badge(state(unit), "notice") if unit.pk in calls else state(unit)
        ),
    ]
    if viewer.may(Right.CALL_DEMAND):
        columns.append(Column("", show=buttons))
    rows = [unit for unit in viewer.fleet if viewer.bids[unit.pk].is_called(unit)]
    return Table(viewer, "loads", "Loads that operators can call", columns, rows, "This system has no such loads.")
