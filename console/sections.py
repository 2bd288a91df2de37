"""The menu: which sections there are, who may open each, and which have anything to show."""

from functools import lru_cache

from django.template.loader import render_to_string
from django.urls import reverse

from console.viewer import Viewer
from market.access import Right
from market.models import Workspace
from market.operations import registry
from market.operations.procedures import procedures_of
from solver.case import DEMAND_KINDS

# In groups: address name, label, and the right that it needs.
_GROUPS: list[list[tuple[str, str, Right | None]]] = [
    [("session", "Session", Right.SEE_ALL), ("debrief", "Debrief", Right.SEE_ALL)],
    [
        ("overview", "Overview", None),
        ("map", "Map", None),
        ("units", "Units", None),
        ("commitment", "Commitment", None),
        ("constraints", "Constraints", None),
        ("reserves", "Reserves", None),
        ("interchange", "Interchange", None),
        ("corrective", "Corrective action", Right.SEE_ALL),
        ("outages", "Outages", None),
        ("alarms", "Alarms", Right.SEE_ALL),
        ("log", "Shift log", Right.SEE_ALL),
    ],
    [
        ("day-ahead", "Day-ahead", None),
        ("outlook", "Week ahead", Right.SEE_ALL),
        ("prices", "Prices", None),
        ("congestion", "Congestion", None),
        ("review", "Review", Right.SEE_ALL),
        ("open-loop", "Open loop", None),
        ("bids", "Bids", None),
        ("statements", "Statements", None),
        ("postings", "Postings", None),
        ("reports", "Reports", None),
    ],
    [
        ("runs", "Runs", Right.SEE_ALL),
        ("library", "Save cases", Right.SEE_ALL),
        ("training", "Training", Right.SEE_ALL),
        ("systems", "Systems", Right.SYSTEMS),
        ("settings", "Settings", None),
        ("audit", "Audit trail", Right.SEE_ALL),
    ],
]
# They are about all workspaces, and are opened from the live one.
_ALWAYS_LIVE = ("library", "training", "systems")


def right_for(section: str) -> Right | None:
    return next(right for group in _GROUPS for name, _, right in group if name == section)


def menu(viewer: Viewer, current: str) -> str:
    hidden = _empty(viewer) - {current}
    shown = tuple(
        tuple((name, label) for name, label, right in group if name not in hidden and (not right or viewer.may(right)))
        for group in _GROUPS
    )
    return _markup(viewer.workspace.slug, shown, current)


@lru_cache(maxsize=1024)
def _markup(slug: str, groups: tuple[tuple[tuple[str, str], ...], ...], current: str) -> str:
    sections = list[dict[str, object]]()
    for group in groups:
        for number, (name, label) in enumerate(group):
            url = reverse(name, args=[Workspace.LIVE_SLUG if name in _ALWAYS_LIVE else slug])
            begins_group = bool(sections) and not number
            sections.append({"url": url, "label": label, "is_current": name == current, "begins_group": begins_group})
    return render_to_string("sections.html", {"sections": sections})


def _empty(viewer: Viewer) -> set[str]:
    workspace, procedures = viewer.workspace, procedures_of(viewer.workspace)
    loads = () if procedures.has_corrective_action else [u for u in viewer.fleet if u.kind in DEMAND_KINDS]
    is_session = workspace.kind == Workspace.Kind.TRAINING and not workspace.as_of_run
    is_offered = {
        "session": is_session,
        "debrief": is_session and (workspace.has_ended or viewer.may(Right.TRAIN)),
        "map": workspace.has_network,
        "interchange": viewer.scene.once(registry.proxies, lambda: bool(registry.proxies(workspace))),
        "corrective": procedures.has_corrective_action or any(viewer.bids[unit.pk].is_called(unit) for unit in loads),
        "open-loop": procedures.is_sced,
        "reports": procedures.is_sced,
        "statements": workspace.kind == Workspace.Kind.LIVE and not workspace.as_of_run,
        "postings": workspace.kind == Workspace.Kind.LIVE and not workspace.as_of_run,
    }
    return {name for name, is_so in is_offered.items() if not is_so}
