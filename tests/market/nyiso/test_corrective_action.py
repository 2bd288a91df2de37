"""Trips, pickups, recovery, emergency limits and called loads."""

from datetime import timedelta

import pytest
from django.core.exceptions import ValidationError
from pytest import approx

from market.models import Reading, Transition
from market.operations import corrective, demand
from market.operations.outages import enter_outage
from market.operations.overrides import set_override
from market.operations.postings import latest_posting
from tests.markets import START, LiveMarket

SUGGESTION = "A reserve pickup is suggested"


def minutes_in(moment):
    return (moment - START) / timedelta(minutes=1)


def dispatches(market):
    return [(minutes_in(run.start), run.mode) for run in market.runs("rtd")]


def test_a_trip_is_answered_by_a_pickup_and_reserves_recover(market, operator):
    market.advance(2)
    enter_outage(operator, market.unit("nuclear"), reason="Scram")
    market.advance()
    assert SUGGESTION in market.standing_alarms()
    # At its normal rate gas makes up only 15 of the 90 MW.
    assert latest_posting(market.workspace).shortage_mw == approx(75)

    corrective.take_action(operator, market.workspace, "reserve_pickup")
    market.advance()
    assert SUGGESTION not in market.standing_alarms()
    # Ten minutes at 5 MW/min, and the 10-minute turbine, whose start RTC had set for 14:20.
    assert (market.posted()["gas"], market.posted()["ten"]) == approx((130, 40))
    assert [minutes_in(start.at) for start in Transition.objects.filter(unit__code="ten", online=True)] == [2]

    market.advance(10)
    assert (market.output_mw()["gas"], market.output_mw()["ten"]) == approx((130, 40))
    assert dispatches(market) == [(0, ""), (2, "asap"), (2, "reserve_pickup"), (12, "asap")]
    market.advance(1)
    assert Reading.objects.latest("at").ace_mw == approx(0)

    recovering = []
    for _ in range(7):
        market.advance(5 - market.workspace.reached.minute % 5)
        recovering.append(market.last_saved().case.minutes_since_pickup)
    assert recovering == [3, 8, 13, 18, 23, 28, None]
    assert latest_posting(market.workspace).reserve_mw == {"Total_10": [45, 45]}


def test_a_small_loss_suggests_nothing(market, operator):
    enter_outage(operator, market.unit("nuclear"), reason="Test", available_mw=70)
    assert SUGGESTION not in market.standing_alarms()


def test_a_suggestion_lapses(market, operator):
    enter_outage(operator, market.unit("nuclear"), reason="Scram")
    market.advance(15)
    assert SUGGESTION not in market.standing_alarms()


@pytest.mark.parametrize("mode", ["asap", "asap_commit", "reserve_restoration"])
def test_a_corrective_result_stands_until_the_next_run(market, operator, mode):
    market.advance(3)
    corrective.take_action(operator, market.workspace, mode)
    market.advance(1)
    assert latest_posting(market.workspace).source.mode == mode
    market.advance(1)
    assert dispatches(market) == [(0, ""), (3, mode), (5, "")]


def test_a_maximum_generation_pickup_moves_the_plant_at_its_emergency_rate(market, operator):
    corrective.take_action(operator, market.workspace, "max_gen_pickup", ["EAST"])
    market.advance(9)
    assert market.output_mw()["gas"] == approx(80 + 9 * 5)


def test_a_change_during_a_pickup_runs_the_pickup_again(market, operator):
    corrective.take_action(operator, market.workspace, "reserve_pickup")
    market.advance(3)
    set_override(operator, market.unit("coal"), hdl_mw=250, ldl_mw=None, reason="Test")
    market.advance(7)
    assert dispatches(market)[1:] == [(0, "reserve_pickup"), (3, "reserve_pickup"), (10, "")]


def test_a_failed_pickup_is_tried_again(market, operator):
    market.worker.failing.add("rtd")
    corrective.take_action(operator, market.workspace, "reserve_pickup")
    market.advance(1)
    market.worker.failing.clear()
    market.advance(4)
    assert latest_posting(market.workspace).source.is_pickup


