"""Live pages. From one function that describes a page come its response, its CSV exports and its pushes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from time import monotonic
from typing import Any
from urllib.parse import urlsplit

from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.template.loader import render_to_string
from django.urls import resolve
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from pydantic_core import to_json

from console.access import account_of, open_workspace
from console.audiences import Audience
from console.scene import Scene, Scenes
from console.sections import menu, right_for
from console.status import status_context
from console.viewer import Viewer
from console.widgets.tables import Table
from market.access import require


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
    text: str


def live_page(describe: Callable[[Viewer], Page], section: str) -> Callable[..., HttpResponse]:
    """The view for a page, which is open to whoever may see its section."""

    def guarded(viewer: Viewer) -> Page:
        if right := right_for(section):
            require(viewer.account, right)
        return describe(viewer)

    @never_cache
    @require_safe
    def view(request: HttpRequest, workspace: str) -> HttpResponse:
        viewer = Viewer(account_of(request.user), Scene(open_workspace(workspace)), request.path, request.GET)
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


def push(audience: Audience, address: str, known_revision: int | None, scenes: Scenes) -> Push:
    """The status bar, and the page at `address` unless nothing has changed since `known_revision`."""
    parts = urlsplit(address)
    view, slug = _resolved(parts.path)
    scene = scenes[slug]
    viewer, workspace = Viewer(audience.stand_in(), scene, parts.path, QueryDict(parts.query)), scene.workspace
    # In playback, it links to this very page at other times.
    status = scene.once((_status, audience, workspace.as_of_run and address), lambda: _status(viewer))
    message = {"address": address, "revision": workspace.revision, "status": status}
    if workspace.revision != known_revision:
        message |= {"main": _main(viewer, view.describe(viewer)), "sections": menu(viewer, view.section)}
    message["age_ms"] = round(1000 * (monotonic() - scene.read_at))
    return Push(workspace.pk, workspace.revision, to_json(message).decode())


@lru_cache(maxsize=256)
def _resolved(path: str) -> tuple[Any, str]:
    match = resolve(path)
    if not hasattr(match.func, "describe"):
        raise Http404
    return match.func, match.kwargs["workspace"]


def _status(viewer: Viewer) -> str:
    return render_to_string("status.html", status_context(viewer))


def _main(viewer: Viewer, page: Page) -> str:
    return render_to_string(f"pages/{page.template}.html", {"viewer": viewer, "title": page.title} | page.context)
