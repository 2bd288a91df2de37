"""Odd text in any form field or query is taken or refused. The test client raises whatever a view does not catch."""

import re
from urllib.parse import urlencode

import pytest
from django.core.exceptions import ValidationError
from django.db import connection
from django.test import Client

from solver.formats.text import NOT_TEXT
from tests.console import routes
from tests.fuzzing.damage import WORDS, undone

QUERY = ("id", "day", "hours", "posting", "export", "layout", "report", "as", "with", "seen", "answer")
MORE_ACTIONS = {
    "day-ahead/enter/?id=bid": ({"participant"}, {"code": "V", "kind": "virtual_load", "at": "E", "mw": 5, "price": 9}),
    "day-ahead/enter/?id=bilateral": ({"participant"}, {"code": "C", "source": "W", "sink": "E", "mw": 5}),
    "forecast/back-test/": ({"staff"}, {"first_day": "2026-06-01", "last_day": "2026-06-02"}),
    "training/fork/?id={run}": ({"trainer"}, {"name": "Test"}),
}


@pytest.fixture(autouse=True)
def _as_strict_as_postgresql(db, monkeypatch):
    def refusing(execute, sql, parameters, *rest):
        assert not any(isinstance(value, str) and NOT_TEXT.search(value) for value in parameters or ()), sql
        return execute(sql, parameters, *rest)

    monkeypatch.setattr("console.guards.middleware.over_rate", lambda *_: 0)
    with connection.execute_wrapper(refusing):
        yield


def clients_of(market):
    clients = {role: Client() for role in routes.EVERYONE}
    for role, client in clients.items():
        client.force_login(market.account(role, ["gas"] if role == "participant" else []).user)
    return clients


def judge(response):
    assert response.status_code < 500
    if response.status_code >= 400:
        raise ValidationError("refused")


def test_queries(fuzz, market, eventful):
    clients, pages = clients_of(market), sorted((routes.PAGES | routes.DOWNLOADS).items())
    names = {}

    def ask(chance):
        route, roles = chance.choice(pages)
        client, address = clients[chance.choice(sorted(roles))], routes.address(route, eventful)
        if route not in names:
            links = client.get(address).content.decode(errors="replace")
            names[route] = sorted({*re.findall(r"[?;]([\w-]+)=", links), *QUERY})
        name = chance.choice([*names[route], *re.findall(r"(\w+)=", route) * 5])
        name = name.replace("-sort", chance.choice(["-sort", "-filter", "-page"]))
        judge(client.get(address + "&?"["?" not in address] + urlencode({name: chance.choice(WORDS)})))

    fuzz(ask, 20)


@pytest.mark.parametrize("rules", ["plain", "nyiso", "ercot"])
def test_forms(fuzz, request, rules):
    market = request.getfixturevalue("market" if rules == "plain" else f"{rules}_market")
    ids = request.getfixturevalue("eventful") if rules == "plain" else {}
    actions = {"plain": routes.ACTIONS | MORE_ACTIONS, "nyiso": routes.NYISO_ACTIONS, "ercot": routes.ERCOT_ACTIONS}
    forms = [(route, *rest) for route, rest in actions[rules].items() if all(rest)]
    clients = clients_of(market)

    def post(chance):
        route, roles, form = chance.choice(forms)
        client, address = clients[chance.choice(sorted(roles))], routes.address(route, ids)
        names = re.findall(r'<(?:input|select|textarea)[^>]* name="(\w+)"', client.get(address).text) or list(form)
        odd = {name: chance.choice(WORDS) for name in chance.choices(names, k=chance.choice([1, 1, 2]))}
        undone(lambda: judge(client.post(address, form | odd)))

    fuzz(post, 20)
