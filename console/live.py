"""Live pages. From one function that describes a page come its response, its CSV exports and its pushes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.template.loader import render_to_string
from django.urls import resolve
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from console.access import account_of, open_workspace
from console.status import status_context
from console.viewer import Viewer
from console.widgets.tables import Table
from market.access import Right, require
from market.models import Account, Proxy
from market.operations.procedures import procedures_of
from solver.case import DEMAND_KINDS

# Address name, label, and the right that it needs.
SECTIONS: list[tuple[str, str, Right | None]] = [
    ("overview", "Overview", None),
    ("units", "Units", None),
    ("commitment", "Commitment", None),
    ("prices", "Prices", None),
    ("constraints", "Constraints", None),
    ("reserves", "Reserves", None),
    ("interchange", "Interchange", None),
    ("corrective", "Corrective action", Right.SEE_ALL),
    ("open-loop", "Open loop", None),
    ("alarms", "Alarms", Right.SEE_ALL),
    ("outages", "Outages", None),
    ("bids", "Bids", None),
    ("runs", "Runs", Right.SEE_ALL),
    ("reports", "Reports", None),
    ("settings", "Settings", None),
    ("audit", "Audit trail", Right.SEE_ALL),
]


@dataclass(frozen=True)
class Page:
    template: str
    title: str
    context: dict[str, Any] = field(default_factory=dict)


def waiting(title: str) -> Page:
    """For a page that has nothing to show before the first dispatch."""
    return Page("waiting", title)


@dataclass(frozen=True)
class Push:
    workspace_id: int
    revision: int
    message: dict[str, Any]


def live_page(describe: Callable[[Viewer], Page], section: str) -> Callable[..., HttpResponse]:
    """The view for a page, which is open to whoever may see its section."""
    right = next(right for name, _, right in SECTIONS if name == section)

    def guarded(viewer: Viewer) -> Page:
        if right:
            require(viewer.account, right)
        return describe(viewer)

    @never_cache
    @require_safe
    def view(request: HttpRequest, workspace: str) -> HttpResponse:
        viewer = Viewer(account_of(request.user), open_workspace(workspace), request.path, request.GET)
        page = guarded(viewer)
        if name := request.GET.get("export"):
            table = page.context.get(name)
            if not isinstance(table, Table):
                raise Http404
            return table.csv_response()
        hidden = _empty_sections(viewer) - {section}
        sections = [
            {"url": viewer.url(name), "label": label, "is_current": name == section}
            for name, label, needed in SECTIONS
            if (needed is None or viewer.may(needed)) and name not in hidden
        ]
        shell = {"viewer": viewer, "title": page.title, "sections": sections}
        return render(request, "live.html", shell | {"status": _status(viewer), "main": _main(viewer, page)})

    view.describe = guarded  # type: ignore[attr-defined]
    return view


def push(account: Account, address: str, known_revision: int | None) -> Push:
    """The status bar, and the page at `address` unless nothing has changed since `known_revision`."""
    parts = urlsplit(address)
    match = resolve(parts.path)
    if not hasattr(match.func, "describe"):
        raise Http404
    viewer = Viewer(account, open_workspace(match.kwargs["workspace"]), parts.path, QueryDict(parts.query))
    revision = viewer.workspace.revision
    message = {"address": address, "revision": revision, "status": _status(viewer)}
    if revision != known_revision:
        message["main"] = _main(viewer, match.func.describe(viewer))
    return Push(viewer.workspace.pk, revision, message)


def _empty_sections(viewer: Viewer) -> set[str]:
    """Those that this system and its rules give nothing to show."""
    procedures = procedures_of(viewer.workspace)
    has_called_loads = any(viewer.bids[unit.pk].is_called(unit) for unit in viewer.units.filter(kind__in=DEMAND_KINDS))
    is_offered = {
        "interchange": Proxy.objects.filter(workspace=viewer.workspace).exists(),
        "corrective": procedures.has_corrective_action or has_called_loads,
        "open-loop": procedures.is_sced,
        "reports": procedures.is_sced,
    }
    return {name for name, is_so in is_offered.items() if not is_so}


def _status(viewer: Viewer) -> str:
    return render_to_string("status.html", status_context(viewer))


def _main(viewer: Viewer, page: Page) -> str:
    return render_to_string(f"pages/{page.template}.html", {"viewer": viewer, "title": page.title} | page.context)
