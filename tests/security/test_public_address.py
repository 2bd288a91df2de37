"""What follows from BASEPOINT_URL."""

import os
import runpy
import subprocess
import sys

import pytest
from django.core.exceptions import ImproperlyConfigured
from django.test import Client

from tests.conftest import ROOT
from tests.processes import Cluster

URL, HOST = "https://market.example.org", "market.example.org"


@pytest.fixture
def serve_at(settings, monkeypatch):
    def apply(address):
        monkeypatch.setenv("BASEPOINT_URL", address)
        for name, value in runpy.run_path(ROOT / "console/settings/security.py").items():
            if name.isupper() and name != "SECRET_KEY" and not name.startswith("_"):
                setattr(settings, name, value)

    return apply


@pytest.mark.long
def test_the_deployment_checks_are_clean_with_none_silenced(tmp_path, settings):
    command = [sys.executable, ROOT / "manage.py", "check", "--deploy", "--fail-level", "WARNING"]
    environment = os.environ | {"BASEPOINT_URL": URL, "BASEPOINT_HOME": str(tmp_path)}
    checked = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert (checked.returncode, checked.stdout) == (0, "System check identified no issues (0 silenced).\n")


@pytest.mark.long
def test_an_administrator_can_be_made_first_and_the_server_names_the_public_address(tmp_path):
    cluster = Cluster(tmp_path, BASEPOINT_URL=URL)
    made = cluster.run("createsuperuser", "--noinput", "--username", "ana", "--email", "ana@example.org")
    assert made.stdout == "Superuser created successfully.\n", made.stderr
    try:
        (web,) = cluster.start(("serve", "--only", "web"))
    finally:
        cluster.close()
    assert f"Listening at {web.url}.\nThe console is at {URL}/ " in web.output


def test_without_it_only_loopback_is_served(db, client, serve_at):
    serve_at("")
    for path in ("/sign-in/", "/healthz"):
        answers = [client.get(path, headers={"host": host}) for host in ("127.0.0.1:8000", HOST)]
        assert [answer.status_code for answer in answers] == [200, 400]
    assert "BASEPOINT_URL" in answers[1].text


def test_https_is_enforced_whatever_a_client_claims(db, client, serve_at):
    serve_at("HTTPS://Market.Example.org:443/")
    claimed = client.get("/sign-in/?next=/live/", headers={"host": HOST, "x-forwarded-proto": "https"})
    assert claimed.url == f"{URL}/sign-in/?next=/live/"
    page = client.get("/sign-in/", headers={"host": HOST}, secure=True)
    assert page["Strict-Transport-Security"].startswith("max-age=31536000") and page.cookies["csrftoken"]["secure"]
    assert "demo" not in page.text
    assert client.get("/sign-in/", headers={"host": "other.example"}, secure=True).status_code == 400


def test_a_probe_is_answered_in_plain_http_at_the_machines_own_address(db, client, serve_at):
    serve_at(URL)
    assert client.get("/healthz", headers={"host": "192.0.2.7:8000"}).json()["status"] == "ok"


def test_a_form_is_taken_only_from_the_public_address(db, serve_at):
    serve_at(URL)
    client = Client(enforce_csrf_checks=True, headers={"host": "localhost:8000"})
    token = client.get("/sign-in/", secure=True).cookies["csrftoken"].value
    own, foreign = (
        client.post("/sign-in/", {"csrfmiddlewaretoken": token}, headers={"origin": origin}, secure=True)
        for origin in (URL, "https://other.example")
    )
    assert (own.status_code, foreign.status_code, "did not come from this console" in foreign.text) == (200, 403, True)


@pytest.mark.parametrize("address", [HOST, f"{URL}/console", f"{URL}:99999", f"https://me:secret@{HOST}", "https://*"])
def test_what_is_not_an_origin_is_refused(serve_at, address):
    with pytest.raises(ImproperlyConfigured, match="BASEPOINT_URL must be an address with no path"):
        serve_at(address)


def test_every_page_forbids_inline_and_foreign_code(sign_in):
    client = sign_in("viewer")
    for path in ("/live/", "/sign-in/", "/admin/login/", "/no/such/page"):
        policy = client.get(path)["Content-Security-Policy"]
        assert {"default-src 'none'", "script-src 'self'", "frame-ancestors 'none'"} <= set(policy.split("; "))
        assert "unsafe-inline" not in policy and "unsafe-eval" not in policy
