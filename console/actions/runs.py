from django.core.exceptions import ValidationError
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404, render
from django.views.decorators.http import require_POST, require_safe

from console.actions.base import INVALID, button, viewer_of
from console.viewer import Viewer
from market.access import Right, require
from market.models import Run
from market.operations import clocks, store, triggers
from market.operations.studies import replay_run

_MOST_DIFFERENCES_SHOWN = 30


@button
def request_run(request: HttpRequest, viewer: Viewer) -> str:
    kind = viewer.query.get("id", "")
    triggers.request_run(viewer.account, viewer.workspace, kind)
    return f"{Run.Kind(kind).label} is requested."


@button
def abort_run(request: HttpRequest, viewer: Viewer) -> str:
    triggers.abort_dispatch(viewer.account, viewer.workspace)
    return "The dispatch is being stopped."


@button
def set_clock(request: HttpRequest, viewer: Viewer) -> str:
    """`id` is `pause`, `resume` or a speed."""
    wanted = viewer.query.get("id", "")
    if wanted in ("pause", "resume"):
        clocks.set_clock(viewer.account, viewer.workspace, paused=wanted == "pause")
        return f"The clock is {wanted}d."
    try:
        speed = float(wanted)
    except ValueError:
        raise ValidationError("The speed must be a number.") from None
    clocks.set_clock(viewer.account, viewer.workspace, speed=speed)
    return f"The clock runs at {speed:g}× wall time."


@require_safe
def download(request: HttpRequest, workspace: str) -> HttpResponse:
    run = _named(viewer_of(request, workspace))
    headers = {"Content-Disposition": f'attachment; filename="{store.file_name(run)}"'}
    return HttpResponse(store.load(run).to_json(), content_type="application/json", headers=headers)


@require_POST
def replay(request: HttpRequest, workspace: str) -> HttpResponse:
    viewer = viewer_of(request, workspace)
    run = _named(viewer)
    try:
        outcome = replay_run(viewer.account, run)
    except ValidationError as error:
        return JsonResponse({"message": " ".join(error.messages)}, status=INVALID)
    context = {"run": run, "replay": outcome, "differences": outcome.differences[:_MOST_DIFFERENCES_SHOWN]}
    return render(request, "dialogs/replay.html", context)


def _named(viewer: Viewer) -> Run:
    require(viewer.account, Right.SEE_ALL)
    return get_object_or_404(Run, workspace=viewer.workspace, pk=viewer.row_key, stored__isnull=False)
