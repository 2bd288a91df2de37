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
from console.sections import menu, right_for
from console.status import status_context
from console.viewer import Viewer
from console.widgets.tables import Table
from market.access import require
from market.models import Account


@dataclass(frozen=True)
class Page:
    template: str
    title: str
    context: dict[str, Any] = field(default_factory=dict)
    # Something that it shows is still being worked out, and may be ready before its socket is.
    is_pending: bool = False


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

    def guarded(viewer: Viewer) -> Page:
        if right := right_for(section):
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
        shell = {"viewer": viewer, "title": page.title, "sections": menu(viewer, section)}
        shell["revision"] = "" if page.is_pending else viewer.workspace.revision
        return render(request, "live.html", shell | {"status": _status(viewer), "main": _main(viewer, page)})

    view.describe, view.section = guarded, section  # type: ignore[attr-defined]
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
        message["sections"] = menu(viewer, match.func.section)  # type: ignore[attr-defined]
    return Push(viewer.workspace.pk, revision, message)


def _status(viewer: Viewer) -> str:
    return render_to_string("status.html", status_context(viewer))


def _main(viewer: Viewer, page: Page) -> str:
    return render_to_string(f"pages/{page.template}.html", {"viewer": viewer, "title": page.title} | page.context)
