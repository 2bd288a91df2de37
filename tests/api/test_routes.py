"""Outages, limits, constraints, bids and triggers in; basepoints, prices and save cases out."""

from datetime import timedelta

import pytest
from pytest import approx

import solver
from market.models import AuditEntry, Bid, LimitChange, Outage, Submission, SuppliedLimit
from market.operations.adjustments import adjust_limit, clear_limit
from tests.feeds import Caller, FedMarket
from tests.markets import SMALL_ERCOT, START


def at(minutes):
    return (START + timedelta(minutes=minutes)).isoformat()


def problems(response, status=422):
    assert response.status_code == status, response.json()
    return [tuple(each.values()) for each in response.json()["errors"]]


def test_basepoints_and_prices_are_those_of_the_dispatch(fed):
    sent, prices = fed.ems.get("basepoints").json(), fed.ems.get("prices").json()
    assert {unit["id"]: unit["mw"] for unit in sent["units"]} == approx(
        {"coal": 180, "wind": 40, "gas": 80, "turbine": 0}
    )
    assert [unit["online"] for unit in sent["units"]] == [True, True, True, False]
    assert (sent["start"], sent["end"]) == ("2026-07-01T18:00:00Z", "2026-07-01T18:05:00Z")
    assert prices["zones"] == approx({"WEST": 20, "EAST": 45})
    congestion = {bus["id"]: bus["congestion"] for bus in prices["buses"]}
    assert congestion["E"] - congestion["W"] == approx(25), prices
    assert sent["run"] == prices["run"] == fed.ems.get("status").json()["run"]


def test_a_start_is_announced_before_it_is_due_and_earlier_prices_can_be_asked_for(fed):
    fed.forecast(15, START, zones={"EAST": [200, 200, 300, 300]})
    fed.ems.tell("triggers", kind="rtc")
    fed.advance(5)
    (start,) = fed.ems.get("basepoints").json()["units"][3]["starts_and_stops"]
    assert start["online"] and "18:10" <= start["at"][11:16] <= "18:40"
    assert fed.ems.get("prices", at=at(4.9)).json()["end"] <= "2026-07-01T18:06:00Z"
    # As "+02:00" arrives when it is typed into an address.
    assert fed.ems.get("prices", at="2026-07-01T20:00:30 02:00").json()["start"] == "2026-07-01T18:00:00Z"
    assert {fed.ems.get("prices", at=at(minutes)).status_code for minutes in (-1, 10)} == {404}


def test_a_save_case_replays(fed, tmp_path):
    runs = fed.ems.get("runs").json()["runs"]
    assert [run["kind"] for run in runs][:3] == ["scuc", "rtc", "rtd"]
    assert fed.ems.get("runs", after=runs[0]["id"]).json()["runs"] == runs[1:]
    (path := tmp_path / "run.save.json").write_bytes(fed.ems.get(f"runs/{runs[2]['id']}/save-case").content)
    assert solver.replay(solver.read_save_case(path)).identical
    assert fed.ems.get(f"runs/{runs[-1]['id'] + 1}/save-case").status_code == 404


def test_an_outage_sent_again_is_the_same_outage(fed):
    derate = {"id": "T-1", "unit": "gas", "reason": "Fan", "available_mw": 100, "start": at(-3)}
    for _ in range(2):
        fed.ems.tell("outages", outages=[derate])
        fed.advance(1)
    assert AuditEntry.objects.filter(action__contains="outage").count() == 1
    assert fed.posted("hdl_mw")["gas"] == 100
    fed.ems.tell("outages", outages=[derate | {"available_mw": 90}])
    fed.keep_up()
    assert fed.posted("hdl_mw")["gas"] == 90
    for _ in range(2):
        fed.ems.tell("outages", outages=[derate | {"end": at(2)}])
        fed.advance(1)
    assert (fed.posted("hdl_mw")["gas"], Outage.objects.get().end) == (150, START + timedelta(minutes=2))
    assert problems(fed.ems.send("outages", {"outages": [derate]})) == [
        ("outage 'T-1'", "", "It is over. Send a new outage under another id.")
    ]


def test_an_outage_takes_over_the_one_that_telemetry_raised(fed):
    fed.units["wind"] = {"mw": 0, "online": False}
    fed.advance(2)
    fed.ems.tell("outages", outages=[{"id": "T-2", "unit": "wind", "reason": "Icing", "start": at(2.5), "end": at(90)}])
    outage = Outage.objects.get()
    assert (outage.reason, outage.entered_by, outage.end) == ("Icing", "ems", START + timedelta(minutes=90))


