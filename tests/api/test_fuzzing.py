"""Whatever is sent, the answer is a receipt or a refusal; and whatever is taken, the market can run on."""

import json
import random
from copy import deepcopy
from datetime import timedelta
from time import process_time

import pytest
from django.db import transaction

from market.feed.bids import UnitBid
from market.models import AuditEntry, Bid, Feed, LimitChange, Outage, Run, SentForecast, SuppliedLimit
from market.operations.bids import TERMS
from market.operations.horizons import Occasion
from market.operations.snapshot import snapshot
from tests.feeds import FedMarket
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO, START

NOW, LATER = START.isoformat(), (START + timedelta(hours=3)).isoformat()
ODD = [
    *(None, True, False, 0, -1, 1, 0.5, 7, 150, 1e-300, 999_999, 1e9, -1e9, 1e308, 10**400),
    *("", " ", "gas", "coal", "turbine", "E", "EAST", "WE", "WE1", "bad", "rtd", "self_fixed", "1", "\0", "\ud800"),
    *("=cmd()", "<b>", "{0}%s", "é" * 300, NOW, LATER, "0001-01-01T00:00+23:59", "9999-12-31T23:59-23:59"),
    *("1970-01-01T00:00Z", "2199-12-31T00:00Z", "2026-07-01T18:00:00+00:00:01.5"),
    *([], {}, [[]], [None], [1], [[1, 2]], [[0, 0]], [[1, 2, 3]], [[200, 5], [100, 1]], {"": 1}, {"25:00": 1}),
    *({"00:00": 30}, {"id": []}, {"E": 1}, {"E": 0}, {"regulation": 3}, float("nan"), float("inf")),
]
QUERIES = ["", "at", "after", "id"]


def samples(path):
    line = "WE" if path == SMALL_ERCOT else "WE1"
    unit = {"id": "gas", "mw": 80, "online": True, "quality": "good", "at": NOW, "available_mw": 90, "mwh": None}
    control = {"ace_mw": 1, "regulation_mw": 2, "rrs_deployed_mw": 0}
    outage = {"id": "1", "reason": "Test", "start": NOW, "end": LATER, "available_mw": 60}
    constraint = {"id": "GTC", "shift_factors": {"W": 0.5}, "limit_mw": 90, "flow_mw": 95, "max_shadow_price": 500}
    bid = dict.fromkeys(UnitBid.model_fields) | {"unit": "gas", "offer": [[100, 40], [200, 50]]}
    return {
        "telemetry": {"at": NOW, "units": [unit], "loads": [{"id": "E", "mw": 200}], "control": control},
        "forecasts": {"start": NOW, "minutes": 15, "zones": [{"id": "EAST", "mw": [200, 210]}]}
        | {"units": [{"id": "wind", "mw": [30]}] * (path == SMALL_GRID)},
        "outages": {"outages": [outage | {"unit": "gas"}, outage | {"id": "2", "branch": line}]},
        "limits": {"limits": [{"id": line, "limit_mw": 90, "emergency_limit_mw": 95, "reason": "Sag"}]},
        "constraints": {"constraints": [constraint | {"competitive": False, "element": "X", "from_kv": 345}]},
        "bids": {"bids": [bid]},
        "triggers": {"kind": "rtd"},
    }


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        yield from places(node[key])


def spoilt(sample, chance):
    document = deepcopy(sample)
    for _ in range(chance.choice([1, 1, 1, 2])):
        node, key = chance.choice([*places(document)] or [({"": 0}, "")])
        if (draw := chance.random()) < 0.1:
            del node[key]
        elif draw < 0.15 and isinstance(node, list):
            node.append(deepcopy(node[key]))
        elif draw < 0.15:
            node[str(chance.choice(ODD))] = 1
        else:
            # Mostly of a type that gets past the first check.
            alike = [odd for odd in ODD if isinstance(odd, str) == isinstance(node[key], str)]
            node[key] = deepcopy(chance.choice(alike if draw < 0.8 else ODD))
    content = bytearray(json.dumps(document).encode())
    if chance.random() < 0.1:
        at = chance.randrange(len(content))
        content[at : at + chance.choice([1, 9999])] = chance.randbytes(chance.randrange(3))
    return bytes(content)


def stored():
    counts = [model.objects.count() for model in (AuditEntry, Bid, LimitChange, Outage, SuppliedLimit)]
    return counts, [*Feed.objects.values("units", "loads", "control"), *SentForecast.objects.values()]


