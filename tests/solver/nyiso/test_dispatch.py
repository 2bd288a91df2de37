"""RTD's three passes and their limits, and RTC's choices. Comments give the arithmetic."""

import pytest
from pytest import approx

from tests.cases import first, nyiso, reserve, solved, turbine, unit

# RRF is 10 MW and RRT 20.
SLOW = {"ramp_mw_per_min": 2}
BACKSTOP = unit("backstop", 1000, 50)


@pytest.mark.parametrize(
    ("actual", "basepoint", "max_mw", "limits", "is_astray"),
    [
        (100, 100, 200, (90, 110), False),
        (100, 115, 200, (105, 120), False),
        (100, 85, 200, (80, 95), False),
        (100, 140, 200, (120, 120), True),
        (100, 60, 200, (80, 80), True),
        (200, 200, 100, (190, 190), False),
        (0, 0, 200, (10, 10), False),
    ],
    ids=["steady", "lagging", "leading", "far below", "far above", "derated", "starting"],
)
def test_scheduling_limits(actual, basepoint, max_mw, limits, is_astray):
    steam = unit("steam", max_mw, 20, min_mw=50, initial_mw=actual, previous_basepoint_mw=basepoint, **SLOW)
    result = solved(nyiso(400, steam, BACKSTOP))
    assert (first(result.ldl_mw)["steam"], first(result.hdl_mw)["steam"]) == approx(limits)
    assert (result.not_following, first(result.ex_post_eligible)["steam"]) == (["steam"] * is_astray, not is_astray)


def test_the_ideal_basepoint_keeps_backed_down_steam_in_the_price():
    steam = unit("steam", 100, 30, initial_mw=60, **SLOW)
    gt = turbine("gt", 40, 80, initial_mw=40, minutes_in_state=75)
    # From its real 60 MW steam reaches only 70, so the turbine would seem needed. From its ideal 95 it can do it all.
    assert first(solved(nyiso(100, steam, gt)).lmp) == {"A": 80}
    result = solved(nyiso(100, steam | {"previous_ideal_mw": 95}, gt))
    assert (first(result.lmp), first(result.pricing.mw)) == ({"A": 30}, {"gt": 0, "steam": 100})
    assert first(result.basepoint_mw) == {"gt": 40, "steam": 60}


def test_a_single_block_has_no_ramp():
    gt = turbine("gt", 40, 80, initial_mw=0, minutes_in_state=0, **SLOW)
    result = solved(nyiso(120, unit("steam", 100, 30), gt))
    assert (first(result.basepoint_mw)["gt"], first(result.pricing.mw)["gt"]) == (40, 20)


@pytest.mark.parametrize(
    ("load_mw", "ideal_mw", "minutes_run", "limits", "price", "may_set_price"),
    [
        (110, 15, 15, (5, 25), 80, 1),
        (90, 5, 75, (0, 15), 30, 0),
        (90, 5, 15, (15, 15), 30, 0),
        (90, 10, 15, (20, 20), 30, 0),
    ],
    ids=["needed", "past its run time", "blocked on, but out of reach", "blocked on"],
)
def test_a_multi_block_turbine_in_the_pricing_pass(load_mw, ideal_mw, minutes_run, limits, price, may_set_price):
    gt = turbine(
        "gt", 60, 80, min_mw=20, initial_mw=20, previous_ideal_mw=ideal_mw, minutes_in_state=minutes_run, **SLOW
    )
    result = solved(nyiso(load_mw, unit("steam", 100, 30), gt))
    assert (first(result.pricing.low_mw)["gt"], first(result.pricing.high_mw)["gt"]) == approx(limits)
    assert (first(result.lmp)["A"], first(result.ex_post_eligible)["gt"]) == (price, may_set_price)
    assert first(result.basepoint_mw)["gt"] == 20


