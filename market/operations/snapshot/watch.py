"""The limits that a run begins with, so that it need not find them again."""

from django.db.models import QuerySet

from market.models import Run, Workspace
from market.operations import store
from market.prepared import prepared
from solver.case import Watch

_AT_LIMIT_MW = 1e-3


def last_reached(workspace: Workspace, kind: str) -> tuple[Watch, ...]:
    """By the last good run of this kind. Those without a price too: one that decided a tie is the dearest to find."""
    if (run := _last_good(workspace, kind).first()) is None:
        return ()
    result = store.cached(run).result
    reached = (
        (row.branch, row.interface, row.contingency, direction)
        for row in result.constraints
        if row.branch or row.interface
        for direction, flow_mw, limit_mw in zip(row.direction, row.flow_mw, row.limit_mw, strict=True)
        if direction * flow_mw > limit_mw - _AT_LIMIT_MW
    )
    fields = "branch", "interface", "contingency", "direction"
    return tuple(Watch.model_validate(dict(zip(fields, limit, strict=True))) for limit in dict.fromkeys(reached))


@prepared
def _last_good(workspace: Workspace, kind: str) -> QuerySet[Run]:
    runs = Run.objects.filter(workspace=workspace, kind=kind, status__in=("ok", "violations"))
    return runs.order_by("-start", "-pk")[:1]