def check_refusal(response, sent):
    assert 400 <= response.status_code < 500, sent
    assert response.json()["status"] == "refused" and all(each["cause"] for each in response.json()["errors"]), sent


def fuzz(path, rounds, *, solves, seed=9):
    market, chance = FedMarket(path), random.Random(seed)
    market.report()
    bidder, before = market.bidder("gas"), stored()
    for route, sample in samples(path).items():
        caller, statuses = bidder if route == "bids" else market.ems, set()
        for sent in [json.dumps(sample).encode(), *(spoilt(sample, chance) for _ in range(rounds))]:
            with transaction.atomic():
                statuses.add((response := caller.send(route, sent)).status_code)
                if response.status_code != 200:
                    check_refusal(response, sent)
                    assert stored() == before, sent
                elif solves:
                    market.restart()
                    market.ems.tell("triggers", kind="rtd")
                    market.keep_up()
                    assert not Run.objects.filter(status="failed").values_list("error"), sent
                else:
                    market.workspace.refresh_from_db()
                    snapshot(market.workspace, market.source.series, Occasion("rtd", "request", START))
                transaction.set_rollback(True)
        assert statuses >= {422, 409 if route == "constraints" and path != SMALL_ERCOT else 200}, route


def test_a_bid_can_have_every_term():
    assert set(UnitBid.model_fields) == {"unit", "start", "end", *TERMS}


def test_spoilt_messages_are_refused_whole_or_make_a_case(db):
    fuzz(SMALL_ERCOT, 25, solves=False)


@pytest.mark.long
@pytest.mark.parametrize("path", [SMALL_GRID, SMALL_NYISO, SMALL_ERCOT])
def test_spoilt_messages_that_are_taken_fail_no_run(db, monkeypatch, path):
    monkeypatch.setattr("console.api.guard.REQUESTS_A_MINUTE", 10**6)
    fuzz(path, 60, solves=True)


def test_odd_addresses_and_headers_are_refused(fed):
    chance, routes = random.Random(9), ["status", "system", "basepoints", "prices", "runs", "runs/{}/save-case", "{}"]
    for _ in range(150):
        odd = [str(each).encode(errors="replace").decode() for each in chance.choices(ODD, k=2)]
        route, query = chance.choice(routes).format(odd[0]), {chance.choice(QUERIES): odd[1]}
        if (response := fed.ems.get(route, **query if chance.random() < 0.7 else {})).status_code != 200:
            check_refusal(response, (route, query))
    for header in ("", "Bearer", "Bearer ", "Basic a", "Bearer é\0", f"Bearer {fed.ems.secret} "):
        check_refusal(fed.ems.client.get("/api/v1/status", headers={"Authorization": header}), header)
    for length in ("-1", "x", "²", "9" * 5000):
        check_refusal(fed.ems.client.generic("POST", "/api/v1/triggers", CONTENT_LENGTH=length), length)


@pytest.mark.parametrize(
    ("route", "make", "status"),
    [
        ("telemetry", lambda: b" " * 2_000_001, 413),
        ("telemetry", lambda: b"[" * 1_000_000, 400),
        ("telemetry", lambda: b'{"at":' * 202 + b"1" + b"}" * 202, 400),
        ("telemetry", lambda: b'{"at":' + b"9" * 1_000_000 + b"}", 400),
        ("telemetry", lambda: {"at": NOW, "units": [1] * 600_000}, 422),
        ("telemetry", lambda: {"at": NOW, "units": [{"id": "gas", "mw": 1}] * 20_001}, 422),
        ("telemetry", lambda: {"at": NOW, "units": [{"id": str(n), "mw": 1} for n in range(20_000)]}, 422),
        ("telemetry", lambda: dict.fromkeys(map(str, range(140_000)), 0), 422),
        ("forecasts", lambda: {"start": NOW, "minutes": 5, "zones": [{"id": "EAST", "mw": [1] * 600_000}]}, 422),
        ("constraints", lambda: {"constraints": [{"shift_factors": dict.fromkeys(range(130_000), "")}]}, 422),
        ("outages", lambda: {"outages": [{"id": str(n), "unit": "gas", "reason": "x"} for n in range(201)]}, 422),
    ],
)
def test_input_past_a_limit_is_refused_within_a_second(waiting, route, make, status):
    body = made if isinstance(made := make(), bytes) else json.dumps(made).encode()
    # Of the processor, so that a busy machine does not count.
    began = process_time()
    response = waiting.ems.send(route, body)
    assert process_time() - began < 1
    assert response.status_code == status
    assert len(response.content) < 2_000
