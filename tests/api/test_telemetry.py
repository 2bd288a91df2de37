"""The rules for telemetry in docs/api.md."""

from datetime import timedelta

import pytest
from pytest import approx

from market.models import Outage, Run
from market.operations.outages import change_outage, end_outage, enter_outage
from market.operations.overrides import set_override
from tests.feeds import FedMarket
from tests.markets import SMALL_NYISO, START


def test_nothing_runs_until_half_of_the_units_and_of_the_loads_have_reported(waiting):
    waiting.advance(7, is_silent=True)
    waiting.report(loads=[])
    assert not Run.objects.exists()
    assert waiting.standing_alarms() == ["Waiting for telemetry"]
    assert waiting.ems.get("status").json()["telemetry"] == "awaited"
    assert waiting.ems.get("basepoints").status_code == 404
    waiting.loads["E"]["mw"] = 210
    waiting.report()
    assert [run.start for run in waiting.runs("rtd")] == [START + timedelta(minutes=7)]
    # The lines take 120 MW east, so gas makes the other 90.
    assert waiting.posted()["gas"] == approx(90)
    assert waiting.troubles() == []


def test_a_stale_unit_holds_for_two_minutes_and_is_then_taken_to_follow_its_basepoint(waiting):
    waiting.units["gas"]["mw"] = 60
    waiting.report()
    del waiting.units["gas"]
    waiting.advance(2)
    assert (waiting.output_mw()["gas"], waiting.troubles()) == (60, [])
    waiting.advance(1)
    # Three fifths of the way from 60 to 80.
    assert waiting.output_mw()["gas"] == approx(72)
    waiting.advance(2)
    assert waiting.troubles() == ["Telemetry of gas is stale"]
    assert waiting.workspace.alarm_set.filter(subject="gas").count() == 1
    waiting.units["gas"] = {"mw": 79}
    waiting.report()
    assert (waiting.output_mw()["gas"], waiting.troubles()) == (79, [])


def test_a_stale_load_moves_on_from_its_last_value_as_its_forecast_does(waiting):
    # It rises by 2 MW a minute, and the meter shows 5 MW more.
    waiting.forecast(10, START - timedelta(minutes=5), zones={"EAST": [195, 215, 235]})
    waiting.report()
    del waiting.loads["E"]
    waiting.advance(4)
    assert waiting.seen().load_mw["E"] == approx(200 + 2 * 4)
    assert waiting.troubles() == ["Telemetry of load E is stale"]


def test_stale_weather_moves_on_as_its_forecast_does(waiting):
    waiting.forecast(10, START - timedelta(minutes=5), units={"wind": [30, 20]})
    waiting.report()
    del waiting.units["wind"]
    waiting.advance(4)
    assert waiting.seen().units["wind"]["available_mw"] == approx(40 - 4)


def test_a_load_that_never_reported_is_its_forecast_and_such_wind_is_not_counted_on(waiting):
    waiting.forecast(zones={"WEST": [110]})
    del waiting.loads["W"], waiting.units["wind"]
    waiting.report()
    # Coal serves the west's 110 MW and the 120 that go east.
    assert waiting.posted() == approx({"coal": 230, "wind": 0, "gas": 80, "turbine": 0})
    assert waiting.troubles() == ["Telemetry of load W is missing", "Telemetry of wind is missing"]


@pytest.mark.parametrize(
    ("value", "unused"),
    [
        ({"mw": 10, "quality": "bad"}, []),
        ({"quality": "bad"}, []),
        # It is believed up to a tenth beyond its range of 0 to 150 MW.
        ({"mw": 166}, ["of 166 lies outside the -15 to 165 that is believed"]),
    ],
)
def test_a_bad_value_is_not_used(fed, value, unused):
    fed.units["gas"] = value
    fed.move(1)
    assert [each["cause"] for each in fed.report()["unused"]] == unused
    assert (fed.output_mw()["gas"], fed.troubles()) == (80, ["Telemetry of gas is bad"])
    fed.units["gas"] = {"mw": 165}
    fed.report()
    assert (fed.output_mw()["gas"], fed.troubles()) == (165, [])


