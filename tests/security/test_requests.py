"""Limits on a request's size and on their rate, and what is answered when a service is down."""

import json
from math import inf

import pytest
from asgiref.sync import async_to_sync
from asgiref.testing import ApplicationCommunicator
from django.core.cache.backends.locmem import LocMemCache
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import OperationalError, connection
from django.test import Client

from console import limits
from console.asgi import application
from console.guards import middleware

MB = 10**6
FETCH = {"x-requested-with": "fetch"}


@async_to_sync
async def post(client, path, size_bytes, *, is_stated):
    """Through the ASGI application, as a server would. Of a body whose size is stated, nothing is sent."""
    headers = FETCH | {"host": "localhost", "cookie": "; ".join(f"{k}={c.value}" for k, c in client.cookies.items())}
    headers |= {"content-length": str(size_bytes)} if is_stated else {}
    scope = {"type": "http", "method": "POST", "path": path}
    peer = ApplicationCommunicator(
        application, scope | {"headers": [(k.encode(), v.encode()) for k, v in headers.items()]}
    )
    for at in range(0, 0 if is_stated else size_bytes, MB):
        body = bytes(min(MB, size_bytes - at))
        await peer.send_input({"type": "http.request", "body": body, "more_body": at + MB < size_bytes})
    status, body = (await peer.receive_output(10))["status"], (await peer.receive_output(10))["body"]
    await peer.wait(10)
    return status, str(json.loads(body))


@pytest.mark.django_db(transaction=True)
def test_a_body_past_its_limit_is_refused_unread(sign_in):
    client = sign_in("operator")
    for path, size_bytes, words in (
        ("/sign-in/", 2 * MB + 1, "2 MB"),
        ("/api/anything", 2 * MB + 1, "2 MB"),
        ("/live/training/upload/", 0.3 * MB, "100 kB"),
        ("/live/bids/upload/", 1.2 * MB, "1 MB"),
        ("/live/library/upload/", 65 * MB, "64 MB"),
        ("/live/systems/upload/", 101 * MB, "100 MB"),
        ("/live/forecast/train/", 101 * MB, "100 MB"),
        ("/live/forecast/publish/", 51 * MB, "50 MB"),
    ):
        status, message = post(client, path, int(size_bytes), is_stated=True)
        assert (status, f"limit of {words}" in message) == (413, True), path
    assert post(client, "/sign-in/", 2 * MB + 1, is_stated=False)[0] == 413
    # These two are read to their end, and then lack their token.
    assert post(client, "/sign-in/", 2 * MB, is_stated=False)[0] == 403
    assert post(client, "/live/library/upload/", 3 * MB, is_stated=False)[0] == 403
    status, message = post(Client(), "/live/library/upload/", 3 * MB, is_stated=False)
    assert (status, "signed in" in message) == (413, True)


def test_a_form_with_too_many_parts_is_refused_in_words(sign_in):
    client = sign_in("operator")
    files = [SimpleUploadedFile("a.csv", b"a") for _ in range(101)]
    for form, words in (({"text": ["a"] * 1001}, "too many fields"), ({"profiles": files}, "too many files")):
        response = client.post("/live/systems/upload/", form, headers=FETCH)
        assert (response.status_code, words in response.json()["message"]) == (400, True)


def test_each_user_and_each_stranger_has_a_rate_for_pages_and_one_for_actions(sign_in, monkeypatch):
    monkeypatch.setattr(middleware, "MOST_PAGES", 3)
    monkeypatch.setattr(middleware, "MOST_ACTIONS", 2)
    client, now = sign_in("operator"), limits.time()
    monkeypatch.setattr(limits, "time", lambda: now)
    assert [client.get("/").status_code for _ in range(4)] == [302] * 3 + [429]
    notes = [client.post("/live/log/note/", {"text": "Again"}, headers=FETCH) for _ in range(3)]
    assert [note.status_code for note in notes] == [200, 200, 429]
    assert notes[2].json()["message"].endswith("the limit is 2 a minute. Try again in 60 s.")
    assert (client.get("/healthz").status_code, sign_in("viewer").get("/").status_code) == (200, 302)
    client.logout()
    strangers = [client.get("/sign-in/", REMOTE_ADDR=f"192.0.2.{last}").status_code for last in (1, 1, 1, 1, 2)]
    assert strangers == [200, 200, 200, 429, 200]


def test_a_rate_starts_afresh_once_its_wait_is_over(monkeypatch):
    now = [1e9]
    for clock in ("time.time", "console.limits.time"):
        monkeypatch.setattr(clock, lambda: now[0])
    waits = []
    for seconds in (0, 10, 10, 39, 2):
        now[0] += seconds
        waits.append(limits.over_rate("a", 2, 60))
    assert waits == [0, 0, 40, 1, 0]


def test_a_cache_that_is_down_is_tried_once_and_stops_nobody(monkeypatch):
    tries = []

    def fail(*arguments):
        tries.append(arguments)
        raise ConnectionError

    monkeypatch.setattr(limits, "_resting_until", -inf)
    monkeypatch.setattr(LocMemCache, "get_or_set", fail)
    assert ([limits.over_rate("a", 1, 60) for _ in range(3)], len(tries)) == ([0, 0, 0], 1)


@pytest.mark.parametrize("table", ["django_session", "market_workspace"])
def test_a_database_that_is_down_is_named(sign_in, table):
    def fail(execute, sql, *rest):
        if table in sql:
            raise OperationalError("the connection is lost")
        return execute(sql, *rest)

    client = sign_in("operator")
    with connection.execute_wrapper(fail):
        answers = client.get("/live/"), client.post("/live/log/note/", {"text": "Lost"}, headers=FETCH)
    assert [(a.status_code, "The database is not answering" in a.text) for a in answers] == [(503, True)] * 2


def test_what_is_not_text_reaches_no_view(sign_in):
    client = sign_in("operator")
    in_utf7 = "application/x-www-form-urlencoded; charset=utf-7"
    answers = [
        client.get("/live/unit/?id=%00"),
        client.get("/admin/auth/user/%00/change/"),
        client.post("/live/log/note/", {"text": "a\0b"}),
        client.generic("GET", "/live/unit/?id=%2B2AA-", CONTENT_TYPE=in_utf7),
        Client(headers={"cookie": r'sessionid="aaaaaaaa\000"'}).get("/live/"),
    ]
    assert [(answer.status_code, "which is not text" in answer.text) for answer in answers] == [(400, True)] * 5