def test_ending_a_pickup_begins_recovery_and_restoration_ends_it(market, operator):
    corrective.take_action(operator, market.workspace, "reserve_pickup")
    market.advance(3)
    corrective.end_pickup(operator, market.workspace)
    market.advance(2)
    assert market.last_saved().case.minutes_since_pickup == 2
    with pytest.raises(ValidationError, match="No pickup"):
        corrective.end_pickup(operator, market.workspace)
    corrective.take_action(operator, market.workspace, "reserve_restoration")
    market.advance(5)
    assert market.last_saved().case.minutes_since_pickup is None


@pytest.mark.parametrize(
    ("mode", "zones", "words"),
    [("panic", None, "mode: must be"), ("asap", ["EAST"], "only a maximum"), ("max_gen_pickup", ["UP"], "no zone UP")],
)
def test_a_bad_call_is_refused(market, operator, mode, zones, words):
    with pytest.raises(ValidationError, match=words):
        corrective.take_action(operator, market.workspace, mode, zones)


def test_the_plain_rules_have_no_corrective_action(db):
    live = LiveMarket()
    with pytest.raises(ValidationError, match="plain rules have no corrective action"):
        corrective.take_action(live.account("operator"), live.workspace, "asap")


def test_emergency_limits_hold_until_they_are_called_off(market, operator):
    corrective.set_emergency_limits(operator, market.workspace, in_force=True)
    market.advance(10)
    assert market.posted("hdl_mw")["coal"] == 270
    corrective.set_emergency_limits(operator, market.workspace, in_force=False)
    market.advance()
    assert market.posted("hdl_mw")["coal"] == 260


def test_a_called_load_is_a_fixed_injection_until_its_time_is_up(market, operator):
    demand.call(operator, market.unit("contract"), mw=12, minutes=20)
    market.advance()
    assert market.last_saved().result.basepoint_mw["contract"].tolist() == [12, 12, 0, 0, 0]
    market.advance(10)
    assert (market.output_mw()["contract"], market.output_mw()["gas"]) == approx((12, 68))
    demand.release(operator, market.unit("contract"))
    market.advance(5)
    assert market.output_mw()["contract"] == 0


def test_edrp_needs_a_warning_and_is_then_taken_at_its_measured_response(market, operator):
    with pytest.raises(ValidationError, match="warning first"):
        demand.call(operator, market.unit("edrp"), mw=20, minutes=120)
    demand.warn(operator, market.unit("edrp"))
    demand.call(operator, market.unit("edrp"), mw=20, minutes=120)
    market.advance(5)
    assert market.posted()["edrp"] == 20
    market.advance(10)
    assert market.posted()["edrp"] == approx(0.85 * 20)


def test_only_a_load_without_a_price_can_be_called(market, operator):
    with pytest.raises(ValidationError, match="dispatched on its bid"):
        demand.call(operator, market.unit("gas"), mw=5, minutes=5)
    with pytest.raises(ValidationError, match="at most 20"):
        demand.call(operator, market.unit("contract"), mw=21, minutes=5)


def test_a_binding_start_is_not_held_up_by_a_pickup(market, operator):
    at = START + timedelta(minutes=4)
    market.unit("thirty").transitions.create(workspace=market.workspace, run=market.runs("rtc")[0], at=at, online=True)
    corrective.take_action(operator, market.workspace, "reserve_pickup")
    market.advance(4)
    assert (dispatches(market)[-1], market.posted()["thirty"]) == ((4, "reserve_pickup"), 40)


def test_running_again_gives_the_ideal_dispatch_no_more_ramp(market, operator):
    enter_outage(operator, market.unit("nuclear"), reason="Scram")
    for _ in range(3):
        corrective.take_action(operator, market.workspace, "asap")
        market.advance()
    assert (market.posted("ideal_mw")["gas"], market.posted("lmp")["E"]) == (80 + 15, 10_000)


def test_a_start_given_at_a_turbines_trip_stands(market, operator):
    enter_outage(operator, market.unit("nuclear"), reason="Scram")
    corrective.take_action(operator, market.workspace, "reserve_pickup")
    enter_outage(operator, market.unit("coal"), reason="Mill", available_mw=200)
    market.advance(2)
    enter_outage(operator, market.unit("ten"), reason="Flame out", end=START + timedelta(minutes=5))
    market.advance()
    given = list(market.unit("ten").transitions.filter(done=False).values_list("at", "online"))
    market.advance(1)
    assert given == list(market.unit("ten").transitions.filter(done=False).values_list("at", "online"))
    assert given == [(START + timedelta(minutes=20), True)]