def test_a_batch_is_all_or_nothing(fed):
    good, audited = {"id": "1", "branch": "WE1", "reason": "Storm"}, AuditEntry.objects.count()
    bad = [good | {"id": "2", "branch": "WE3"}, {"id": "3", "unit": "gas", "reason": "Fan", "available_mw": 200}]
    found = problems(fed.ems.send("outages", {"outages": [good, *bad]}))
    assert [problem[:2] for problem in found] == [("outage '2'", "branch"), ("outage '3'", "")]
    assert "less than 150 MW" in found[1][2]
    limits = [{"id": "WE1", "limit_mw": 50}, {"id": "WE2", "limit_mw": -1}]
    assert problems(fed.ems.send("limits", {"limits": limits}))[0][0] == "limit 'WE2'"
    fed.units["coal"]["mw"], fed.units["gass"] = 170, {"mw": 1}
    assert problems(fed.ems.send("telemetry", fed.scan())) == [
        ("unit 'gass'", "id", "there is no unit 'gass' (did you mean 'gas'?)")
    ]
    fed.keep_up()
    assert (Outage.objects.count(), LimitChange.objects.count(), AuditEntry.objects.count()) == (0, 0, audited)
    assert fed.output_mw()["coal"] == 180


def test_a_limit_holds_until_it_is_restored_but_does_not_replace_an_operator_s(fed):
    for _ in range(2):
        fed.ems.tell("limits", limits=[{"id": "WE1", "emergency_limit_mw": 110}])
        fed.keep_up()
    assert (fed.posted()["gas"], LimitChange.objects.count()) == (approx(200 - 110), 1)
    fed.ems.tell("limits", limits=[{"id": "WE1"}])
    fed.keep_up()
    assert fed.posted()["gas"] == approx(80)
    adjust_limit(fed.account("operator"), fed.workspace, element="WE1", emergency_limit_mw=105, reason="Sag")
    (unused,) = fed.ems.tell("limits", limits=[{"id": "WE1", "emergency_limit_mw": 115}])["unused"]
    fed.keep_up()
    assert (fed.posted()["gas"], unused["item"]) == (approx(200 - 105), "limit 'WE1'")
    assert problems(fed.ems.send("limits", {"limits": [{"id": "WE1", "limit_mw": -1}]}))[0][0] == "limit 'WE1'"
    for expected_mw in (115, 120):
        clear_limit(fed.account("operator"), fed.workspace, "WE1")
        fed.keep_up()
        assert fed.posted()["gas"] == approx(200 - expected_mw)


def test_one_ems_replaces_the_limit_of_another(fed):
    Caller("backup", ["constraints"], role="operator").tell("limits", limits=[{"id": "WE1", "emergency_limit_mw": 110}])
    assert fed.ems.tell("limits", limits=[{"id": "WE1", "emergency_limit_mw": 112}])["unused"] == []
    fed.keep_up()
    assert fed.posted()["gas"] == approx(200 - 112)


def test_a_supplied_constraint_needs_telemetry_first(db):
    market = FedMarket(SMALL_ERCOT)
    assert "send that first" in problems(market.ems.send("constraints", {"constraints": []}), 409)[0][2]
    market.ems.tell("telemetry", **market.scan())
    market.ems.tell("constraints", constraints=[])


def test_a_participant_s_items_are_counted_over_all_its_requests(fed, monkeypatch):
    monkeypatch.setattr("console.api.guard.ITEMS_A_MINUTE", 3)
    outages = [{"id": name, "unit": "gas", "available_mw": 140, "reason": "Fan"} for name in "ab"]
    callers = [fed.bidder("gas"), fed.ems, fed.ems, fed.bidder("gas")]
    assert [caller.send("outages", {"outages": outages}).status_code for caller in callers] == [200, 200, 200, 429]


