"""What a load balancer and Prometheus are told."""

from datetime import timedelta

import pytest
from django.db import OperationalError, connection
from django.db.migrations.recorder import MigrationRecorder
from prometheus_client.parser import text_string_to_metric_families

from market.clock import wall_now
from market.models import Leadership, Run, Workspace
from market.operations.outages import enter_outage
from tests.services import free_port

TOKEN = "only-for-these-tests"


@pytest.fixture
def scrape(client, settings):
    settings.BASEPOINT_METRICS_TOKEN = TOKEN

    def values():
        text = client.get("/metrics", headers={"Authorization": f"Bearer {TOKEN}"}).text
        samples = (sample for family in text_string_to_metric_families(text) for sample in family.samples)
        return {" ".join([s.name.removeprefix("basepoint_"), *s.labels.values()]): s.value for s in samples}

    return values


def readiness(client):
    response = client.get("/readyz")
    failing = [name for name, state in response.json()["checks"].items() if state == "failing"]
    return response.status_code, response.json()["status"], failing


def test_a_lost_leader_a_late_dispatch_and_a_lost_redis_are_reported_but_leave_a_process_ready(
    client, market, settings
):
    Leadership.objects.create(seen_at=wall_now())
    Workspace.objects.update(paused=True)
    assert client.get("/readyz").json() == {
        "status": "ok",
        "checks": {"database": "ok", "migrations": "ok", "redis": "unused", "scheduler": "ok", "dispatch": "ok"},
    }
    Leadership.objects.update(seen_at=wall_now() - timedelta(seconds=31))
    market.worker.failing = {"rtd"}
    market.advance(15)
    assert readiness(client) == (200, "degraded", ["scheduler"])
    market.advance(1)
    settings.BASEPOINT_REDIS_URL = f"redis://127.0.0.1:{free_port()}"
    assert readiness(client) == (200, "degraded", ["redis", "scheduler", "dispatch"])


def test_without_its_database_or_a_migration_a_process_is_not_ready(client, db, scrape):
    def refuse(*_):
        raise OperationalError("connection refused")

    with connection.execute_wrapper(refuse):
        assert readiness(client) == (503, "unready", ["database"])
        assert scrape()["database_up"] == 0
    assert scrape()["database_up"] == 1
    MigrationRecorder(connection).record_unapplied("market", "0001_initial")
    assert readiness(client) == (503, "unready", ["migrations"])


@pytest.mark.long
def test_a_redis_that_answers_is_reported(client, db, settings, redis, scrape):
    settings.BASEPOINT_REDIS_URL = redis.url
    assert (client.get("/readyz").json()["checks"]["redis"], scrape()["redis_up"]) == ("ok", 1)


def test_metrics_are_off_without_a_token_and_refused_without_the_right_one(client, db, settings):
    assert client.get("/metrics", headers={"Authorization": "Bearer "}).status_code == 404
    settings.BASEPOINT_METRICS_TOKEN = TOKEN
    for given in ("", TOKEN, f"Basic {TOKEN}", f"Bearer {TOKEN[:-1]}", "Bearer é"):
        assert client.get("/metrics", headers={"Authorization": given}).status_code == 401


def test_metrics_count_runs_and_say_how_the_market_is_doing(client, market, operator, scrape):
    Workspace.objects.update(paused=True)
    assert (scrape()["runs_total rtd failed"], scrape()["scheduler_age_seconds"]) == (0, float("inf"))
    market.advance(5)
    market.worker.failing = {"rtd"}
    market.advance(12)
    found = scrape()
    # Those of 14:00 and 14:05 were solved, and those of 14:10 and 14:15 were not.
    assert [found[f"runs_total {name}"] for name in ("rtd ok", "rtd failed", "rtc ok")] == [2, 2, 2]
    assert found["dispatches_published_total"] == client.get("/healthz").json()["runs"] == 4
    assert found["run_seconds_total rtc ok"] == pytest.approx(sum(run.seconds for run in market.runs("rtc")))
    assert (found["dispatch_age_seconds"], found["dispatch_fallback"], found["clock_paused"]) == (12 * 60, 1, 1)
    assert found["alarms_unacknowledged high"] == 1

    enter_outage(operator, market.unit("wind"), reason="Icing")
    Run.objects.all().delete()
    assert {name: scrape()[name] for name in found if "_total" in name}.items() <= found.items()
    assert not [name for name in scrape() if "wind" in name or "gas" in name]
