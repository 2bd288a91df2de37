"""Operating plans and bids that QSEs submit, and the statuses of units that start and stop."""

from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from pytest import approx

from market.models import Bid, Bus, Plan, Posting, Transition
from market.operations.adjustments import set_load_offset
from market.operations.bids import submit_bid
from market.operations.ercot.plans import submit_plan
from market.operations.outages import enter_outage
from market.operations.store import unpack
from market.operations.triggers import request_run


def plan(market, code, **terms):
    return submit_plan(market.account("participant", [code]), market.unit(code), **terms)


def basepoints(code):
    return [unpack(posting.values)["basepoint_mw"][code] for posting in Posting.objects.order_by("pk")]


def test_an_output_schedule_is_followed_as_fast_as_the_unit_can(market):
    plan(market, "gas", status="ONOS", output_schedule_mw={"14:00": 140, "14:15": 125})
    market.advance(15)
    assert basepoints("gas") == approx([100, 125, 140, 125])


@pytest.mark.parametrize(("sold_mw", "basepoint_mw", "alarms"), [(-190, 110, 0), (-40, 100, 1)])
def test_a_dsr_follows_its_load_only_if_it_can_cover_it(market, sold_mw, basepoint_mw, alarms):
    # To serve 300 - 40 it would need 260 MW. Its 200 miss by more than 15% of the load.
    plan(market, "gas", status="ONDSR", follows_bus=Bus.objects.get(code="E"), self_trade_mw=sold_mw)
    market.advance(5)
    assert market.posted()["gas"] == approx(basepoint_mw)
    assert market.standing_alarms() == ["The dynamic schedules of gas are invalid"] * alarms


def test_a_block_binds_with_its_first_interval(market, operator):
    plan(market, "gas", block_minutes=15)
    market.advance(5)
    set_load_offset(operator, market.workspace, mw=-6)
    market.advance(10)
    # Coal takes the 6 MW until the block that began at 14:00 has ended.
    assert (basepoints("gas"), basepoints("coal")) == (
        approx([100, 100, 100, 100, 94]),
        approx([200, 200, 194, 194, 200]),
    )


def test_a_train_runs_in_the_smallest_configuration_that_covers_its_hour(market):
    # It is to make 100 MW and hold 50, so the one of 140 is too small.
    plan(market, "gas", configurations=[[20, 140], [40, 170], [60, 200]])
    market.advance(10)
    sced = market.last_saved().result.sced
    assert (set(sced.lasl_mw["gas"]), set(sced.hasl_mw["gas"])) == ({40}, {170 - 50})


def test_a_trains_plan_keeps_within_any_derate_of_its_hour(market, operator):
    plan(market, "coal", configurations=[[50, 400]])
    market.advance(10)
    hour = market.workspace.reached + timedelta(minutes=50)
    enter_outage(
        operator, market.unit("coal"), reason="Test", available_mw=300, start=hour, end=hour + timedelta(minutes=5)
    )
    market.advance(10)
    assert market.last_saved().case.resources[0].ercot.next_plans[0].hsl_mw == 300


def test_a_unit_is_shut_down_for_a_short_outage(changed_market):
    def with_steam(grid):
        steam = {"id": "steam", "bus": "W", "min_mw": 40, "max_mw": 60, "offer": [[60, 1]], "initial_mw": 60}
        grid["resources"].append(steam | {"ramp_mw_per_min": 4, "start_minutes": 240})

    market = changed_market(with_steam)
    start = market.workspace.reached + timedelta(minutes=25)
    enter_outage(
        market.account("operator"), market.unit("steam"), reason="Test", start=start, end=start + timedelta(minutes=20)
    )
    market.advance(20)
    assert basepoints("steam")[-2:] == approx([40, 20])


@pytest.mark.long
def test_a_turbine_starts_so_as_to_reach_its_minimum_on_the_hour_and_pays_once(market):
    market.advance(45)
    hour, turbine = market.workspace.reached + timedelta(minutes=15), market.unit("turbine")
    Transition.objects.create(
        workspace=market.workspace, unit=turbine, run=market.runs("rtc")[-1], at=hour, online=True, binding=True
    )
    market.advance(15)
    # At 4 MW/min it is at 30 - 20 five minutes before.
    assert basepoints("turbine")[-4:] == approx([0, 10, 30, 30])
    assert sum(Posting.objects.values_list("startup_cost", flat=True)) == 500


def test_a_turbine_started_within_the_hour_reports_startup_and_pays_once(market):
    at = market.workspace.reached + timedelta(minutes=5)
    change = {"workspace": market.workspace, "unit": market.unit("turbine"), "run": market.runs("rtc")[-1]}
    Transition.objects.create(at=at, online=True, binding=True, **change)
    request_run(market.account("operator"), market.workspace, "rtd")
    market.advance()
    assert market.last_saved().result.basepoint_mw["turbine"].tolist()[:3] == [0, 20, 30]
    market.advance(10)
    assert market.last_saved().result.sced.resource_status["turbine"][0] == "STARTUP"
    assert basepoints("turbine") == approx([0, 0, 20, 30])
    assert sum(Posting.objects.values_list("startup_cost", flat=True)) == 500


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"status": "ONOS"}, "needs an output schedule"),
        ({"output_schedule_mw": 50}, "goes with ONOS or ONDSR"),
        ({"status": "ONOS", "output_schedule_mw": 201}, "between 0 and 200 MW"),
        ({"status": "ONOS", "output_schedule_mw": {"14:02": 50}}, "every 5 minutes, not at 14:02"),
        ({"status": "ONDSR"}, "a load to follow"),
        ({"status": "OFF"}, "the status is one of"),
        ({"status": "ONRR"}, "only hydro"),
        ({"configurations": [[20, 110]]}, "must reach 200 MW"),
        ({"block_minutes": 7}, "10, 15, 20 or 30"),
        ({"configurations": [[10, 100]]}, "from 20 to 200 MW"),
        ({"configurations": [[20, 200], [20, 200]]}, "above the one before"),
    ],
)
def test_a_bad_plan_is_refused(market, terms, words):
    with pytest.raises(ValidationError, match=words):
        plan(market, "gas", **terms)
    assert not Plan.objects.exists()


def test_a_plan_is_its_owners_alone(market):
    with pytest.raises(PermissionDenied):
        submit_plan(market.account("participant", ["gas"]), market.unit("coal"), block_minutes=15)


def test_retail_load_that_withdraws_its_curve_is_expected_to_do_as_it_has(changed_market):
    def with_retail(grid):
        retail = {"id": "homes", "bus": "E", "kind": "retail", "min_mw": -30, "max_mw": 0, "initial_mw": -15}
        grid["resources"].append(retail | {"demand_curve": [[0, 100], [30, 40]]})
        grid["resources"][1]["initial_mw"] = 115
        grid["settings"] = {"bid_lock_minutes": 0}

    # At $70 it takes half of its 30 MW.
    market = changed_market(with_retail)
    market.advance(5)
    submit_bid(market.account("participant", ["homes"]), market.unit("homes"))
    market.advance(5)
    assert Bid.objects.latest("pk").demand_curve is None
    assert market.last_saved().case.resources[3].demand_curve == ((15, 9000), (15, 70), (15, -250))
    assert basepoints("homes") == approx([-15] * 3)
