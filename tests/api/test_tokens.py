"""Who may use the API, how fast, and how much they may send."""

import json
from contextlib import nullcontext
from datetime import timedelta
from io import StringIO

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.db import OperationalError
from django.test import Client

from console.api.routing import api
from market.clock import wall_now
from market.models import Account, AuditEntry, Token
from market.operations.tokens import Scope
from tests.feeds import Caller

ROUTES = {
    "telemetry": "telemetry",
    "forecasts": "forecasts",
    "outages": "outages",
    "limits": "constraints",
    "constraints": "constraints",
    "bids": "bids",
    "triggers": "triggers",
    "basepoints": "basepoints",
    "prices": "prices",
    "runs": "save-cases",
    "runs/1/save-case": "save-cases",
    "status": None,
    "system": None,
}


@pytest.fixture
def token_command(monkeypatch, settings, tmp_path):
    settings.BASEPOINT_HOME = tmp_path
    monkeypatch.setattr("market.management.commands.token.setting_up", nullcontext)

    def run(*words):
        out, errors = StringIO(), StringIO()
        try:
            call_command("token", *words, stdout=out, stderr=errors)
        except SystemExit as stop:
            return f"{stop.code} {errors.getvalue()}"
        return out.getvalue().strip()

    return run


def status_with(secret):
    return Client().get("/api/v1/status", headers={"Authorization": f"Bearer {secret}"})


def test_each_route_needs_a_token_with_its_scope_and_heeds_no_session(waiting, client):
    paths = api.get_openapi_schema()["paths"]
    assert {path.replace("{run}", "1") for path in paths} == {f"/api/v1/{route}" for route in ROUTES}
    client.force_login(waiting.account("operator").user)
    for route, scope in ROUTES.items():
        (method,) = paths[f"/api/v1/{route}".replace("/1/", "/{run}/")]
        request = method.upper(), f"/api/v1/{route}"
        assert client.generic(*request).status_code == 401, route
        for scopes, is_allowed in (([scope], True), ([each for each in Scope if each != scope], not scope)):
            Token.objects.update(scopes=scopes)
            assert (waiting.ems.client.generic(*request).status_code != 403) == is_allowed, route


def test_a_token_can_do_no_more_than_its_account_now_may(waiting):
    Account.objects.update(role="viewer")
    assert waiting.ems.send("telemetry", waiting.scan()).json()["error"] == "Your role may not send telemetry."
    User.objects.update(is_active=False)
    assert waiting.ems.get("status").json()["error"] == "the token is suspended"


def test_the_command_issues_lists_and_revokes(waiting, token_command):
    secret = token_command("issue", "display", "--role", "viewer", "--scopes", "prices", "--days", "2")
    token = Token.objects.get(account__user__username="display")
    assert status_with(secret).status_code == 200
    assert not token.account.user.has_usable_password()
    assert token.expires_at - token.issued_at == timedelta(days=2)
    assert secret[3:] not in str([*Token.objects.values(), *AuditEntry.objects.values(), token_command("list")])
    token_command("revoke", str(token.pk))
    assert (status_with(secret).status_code, status_with(secret).json()["error"]) == (401, "the token is revoked")
    assert token_command("list").splitlines()[-1].split()[:4] == [str(token.pk), "display", "viewer", "revoked"]
    trail = AuditEntry.objects.filter(actor="command line").order_by("pk")
    assert [entry.action for entry in trail] == ["issued a token", "revoked a token"]


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        ("issue new --scopes prices", "Give a role"),
        ("issue new --role viewer --scopes telemetry", "viewer role has no scope 'telemetry'"),
        ("issue new --role participant --scopes bids", "Name a participant"),
        ("issue new --role participant --participant lod-east --scopes bids", "did you mean 'load-east'"),
        ("issue ems --role viewer --scopes prices", "another role"),
        ("issue a/b --role viewer --scopes prices", "valid username"),
        ("revoke 99999999999999999999999", "there is no token"),
    ],
)
def test_the_command_refuses_and_leaves_nothing(waiting, token_command, words, refusal):
    answer = token_command(*words.split())
    assert answer.startswith("2 Refused") and refusal in answer
    assert (User.objects.count(), Token.objects.count()) == (1, 1)


def test_a_token_expires_and_is_revoked_in_the_admin(waiting, client):
    other = Caller("ems", ["prices"], days=1)
    Token.objects.filter(pk=other.token.pk).update(expires_at=wall_now())
    assert other.get("status").json()["error"] == "the token is expired"
    client.force_login(User.objects.create_superuser("admin"))
    assert waiting.ems.token.digest not in client.get("/admin/market/token/").text
    client.post("/admin/market/token/", {"action": "revoke", "_selected_action": [waiting.ems.token.pk]})
    assert waiting.ems.get("status").status_code == 401
    assert AuditEntry.objects.filter(actor="admin", action="revoked a token").exists()


def test_each_token_has_its_own_rate_and_a_cache_that_is_down_stops_nobody(waiting, monkeypatch):
    monkeypatch.setattr("console.api.guard.REQUESTS_A_MINUTE", 3)
    monkeypatch.setattr("console.limits._resting_until", 0.0)
    responses = [waiting.ems.get("status") for _ in range(4)]
    assert [response.status_code for response in responses] == [200, 200, 200, 429]
    assert 0 < int(responses[-1]["Retry-After"]) <= 60
    assert Caller("ems", ["prices"]).get("status").status_code == 200
    assert [status_with("bp_wrong").status_code for _ in range(4)] == [401, 401, 401, 429]
    monkeypatch.setattr("console.limits.cache", None)
    assert waiting.ems.get("status").status_code == 200


def test_a_database_that_is_down_asks_for_the_request_again(waiting, monkeypatch):
    def down(secret):
        raise OperationalError("connection refused")

    monkeypatch.setattr("console.api.guard.token_of", down)
    response = waiting.ems.get("status")
    assert (response.status_code, response["Retry-After"]) == (503, "5")


def test_the_documentation_needs_no_token_and_loads_nothing_from_elsewhere(client, db):
    assert "//" not in client.get("/api/v1/docs").text
    document = json.loads(client.get("/api/v1/openapi.json").content)
    assert document["components"]["schemas"]["Scan"]["additionalProperties"] is False
    assert (
        client.get("/api/v2/status").json()["status"] == client.delete("/api/v1/status").json()["status"] == "refused"
    )