def test_a_load_ten_times_the_fleet_is_bad(fed):
    fed.loads["E"]["mw"] = 10 * (300 + 40 + 150 + 100) + 1
    fed.report()
    assert (fed.seen().load_mw["E"], fed.troubles()) == (200, ["Telemetry of load E is bad"])


def test_a_value_out_of_order_is_ignored_and_a_repeat_is_harmless(fed):
    fed.advance(1)
    assert fed.report()["unused"] == []
    fed.units["gas"] = {"mw": 33, "at": START.isoformat()}
    fed.units["coal"]["mw"] = 181
    assert [each["item"] for each in fed.report()["unused"]] == ["unit 'gas'"]
    assert (fed.output_mw()["gas"], fed.output_mw()["coal"]) == (80, 181)
    fed.units["gas"] = {"mw": 80}
    fed.advance(14)
    assert fed.troubles() == ["Telemetry is coming out of order"]
    fed.advance(1)
    assert fed.troubles() == []


def test_a_scan_from_the_future_is_refused_and_does_not_block_later_ones(fed):
    fed.units["gas"]["mw"] = 70
    response = fed.ems.send("telemetry", fed.scan(at=(START + timedelta(seconds=61)).isoformat()))
    assert (response.status_code, response.json()["errors"][0]["field"]) == (422, "at")
    fed.keep_up()
    assert (fed.output_mw()["gas"], fed.troubles()) == (80, ["Telemetry is coming from the future"])
    fed.report()
    assert fed.output_mw()["gas"] == 70


def test_a_lost_feed_leaves_the_look_ahead_standing_until_it_is_back(waiting):
    waiting.forecast(10, START - timedelta(minutes=5), zones={"EAST": [200, 210, 220, 230]})
    waiting.report()
    waiting.advance(5, is_silent=True)
    assert waiting.troubles() == ["Telemetry is stale for 6 units and loads"]
    waiting.advance(5, is_silent=True)
    assert (waiting.troubles(), waiting.runs("rtd")[-1].status) == (["Telemetry is lost"], "aborted")
    assert waiting.ems.get("status").json()["telemetry"] == "lost"
    sent = waiting.ems.get("basepoints").json()
    # At 14:15 the east was to take 215 MW, of which 120 come over the lines.
    assert (sent["is_fallback"], sent["units"][2]["mw"]) == (True, approx(95))
    waiting.move(1)
    waiting.units["gas"]["mw"], waiting.units["coal"]["mw"] = 95, 180
    waiting.report()
    assert (waiting.troubles(), waiting.ems.get("basepoints").json()["is_fallback"]) == ([], False)


def test_a_unit_that_reports_offline_is_out_until_it_reports_online(fed):
    fed.advance(1)
    fed.units["wind"] = {"mw": 0, "online": False}
    fed.report()
    assert fed.posted()["coal"] == approx(180 + 40)
    assert fed.troubles() == ["wind is out of service"]
    fed.advance(1)
    fed.units["wind"] = {"mw": 40, "online": True}
    fed.report()
    assert (fed.posted()["coal"], fed.troubles()) == (approx(180), [])


def test_a_turbine_that_is_first_found_running_is_not_stopped_for_being_off_schedule(waiting):
    waiting.units["turbine"], waiting.units["gas"]["mw"] = {"mw": 50, "online": True}, 150
    waiting.loads["E"]["mw"] = 320
    waiting.report()
    assert waiting.posted()["turbine"] == approx(320 - 120 - 150)
    assert not Outage.objects.exists()


def test_a_trip_under_nyiso_suggests_a_pickup(db):
    market = FedMarket(SMALL_NYISO)
    market.report()
    market.units["nuclear"] = {"mw": 0, "online": False}
    market.report()
    assert market.workspace.alarm_set.get(source="pickup").detail == "nuclear has lost 90 MW."