def test_a_supplied_constraint_is_dispatched_on_until_it_is_left_out(fed_ercot):
    constraint = {"id": "GTC", "shift_factors": {"W": 0.5}, "flow_mw": 105, "limit_mw": 100}
    fed_ercot.ems.tell("constraints", constraints=[constraint])
    fed_ercot.keep_up()
    # 5 MW of relief at a half each.
    assert fed_ercot.posted()["coal"] == approx(200 - 10)
    dispatches = len(fed_ercot.runs("rtd"))
    fed_ercot.units["coal"]["mw"], fed_ercot.units["gas"]["mw"] = 196, 104
    fed_ercot.ems.tell("telemetry", **fed_ercot.scan())
    fed_ercot.ems.tell("constraints", constraints=[constraint | {"flow_mw": 103}])
    fed_ercot.keep_up()
    assert (SuppliedLimit.objects.get().idle_flow_mw, len(fed_ercot.runs("rtd"))) == (103 - 196 / 2, dispatches)
    wrong = [constraint | {"id": "WE"}, constraint | {"shift_factors": {"X": 1}}]
    assert [p[1] for p in problems(fed_ercot.ems.send("constraints", {"constraints": wrong}))] == [
        "id",
        "shift_factors",
    ]
    fed_ercot.ems.tell("constraints", constraints=[])
    fed_ercot.keep_up()
    assert fed_ercot.posted()["coal"] == approx(200)


def test_only_ercot_takes_supplied_constraints(fed):
    assert "only the ercot rules" in problems(fed.ems.send("constraints", {"constraints": []}), 409)[0][2]


def test_a_simulated_market_gives_results_but_takes_no_telemetry(market):
    ems = Caller("ems", ["telemetry", "prices"], role="operator")
    assert ems.get("prices").json()["zones"] == approx({"WEST": 20, "EAST": 45})
    assert ems.get("status").json()["telemetry"] == "simulated"
    assert "simulated plant" in problems(ems.send("telemetry", {"at": at(0)}), 409)[0][2]


def test_a_participant_sees_and_bids_only_its_own_units(fed):
    owner, count = fed.bidder("gas"), Bid.objects.count()
    for route in ("basepoints", "system"):
        assert [unit["id"] for unit in owner.get(route).json()["units"]] == ["gas"]
    bids = [{"unit": "gas", "offer": [[150, 50]], "startup_cost": {"00:00": 5}}, {"unit": "coal", "offer": [[300, 99]]}]
    assert problems(owner.send("bids", {"bids": bids})) == [
        ("bid 'coal'", "unit", "there is no unit of yours called 'coal'")
    ]
    assert (Bid.objects.count(), len(Submission.objects.get().errors)) == (count, 1)
    assert owner.send("outages", {"outages": [{"id": "1", "unit": "coal", "reason": "x"}]}).status_code == 422
    assert owner.send("outages", {"outages": [{"id": "1", "branch": "WE1", "reason": "x"}]}).status_code == 403
    owner.tell("bids", bids=bids[:1])
    fed.advance(5)
    assert owner.get("prices").json()["zones"]["EAST"] == approx(50)


@pytest.mark.parametrize(
    ("route", "body", "problem"),
    [
        ("telemetry", {"at": at(0), "unit": []}, ("", "unit", "unknown key (did you mean 'units'?)")),
        ("telemetry", {"at": at(0), "units": [{"id": "gas", "mw": "8"}]}, ("unit 'gas'", "mw", "must be a number")),
        ("telemetry", {"at": at(0), "loads": [{"mw": 8}]}, ("load number 1", "id", "is required")),
        ("telemetry", {"at": at(0), "loads": [{"id": "E", "mw": 1}] * 2}, ("load 'E'", "id", "appears more than once")),
        ("telemetry", {"at": "2026-07-01T14:00"}, ("", "at", "must be an ISO time with its offset")),
        ("telemetry", [], ("", "", "must be an object")),
        (
            "forecasts",
            {"start": at(0), "minutes": 1440, "zones": [{"id": "EAST", "mw": [1] * 11}]},
            ("zone 'EAST'", "mw", "runs over 10 days"),
        ),
        (
            "forecasts",
            {"start": at(0), "minutes": 5, "units": [{"id": "gas", "mw": [1]}]},
            ("unit 'gas'", "id", "there is no unit that follows"),
        ),
        ("triggers", {"kind": "sced"}, ("", "kind", "must be 'rtd', 'rtc' or 'scuc'")),
    ],
)
def test_a_refusal_names_item_field_and_cause(waiting, route, body, problem):
    ((item, field, cause),) = problems(waiting.ems.send(route, body))
    assert (item, field, cause[: len(problem[2])]) == problem