def test_a_turbine_is_blocked_on_interval_by_interval():
    units = unit("steam1", 70, 20), unit("steam2", 40, 30), turbine("gt", 40, 80, minutes_in_state=50)
    result = solved(nyiso([120, 100, 100], *units, intervals=[5, 5, 5]))
    # Needed; then unneeded with five minutes left to run; then free to drop out.
    assert result.pricing.mw["gt"].tolist() == [10, 40, 0]
    assert (result.lmp["A"].tolist(), result.ex_post_eligible["gt"].tolist()) == ([80, 20, 30], [1, 0, 0])
    assert result.initial_ideal.mw["gt"].tolist() == [10, 0, 0]


def test_a_flexible_turbine_lends_the_pricing_pass_no_reserve():
    units = unit("steam", 100, 30), turbine("gt", 40, 80)
    result = solved(nyiso(120, *units, reserves=[reserve("spin", "spin10", 15)]))
    # Steam must hold the 15 MW, and the turbine replaces that energy at $50 more.
    assert (first(result.pricing.mw), first(result.reserve_price["spin10"])) == (
        {"gt": 35, "steam": 85},
        {"SYSTEM": 50},
    )
    assert first(result.reserve_mw["spin10"]) == approx({"gt": 0, "steam": 15})


@pytest.mark.parametrize(("actual", "scheduled"), [(50, 70), (130, 110), (95, 100)])
def test_a_fixed_unit_is_sent_its_schedule_while_others_cover_its_miss(actual, scheduled):
    own = unit(
        "own", 200, 20, bid_mode="self_fixed", self_schedule_mw=100, initial_mw=actual, previous_basepoint_mw=100
    )
    result = solved(nyiso(400, own | SLOW, BACKSTOP))
    kinds = result.basepoint_mw, result.pricing.mw, result.sent_basepoint_mw, result.billing_basepoint_mw
    assert [first(table)["own"] for table in kinds] == [scheduled, scheduled, 100, 100]
    assert first(result.sent_basepoint_mw)["backstop"] == 400 - scheduled


def test_a_self_schedule_is_ramped():
    own = unit("own", 200, 20, bid_mode="self_fixed", self_schedule_mw=125, initial_mw=100, **SLOW)
    assert solved(nyiso(400, own, BACKSTOP, intervals=[5, 5, 5])).sent_basepoint_mw["own"].tolist() == [110, 120, 125]


@pytest.mark.parametrize(
    ("actual", "basepoint", "scheduled", "sent"), [(70, 100, 90, 100), (98, 115, 100, 100), (102, 115, 105, 105)]
)
def test_a_flexible_unit_is_sent_at_least_its_lower_limit(actual, basepoint, scheduled, sent):
    own = unit("own", 200, 90, bid_mode="self_flexible", self_schedule_mw=100, **SLOW)
    result = solved(nyiso(400, own | {"initial_mw": actual, "previous_basepoint_mw": basepoint}, BACKSTOP))
    assert (first(result.basepoint_mw)["own"], first(result.sent_basepoint_mw)["own"]) == (scheduled, sent)


def test_rtd_never_starts_a_unit():
    result = solved(nyiso(120, unit("steam", 100, 30), turbine("gt", 40, 80, online=False), intervals=[5, 15]))
    assert (result.online["gt"].tolist(), result.shortage_mw) == ([0, 0], [20, 20])


def test_rtc_stops_a_turbine_but_never_a_day_ahead_unit():
    slow = unit("slow", 100, 90, min_mw=20, start_minutes=240)
    result = solved(nyiso(80, unit("cheap", 100, 20), slow, turbine("gt", 20, 80), intervals=[15, 15]), "rtc")
    assert (result.online["slow"].tolist(), result.online["gt"].tolist()) == ([1, 1], [0, 0])


def test_rtc_takes_a_binding_start_as_given_for_its_run_time():
    gt = turbine("gt", 20, 900, online=False, start_minutes=30, min_run_minutes=45, commitment=[1, None, None, None])
    result = solved(nyiso(80, unit("cheap", 100, 20), gt, intervals=[15] * 4), "rtc")
    assert result.online["gt"].tolist() == [1, 1, 1, 0]