def test_curtailed_wind_that_reports_only_its_output_is_not_taken_to_have_dropped(waiting):
    waiting.loads = {"W": {"mw": 40}, "E": {"mw": 60}}
    waiting.units |= {"coal": {"mw": 60}, "gas": {"mw": 20}}
    waiting.report()
    curtailed_mw = waiting.posted()["wind"]
    assert curtailed_mw < 40
    waiting.units["wind"]["mw"] = curtailed_mw
    waiting.report()
    assert waiting.seen().units["wind"]["available_mw"] == 40
    waiting.units["wind"]["mw"] = 5
    waiting.report()
    assert waiting.seen().units["wind"]["available_mw"] == 5


def test_control_error_is_alarmed_and_deployed_rrs_asks_for_a_dispatch(fed_ercot):
    fed_ercot.move(1)
    fed_ercot.report(control={"ace_mw": -12, "regulation_mw": 4, "rrs_deployed_mw": 15})
    assert "Generation does not match load" in fed_ercot.troubles()
    assert fed_ercot.seen().regulation_left_mw == approx(10 - 4)
    assert fed_ercot.runs("rtd")[-1].reason == "RRS is deployed"
    assert fed_ercot.last_saved().case.resources[1].ercot.telemetry.rrs_deployed_mw == 15


def test_rrs_is_taken_as_recalled_when_agc_falls_silent(fed_ercot):
    fed_ercot.report(control={"rrs_deployed_mw": 15})
    fed_ercot.advance(2)
    assert (fed_ercot.seen().rrs_deployed_mw, fed_ercot.troubles().count("Telemetry of AGC is stale")) == (15, 0)
    fed_ercot.advance(1)
    assert (fed_ercot.seen().rrs_deployed_mw, fed_ercot.troubles().count("Telemetry of AGC is stale")) == (0, 1)


def test_a_trip_that_runs_into_a_planned_outage_leaves_both_free_to_change(fed):
    operator, hour = fed.account("operator"), timedelta(hours=1)
    planned = enter_outage(operator, fed.unit("wind"), reason="Paint", start=START + hour, end=START + 2 * hour)
    fed.units["wind"] = {"mw": 0, "online": False}
    fed.advance(2)
    change_outage(operator, planned, reason="Blades", start=None, end=START + 3 * hour, available_mw=None)
    end_outage(operator, Outage.objects.get(reason="Reported offline"))
    assert [outage.reason for outage in Outage.objects.not_over(fed.now)] == ["Blades"]


def test_a_unit_that_does_not_come_online_is_out_after_ten_minutes(fed):
    operator = fed.account("operator")
    enter_outage(operator, fed.unit("wind"), reason="Paint", end=START + timedelta(minutes=2))
    fed.units["wind"] = {"mw": 0, "online": False}
    fed.advance(2 + 10)
    assert "wind is out of service" not in fed.troubles()
    fed.advance(1)
    assert "wind is out of service" in fed.troubles()
    assert Outage.objects.last().reason == "Has not come online"


def test_a_turbine_that_fails_to_start_is_no_longer_counted_on(fed):
    fed.units["turbine"], fed.loads["E"]["mw"] = {"mw": 0, "online": False}, 320
    fed.advance(60)
    started = fed.unit("turbine").transitions.filter(done=True, online=True).earliest("at")
    assert Outage.objects.get().start == started.at + timedelta(minutes=11)
    assert fed.posted()["turbine"] == 0


def test_the_look_ahead_that_stands_is_held_to_later_overrides_and_outages(fed):
    fed.advance(10, is_silent=True)
    operator = fed.account("operator")
    set_override(operator, fed.unit("gas"), hdl_mw=70, ldl_mw=None, reason="Hot")
    set_override(operator, fed.unit("turbine"), hdl_mw=None, ldl_mw=30, reason="It is offline")
    enter_outage(operator, fed.unit("coal"), reason="Mill", available_mw=61)
    enter_outage(operator, fed.unit("wind"), reason="Ice")
    fed.advance(1, is_silent=True)
    assert fed.ems.get("basepoints").json()["is_fallback"]
    coal_mw = 180 - 5 * fed.unit("coal").ramp_mw_per_min
    assert fed.posted() == approx({"coal": coal_mw, "wind": 0, "gas": 70, "turbine": 0})
