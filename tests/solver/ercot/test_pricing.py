"""Penalties and the pricing run (FR19, FR29, FR30)."""

import pytest
from pytest import approx

from tests.cases import buses, ercot, first, line, over_time, solved, telemetry, unit

STEAM = unit("steam", 100, 30, initial_mw=50, ramp_mw_per_min=2)
COAL, PEAKER = unit("coal", 100, 20), unit("peaker", 100, 100)


def test_each_interval_is_priced_alone_within_one_ramp_of_the_basepoint_before():
    result = solved(ercot([100, 165, 160], STEAM, COAL, PEAKER, count=3))
    assert over_time(result.basepoint_mw)["steam"] == approx([55, 65, 60])
    assert over_time(result.pricing.low_mw)["steam"] == approx([50 - 10, 55 - 10, 65 - 10])
    assert over_time(result.pricing.high_mw)["steam"] == approx([50 + 10, 55 + 10, 65 + 10])
    assert over_time(result.pricing.mw)["steam"] == approx([40, 65, 60])
    # Priced together, the second would bear the cost of raising steam early: 30 + (30 − 20).
    assert over_time(result.lmp) == over_time(result.sced.reference_lmp) == {"A": approx([20, 30, 30])}


def test_the_first_interval_is_priced_between_the_telemetered_limits():
    result = solved(ercot(157, STEAM | {"ercot": telemetry("ON", ldl_mw=48, hdl_mw=54)}, COAL, PEAKER))
    for pricing in (result.sced.step1_pricing, result.pricing):
        assert (first(pricing.low_mw)["steam"], first(pricing.high_mw)["steam"]) == (48, 54)
    assert first(result.lmp) == {"A": 100}


def test_pricing_limits_follow_a_ramp_curve_and_stop_at_the_service_limits():
    steam = unit("steam", 200, 10, min_mw=95, initial_mw=94, ramp_curve=[[110, 2], [200, 6]])
    result = solved(ercot(190, steam | {"responsibility_mw": {"rrs": 60}}, COAL, count=3))
    # From 104: 3 minutes up to 110 and 2 at 6 MW/min. From 122: 2 minutes down to 110 and 3 at 2 MW/min.
    assert over_time(result.pricing.high_mw)["steam"] == approx([104, 122, 200 - 60])
    assert over_time(result.pricing.low_mw)["steam"] == approx([95, 95, 104])


def test_pricing_limits_out_of_reach_are_relaxed():
    result = solved(ercot(120, STEAM | {"max_mw": 25}, COAL, count=3))
    assert over_time(result.pricing.high_mw)["steam"] == [40, 30, 25]


def test_each_step_is_priced_from_its_own_basepoints():
    network = {"buses": buses(A=0, B=100), "branches": [line("AB", limit_mw=42, competitive=False)]}
    result = solved(ercot(0, STEAM, PEAKER | {"bus": "B"}, count=2, **network))
    # Steam first makes 60 MW in step 1, but only 42 in step 2.
    assert over_time(result.sced.step1_pricing.high_mw)["steam"] == [60, 60 + 10]
    assert over_time(result.pricing.high_mw)["steam"] == approx([60, 42 + 10])


def test_a_shortage_is_priced_along_ten_steps():
    short_mw = [4, 9, 19, 29, 39, 49, 99, 149, 199, 300]
    result = solved(ercot([100 + mw for mw in short_mw], COAL, count=10))
    assert (result.status, result.shortage_mw) == ("violations", approx(short_mw))
    assert over_time(result.lmp) == {"A": approx([250, 300, 400, 500, 1000, 2250, 4500, 6000, 7500, 9001])}


@pytest.mark.parametrize(
    ("settings", "prices"), [({}, [-250, -250]), ({"surplus_curve": [[10, 50], [None, 400]]}, [-50, -400])]
)
def test_a_surplus_is_priced_along_its_curve(settings, prices):
    result = solved(ercot([75, 60], COAL | {"min_mw": 80}, count=2, settings=settings))
    assert (result.surplus_mw, over_time(result.lmp)["A"]) == (approx([5, 20]), approx(prices))


@pytest.mark.parametrize(
    ("price", "settings", "mw"), [(2400, {}, 4), (2600, {}, 0), (2400, {"dispatch_penalty_factor": 9}, 0)]
)
def test_the_dispatch_pays_ten_times_the_penalty_but_the_price_does_not(price, settings, mw):
    # The first MW short cost $250, so $2,500 in the dispatch.
    result = solved(ercot(104, COAL, unit("peaker", 100, price), settings=settings))
    assert (first(result.basepoint_mw)["peaker"], result.shortage_mw) == (approx(mw), approx([4 - mw]))
    assert first(result.lmp) == approx({"A": 250})
