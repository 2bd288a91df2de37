"""Bids under the NYISO rules: their lock, their daily shapes and their limits."""

import pytest
from django.core.exceptions import ValidationError

from market.models import Bid, RunRequest, Unit
from market.operations.bids import submit_bid

GAS = {"offer": [[200, 45]]}


def submit(market, code, **terms):
    return submit_bid(market.account("participant", [code]), market.unit(code), **terms)


@pytest.mark.parametrize(("minutes", "hour"), [(45, 16), (46, 17)])
def test_bids_lock_75_minutes_before_the_hour(market, minutes, hour):
    market.workspace.reached = market.workspace.reached.replace(minute=minutes)
    market.workspace.save()
    assert market.workspace.local(submit(market, "gas", **GAS).effective_at).hour == hour


@pytest.mark.long
def test_a_bid_reaches_the_runs_when_its_hour_comes(market):
    shape = {"16:00": 60, "16:15": 70, "17:00": 20}
    terms = {"bid_mode": "self_flexible", "self_schedule_mw": shape, "ramp_curve": [[100, 2], [200, 3]]}
    submit(market, "gas", offer=[[200, 50]], startup_cost={"00:00": 5, "17:00": 9}, **terms)
    market.advance(115)
    assert market.posted("lmp")["E"] == 45
    market.advance(5)
    gas = market.last_saved().case.resources[2]
    assert (market.posted("lmp")["E"], gas.self_schedule_mw) == (50, (60, 60, 70, 70, 70))
    assert (gas.ramp_curve, gas.ramp_mw_per_min) == (((100, 2), (200, 3)), None)
    assert market.last_saved("rtc").case.resources[2].startup_cost == (5,) * 3 + (9,) * 7


def test_the_look_ahead_uses_each_hours_own_bid(market):
    submit(market, "gas", offer=[[200, 50]], bid_mode="self_flexible", self_schedule_mw=60, max_mw=190)
    market.advance(15)
    # From 14:30, so 16:00 is the seventh quarter hour.
    saved = market.last_saved("rtc")
    gas = saved.case.resources[2]
    assert (gas.self_schedule_mw, gas.max_mw) == ((None,) * 6 + (60,) * 4, (200,) * 6 + (190,) * 4)
    assert saved.result.lmp["E"].tolist() == [45] * 6 + [50] * 4


def test_a_slow_units_self_schedule_asks_for_an_sre(market):
    Unit.objects.filter(code="gas").update(start_minutes=240)
    submit(market, "gas", bid_mode="self_fixed", self_schedule_mw=0, **GAS)
    assert RunRequest.objects.get().reason == "Self-schedule of gas"


@pytest.mark.parametrize(
    ("code", "terms", "words"),
    [
        ("ten", {"offer": [[40, 90]], "min_gen_cost": -9e9}, "within ±.400,000/h"),
        ("ten", {"offer": [[40, 90]], "startup_cost": 9e9}, "at most .400,000"),
        ("gas", {"regulation_mw": 1e6}, "regulation capacity is above"),
        ("gas", {"min_mw": 300}, "minimum generation 300 is above the normal upper limit 200"),
        ("gas", {"emergency_ramp_curve": [[mw, 1] for mw in (50, 100, 150, 200)]}, "at most 3 emergency"),
        ("gas", {"offer": [[mw, 45] for mw in range(80, 201, 10)]}, "at most 12"),
        ("gas", {"offer": None, "offer_points": [[0, 40], [200, 50]]}, "must be in steps"),
        ("coal", {"offer": [[260, 20]]}, "short of its 270 MW emergency maximum"),
        ("gas", {"ramp_curve": [[50, 1], [100, 2], [150, 1], [200, 2]]}, "at most 3 energy response rates"),
        ("gas", {"ramp_curve": [[200, 2.1]]}, r"multiples of 0\.2"),
        ("gas", {"emergency_ramp_mw_per_min": 0}, r"multiples of 0\.2"),
        ("gas", {"ramp_curve": [[200, 4]]}, "above the 3 MW/min"),
        ("gas", {"regulation_mw_per_min": 2}, "at least 3 MW/min"),
        ("gas", {"regulation_mw_per_min": 6, "regulation_mw": 31}, "cannot be reached in five minutes"),
        ("gas", {"max_mw": 201}, "normal upper limit is above the 200"),
        ("gas", {"min_mw": {"14:10": 30}}, "only on the quarter hour, not at 14:10"),
        ("gas", {"min_mw": {"25:00": 30}}, "25:00 is not a time of day"),
        ("gas", {"min_mw": 10}, "below the unit's physical minimum"),
        ("gas", {"startup_cost": {"14:15": 30}}, "only on the hour"),
        ("gas", {"bid_mode": "self_fixed", "self_schedule_mw": 5}, "self-schedule must lie between"),
        ("gas", {"min_run_minutes": 30}, "only a fast-start unit"),
        ("ten", {"min_run_minutes": 61}, "run time must be from 15 to 60"),
        ("ten", {"start_minutes": 31}, "start time must be from 10 to 30"),
        ("ten", {"most_stops_a_day": 10}, "from 0 to 9"),
        ("contract", {}, "called by operators"),
    ],
)
def test_a_bid_beyond_the_rules_is_refused(market, code, terms, words):
    with pytest.raises(ValidationError, match=words):
        submit(market, code, **GAS | terms)
    assert Bid.objects.filter(unit__code=code).count() == 1
