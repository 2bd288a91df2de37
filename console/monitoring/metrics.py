"""Prometheus metrics. They are read from the database at each scrape, as the scheduler may be on another machine."""

import logging
from collections.abc import Iterator
from datetime import timedelta
from importlib.metadata import version
from itertools import product

from django.conf import settings
from django.contrib.auth.decorators import login_not_required
from django.db import Error, connection
from django.db.models import Sum
from django.http import Http404, HttpRequest, HttpResponse
from django.utils.crypto import constant_time_compare
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_safe
from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, InfoMetricFamily, Metric
from prometheus_client.registry import Collector

from console.monitoring import probes
from market.models import Alarm, Leadership, Run, RunTally, Workspace

logger = logging.getLogger(__name__)
_STATUSES = ("ok", "violations", "aborted", "failed")
_SIZE_IN_BYTES = {
    "sqlite": "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()",
    "postgresql": "SELECT pg_database_size(current_database())",
}


@login_not_required
@never_cache
@require_safe
def metrics(request: HttpRequest) -> HttpResponse:
    """Always by a secret: behind a proxy on the same machine, anybody's request can seem to come from loopback."""
    if not settings.BASEPOINT_METRICS_TOKEN:
        raise Http404
    scheme, _, token = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() != "bearer" or not constant_time_compare(token, settings.BASEPOINT_METRICS_TOKEN):
        words = "Send BASEPOINT_METRICS_TOKEN as a bearer token.\n"
        return HttpResponse(words, "text/plain", status=401, headers={"WWW-Authenticate": "Bearer"})
    registry = CollectorRegistry()
    registry.register(_Everything())
    return HttpResponse(generate_latest(registry), content_type="text/plain; version=0.0.4; charset=utf-8")


class _Everything(Collector):
    def collect(self) -> Iterator[Metric]:
        yield InfoMetricFamily("basepoint", "The version that answered.", {"version": version("basepoint")})
        if (is_up := probes.is_redis_up()) is not None:
            yield _gauge("redis_up", "Whether Redis answers.", is_up)
        try:
            stored = [*_of_services(), *_of_runs(), *_of_live_market()]
        except Error as error:
            logger.warning("no metrics from the database: %s", error)
            stored = []
        yield _gauge("database_up", "Whether the database answers.", bool(stored))
        yield from stored


def _gauge(name: str, meaning: str, value: float | timedelta) -> Metric:
    return GaugeMetricFamily(
        f"basepoint_{name}", meaning, value.total_seconds() if isinstance(value, timedelta) else float(value)
    )


def _of_services() -> Iterator[Metric]:
    with connection.cursor() as cursor:
        cursor.execute(_SIZE_IN_BYTES[connection.vendor])
        size_bytes = cursor.fetchone()[0]
    yield _gauge("database_size_bytes", "The space that the database takes.", size_bytes)
    term = Leadership.objects.values_list("term", flat=True).first() or 0
    yield CounterMetricFamily("basepoint_scheduler_terms", "Times that a scheduler has taken the lead.", term)
    age = probes.leader_age()
    yield _gauge("scheduler_age_seconds", "Since the leader was last seen.", float("inf") if age is None else age)


def _of_runs() -> Iterator[Metric]:
    """Shelved markets count too, so that the totals do not jump when another system is made live."""
    tallies = RunTally.objects.filter(workspace__kind__in=[Workspace.Kind.LIVE, Workspace.Kind.SHELVED])
    sums = tallies.values_list("kind", "status").annotate(Sum("runs"), Sum("seconds"), Sum("published"))
    found = {(kind, status): totals for kind, status, *totals in sums}
    runs = CounterMetricFamily("basepoint_runs", "Runs recorded.", labels=["kind", "status"])
    seconds = CounterMetricFamily("basepoint_run_seconds", "Wall time that they took.", labels=["kind", "status"])
    # A counter that first appears at 1 shows no increase, and the first failure would raise no alert.
    for labels in product(Run.Kind.values, _STATUSES):
        count, taken_seconds, _ = found.get(labels, (0, 0.0, 0))
        runs.add_metric(labels, count)
        seconds.add_metric(labels, taken_seconds)
    yield from (runs, seconds)
    published = sum(count for *_, count in found.values())
    yield CounterMetricFamily("basepoint_dispatches_published", "Intervals posted, fallbacks included.", published)


def _of_live_market() -> Iterator[Metric]:
    if (workspace := Workspace.live()) is None:
        return
    lag = max(workspace.clock.due() - workspace.reached, timedelta())
    yield _gauge("clock_lag_seconds", "Market time by which the market is behind its clock.", lag)
    yield _gauge("clock_paused", "Whether the market's clock is stopped.", workspace.paused)
    if dispatching := probes.dispatching(workspace):
        yield _gauge("dispatch_age_seconds", "Market time since the last good dispatch.", dispatching.age)
        yield _gauge("dispatch_fallback", "Whether an earlier run's advisory interval stands.", dispatching.is_fallback)
    now, opened = workspace.clock.now(), Alarm.objects.open().filter(workspace=workspace).order_by("source", "key")
    waiting = [alarm.priority for alarm in opened if alarm.needs_attention(now)]
    alarms = GaugeMetricFamily("basepoint_alarms_unacknowledged", "Alarms that await an operator.", labels=["priority"])
    for priority in Alarm.Priority:
        alarms.add_metric([priority.name.lower()], waiting.count(priority))
    yield alarms
