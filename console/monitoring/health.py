"""Whether this process is alive, and whether it is fit to be sent requests."""

import logging
from datetime import timedelta

from django.contrib.auth.decorators import login_not_required
from django.db import Error
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe

from console.monitoring import probes
from market.models import Workspace
from market.upkeep import databases, tallies

logger = logging.getLogger(__name__)
OK, FAILING, UNKNOWN, UNUSED = "ok", "failing", "unknown", "unused"
LEADER_LOST_AFTER = timedelta(seconds=30)
# A pickup's basepoints stand for ten minutes.
DISPATCH_LATE_AFTER = timedelta(minutes=15)
# Without the others a console still shows the last state and takes changes, which is when it is wanted most.
_NEEDED = ("database", "migrations")


@login_not_required
@never_cache
@require_safe
def health(request: HttpRequest) -> HttpResponse:
    """Counts the dispatches that have been published."""
    return JsonResponse({"status": "ok", "runs": tallies.published()})


@login_not_required
@never_cache
@require_safe
def readiness(request: HttpRequest) -> HttpResponse:
    checks = dict.fromkeys((*_NEEDED, "redis", "scheduler", "dispatch"), UNKNOWN)
    checks["redis"] = {True: OK, False: FAILING, None: UNUSED}[probes.is_redis_up()]
    try:
        checks |= {name: OK if passes else FAILING for name, passes in _database_checks().items()}
    except Error as error:
        logger.warning("not ready: %s", error)
        checks["database"] = FAILING
    if any(checks[name] != OK for name in _NEEDED):
        return JsonResponse({"status": "unready", "checks": checks}, status=503)
    return JsonResponse({"status": "degraded" if FAILING in checks.values() else "ok", "checks": checks})


def _database_checks() -> dict[str, bool]:
    if databases.needed_migrations() - databases.applied_migrations():
        return {"database": True, "migrations": False}
    leader_age, workspace = probes.leader_age(), Workspace.live()
    dispatching = probes.dispatching(workspace) if workspace else None
    return {
        "database": True,
        "migrations": True,
        "scheduler": leader_age is not None and leader_age <= LEADER_LOST_AFTER,
        "dispatch": dispatching is not None and dispatching.age <= DISPATCH_LATE_AFTER,
    }
