"""The pages, actions and reports of a market under the ERCOT rules."""

import re
from datetime import datetime

import pytest
from django.core.management import call_command

from market.models import AuditEntry, Branch, Run, Workspace
from market.operations.overrides import set_override
from market.operations.settings import change_settings
from tests.console.routes import ERCOT_ACTIONS, ERCOT_PAGES, EVERYONE, PAGES, address, exported
from tests.markets import SMALL_ERCOT, LiveMarket


@pytest.fixture
def market(ercot_market):
    return ercot_market


def report(client, market, name, qse=""):
    return client.get(f"/live/run/report/?id={market.runs('rtd')[-1].pk}&report={name}&qse={qse}")


@pytest.mark.parametrize("role", sorted(EVERYONE))
def test_each_role_can_do_exactly_what_it_may(sign_in, market, role):
    client = sign_in(role)
    for route, (allowed, data) in ERCOT_ACTIONS.items():
        Workspace.objects.update(dispatch_state="running")
        audited, refused = AuditEntry.objects.count(), (403, 404)
        if data:
            assert client.get(address(route, {})).status_code in ((200,) if role in allowed else refused), route
        assert client.post(address(route, {}), data).status_code in ((200,) if role in allowed else refused), route
        assert AuditEntry.objects.count() - audited == (role in allowed), route
    Workspace.objects.update(dispatch_state="", settings={"open_loop": True})
    market.advance(5)
    for route, allowed in (PAGES | ERCOT_PAGES).items():
        page = client.get(address(route.replace("WE1+after+WE2", "WE"), {"run": market.runs("rtd")[-1].pk}))
        assert (page.status_code == 200) == (role in allowed), route
        assert role != "participant" or not re.search(r"\b(coal|turbine)\b", page.text) or "report" in route, route


def test_a_mitigated_unit_shows_both_curves_and_the_reference_lmp(sign_in):
    client = sign_in("staff")
    pieces = exported(client, "/live/unit/?id=gas&export=curves")
    assert [[float(value) for value in list(piece.values())[:4]] for piece in pieces] == [
        [0, 60, 40, 40],
        [60, 200, 300, 70],
    ]
    first = exported(client, "/live/unit/?id=gas&export=kinds")[0]
    # Without the line, gas would fall as far as it could, and coal would set the price.
    assert [first[name] for name in ("Step 1, MW", "Reference LMP, $/MWh", "LMP, $/MWh")] == ["75.0", "20.0", "70.0"]
    assert [row["State"] for row in exported(client, "/live/units/?export=units")] == ["ONREG", "ON, mitigated", "OFF"]


def test_a_limit_that_binds_is_flagged_and_an_override_is_kept_with_its_original(sign_in, market, operator):
    Branch.objects.update(max_shadow_price=30)
    set_override(operator, market.unit("gas"), hdl_mw=90, ldl_mw=None, reason="Test")
    market.advance()
    client, result = sign_in("viewer"), market.last_saved().result
    assert [row["At limit"] for row in exported(client, "/live/units/?export=units")] == ["", "HDL", ""]
    assert (result.hdl_mw["gas"].iloc[0], result.sced.original_hdl_mw["gas"].iloc[0]) == (90, 125)
    assert [row["Unit"] for row in exported(client, "/live/constraint/?id=WE&export=relief")] == [
        "gas",
        "coal",
        "turbine",
    ]


def test_the_public_reports_have_ercots_columns(sign_in, market):
    client = sign_in("participant")
    lines = report(client, market, "prices").text.splitlines()
    assert lines[0] == (
        "RTDTimestamp,RepeatedHourFlag,IntervalId,IntervalEnding,IntervalRepeatedHourFlag,"
        "SettlementPoint,SettlementPointType,LMP"
    )
    assert len(lines) == 1 + 11 * (3 + 2 + 1)
    assert lines[-1] == "07/01/2026 14:00:00,N,11,07/01/2026 14:55:00,N,HUB,HU,45.0"
    assert report(client, market, "constraints").text.splitlines() == [
        "SCEDTimeStamp,RepeatedHourFlag,ConstraintID,ConstraintName,ContingencyName,ShadowPrice,MaxShadowPrice,Limit,"
        "Value,ViolatedMW,FromStation,ToStation,FromStationkV,ToStationkV,CCTStatus",
        "07/01/2026 14:00:00,N,1,WE,BASE CASE,50.0,4000.0,200.0,200.0,0.0,West,East,,,NONCOMP",
    ]


def test_a_basepoint_report_holds_one_qse_and_is_for_it_alone(sign_in, market):
    client = sign_in("participant")
    assert report(client, market, "basepoints", "west").status_code == 404
    lines = report(client, market, "basepoints", "gas").text.splitlines()
    assert [line.split(",", 5)[5] for line in lines[1:]] == ["5,Y,gas,gas,100.0", *["5,N,gas,gas,100.0"] * 10]
    assert "coal,200.0" in report(sign_in("staff"), market, "basepoints", "west").text


def test_a_copy_of_the_database_gives_the_same_reports(sign_in, market, tmp_path):
    call_command("dumpdata", "auth.user", "market", output=tmp_path / "copy.json", verbosity=0)
    Run.objects.all().delete()
    call_command("loaddata", tmp_path / "copy.json", verbosity=0)
    assert report(sign_in("viewer"), market, "prices").text.splitlines()[1].endswith(",coal,RN,20.0")


def test_the_repeated_hour_is_flagged(db, client):
    live = LiveMarket(SMALL_ERCOT, start=datetime.fromisoformat("2026-11-01T01:50-05:00"))
    Workspace.objects.update(timezone="America/Chicago")
    live.advance()
    client.force_login(live.account("viewer").user)
    rows = [line.split(",")[:5] for line in report(client, live, "prices").text.splitlines()[1:13:6]]
    assert rows == [
        ["11/01/2026 01:50:00", "N", "1", "11/01/2026 01:55:00", "N"],
        ["11/01/2026 01:50:00", "N", "2", "11/01/2026 01:00:00", "Y"],
    ]


def test_the_open_loop_page_compares_first_prices(sign_in, market, operator):
    change_settings(operator, market.workspace, "execution", reason="Trial", open_loop=True)
    market.advance(10)
    rows = exported(sign_in("viewer"), "/live/open-loop/?export=prices")
    assert [list(row.values())[1:] for row in rows] == [["45.0", "45.0", "0.0"]] * 2


def test_everyone_reads_the_settings_history_but_not_who_or_why(sign_in, market, operator):
    change_settings(operator, market.workspace, "execution", reason="Because of coal", retry_minutes=3)
    (row,) = exported(sign_in("participant"), "/live/settings/?export=changes")
    assert (row["Before"], row["After"], "Who" in row) == ("retry minutes: 1", "retry minutes: 3", False)
