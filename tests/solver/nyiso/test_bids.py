"""What a bid can say. Comments give the arithmetic."""

import pytest
from pytest import approx

from solver import CaseError
from tests.cases import buses, first, line, nyiso, reserve, solved, turbine, unit

RATES = [[50, 0.2], [150, 8], [200, 2.2]]


def test_a_fixed_self_schedule_ignores_price_and_carries_no_reserve():
    fixed = unit("fixed", 100, 90, bid_mode="self_fixed", self_schedule_mw=[60, 70])
    result = solved(
        nyiso(100, fixed, unit("cheap", 45, 20), intervals=[5, 5], reserves=[reserve("spin", "spin10", 10, 7)])
    )
    assert result.basepoint_mw["fixed"].tolist() == approx([60, 70])
    # The cheap unit has 5 and then 15 MW of room, and the fixed one's 40 do not count.
    assert result.reserve_shortage_mw["spin"].tolist() == approx([5, 0])


def test_a_flexible_self_schedule_is_a_lower_limit():
    flexible = unit("flexible", 100, 90, min_mw=10, bid_mode="self_flexible", self_schedule_mw=40)
    result = solved(nyiso([100, 170], flexible, unit("cheap", 100, 20), intervals=[5, 5]))
    assert result.basepoint_mw["flexible"].tolist() == approx([40, 70])
    assert result.lmp["A"].tolist() == approx([20, 90])


def test_an_override_takes_a_self_schedule_down_to_the_physical_minimum():
    flexible = unit("flexible", 100, 90, min_mw=10, bid_mode="self_flexible", self_schedule_mw=40)
    result = solved(nyiso(100, flexible, unit("cheap", 100, 20), overrides=[{"resource": "flexible", "ldl_mw": 10}]))
    assert first(result.sent_basepoint_mw) == approx({"cheap": 90, "flexible": 10})


def test_a_self_scheduled_unit_commits_itself():
    own = unit("own", 50, 900, min_mw=20, online=False, start_minutes=10, bid_mode="self_fixed")
    result = solved(
        nyiso(80, own | {"self_schedule_mw": [0, 30, 0]}, unit("cheap", 100, 20), intervals=[15] * 3), "rtc"
    )
    assert result.basepoint_mw["own"].tolist() == approx([0, 30, 0])


@pytest.mark.parametrize(("called", "mw", "price"), [(False, 100, 500), (True, 105, 60)])
def test_emergency_limits_are_used_only_when_called_for(called, mw, price):
    steam = unit("steam", 100, 20, emergency_max_mw=110) | {"offer": [[100, 20], [110, 60]]}
    result = solved(nyiso(105, steam, unit("dear", 50, 500), emergency_limits=called))
    assert (first(result.basepoint_mw)["steam"], first(result.lmp)["A"]) == approx((mw, price))


def test_a_single_block_grows_with_its_emergency_limit():
    block = turbine("gt", 40, 80, emergency_max_mw=44, min_gen_cost=4000)
    result = solved(nyiso(100, unit("steam", 100, 30), block, intervals=[60], emergency_limits=True))
    assert result.basepoint_mw["gt"].tolist() == approx([44])
    assert result.cost == approx(4000 + 4 * 80 + 56 * 30)


def test_a_start_is_brought_forward_to_an_hour_in_which_it_is_cheaper():
    gt = turbine("gt", 40, 50, online=False, startup_cost=[100, 1000])
    result = solved(nyiso([100, 140], unit("base", 100, 40), unit("dear", 50, 200), gt, intervals=[60, 60]), "rtc")
    # An hour early costs 40 × ($50 − $40) = $400 more in energy, and saves $900.
    assert (result.online["gt"].tolist(), result.startup_cost) == ([1, 1], [100, 0])


@pytest.mark.parametrize(
    ("curve", "online", "dollars"),
    [
        # Idling for a quarter hour costs 40 × $10 / 4 = $100.
        ([[0, 0], [60, 160]], [1, 0, 0, 1], 80),
        ([[0, 0], [15, 10], [30, 500]], [1, 0, 1, 1], 10),
        ([[15, 900], [30, 150]], [1, 0, 0, 1], 150),
        ([[15, 900], [30, 250], [45, 0]], [1, 1, 1, 1], 0),
    ],
    ids=["rising", "rising steeply", "falling", "falling too late"],
)
def test_a_start_costs_by_the_time_offline(curve, online, dollars):
    gt = turbine("gt", 40, 50, min_run_minutes=0, startup_curve=curve)
    units = unit("base", 100, 40), unit("dear", 50, 900), gt
    # The third interval's load is a hair higher, which settles which quarter hour to idle through.
    result = solved(nyiso([140, 100, 100.01, 140], *units, intervals=[15] * 4), "rtc")
    assert (result.online["gt"].tolist(), sum(result.startup_cost)) == (online, approx(dollars))


def test_time_offline_is_carried_in():
    gt = turbine("gt", 40, 50, online=False, minutes_in_state=105, startup_curve=[[60, 100], [180, 700]])
    result = solved(nyiso([100, 140], unit("base", 100, 10), gt, intervals=[15, 15]), "rtc")
    # 120 minutes is half way along the curve.
    assert result.startup_cost == approx([0, 400])


def test_minimum_generation_changes_by_the_quarter_hour():
    steam = unit("steam", 100, 90, min_mw=[20, 40], min_gen_cost=[1000, 3000])
    result = solved(nyiso(100, steam, unit("cheap", 100, 20), intervals=[15, 15]), "rtc")
    assert result.interval_cost == approx([(1000 + 80 * 20) / 4, (3000 + 60 * 20) / 4])


def test_response_rates_are_followed_across_their_ranges():
    steam = unit("steam", 200, 10, ramp_curve=RATES, initial_mw=49.6)
    result = solved(nyiso(300, steam, unit("dear", 300, 50), intervals=[5, 10, 15]))
    # 2 minutes to 50 MW and 3 at 8 MW/min; then 9.5 minutes to 150 MW and half of one at 2.2; then 15 at 2.2.
    assert result.basepoint_mw["steam"].tolist() == approx([74, 151.1, 184.1])


def test_a_fast_range_lends_no_speed_to_a_slow_one():
    steam = unit("steam", 200, 50, ramp_curve=[[100, 1], [200, 10]], initial_mw=100)
    result = solved(nyiso([100, 100, 250], steam, unit("cheap", 100, 49), unit("dear", 200, 900), intervals=[5, 5, 5]))
    # To make 150 MW in the end it must stay at the foot of its fast range: five minutes from below would fall short.
    assert result.basepoint_mw["steam"].tolist() == approx([95, 100, 150])


def test_reserve_and_regulation_have_rates_of_their_own():
    steam = unit("steam", 500, 20, ramp_curve=RATES, emergency_ramp_mw_per_min=9, regulation_mw_per_min=6)
    reserves = [reserve("spin", "spin10", 100, 5), reserve("reg", "regulation", 100, 5)]
    result = solved(nyiso(100, steam, reserves=reserves))
    assert (first(result.reserve_mw["spin10"]), first(result.reserve_mw["regulation"])) == (
        {"steam": 90},
        {"steam": 30},
    )


@pytest.mark.parametrize(("run", "price"), [("rtd", 0), ("rtc", 0), ("scuc", 4)])
def test_spinning_reserve_is_bid_for_only_day_ahead(run, price):
    steam = unit("steam", 200, 20, reserve_offers={"spin10": 4})
    result = solved(nyiso(100, steam, reserves=[reserve("spin", "spin10", 30)]), run)
    assert first(result.reserve_price["spin10"]) == approx({"SYSTEM": price})


def test_offline_reserve_is_paid_its_availability_bid():
    ten = turbine("ten", 20, 90, online=False, reserve_offers={"nonsync10": 3, "reserve30": 3})
    thirty = turbine("thirty", 50, 90, online=False, start_minutes=30, reserve_offers={"reserve30": 1})
    reserves = [reserve("r10", "total10", 15), reserve("r30", "total30", 40)]
    result = solved(nyiso(100, unit("base", 100, 20, reserve_products=[]), ten, thirty, reserves=reserves))
    assert first(result.reserve_mw["reserve30"]) == approx({"base": 0, "ten": 0, "thirty": 25})
    assert [first(result.reserve_price[name])["SYSTEM"] for name in ("nonsync10", "reserve30")] == approx([3, 1])


def test_a_dispatchable_load_is_dispatched_like_a_generator():
    result = solved(nyiso(110, unit("steam", 100, 30), unit("mill", 20, 150, kind="load")))
    assert (first(result.basepoint_mw), first(result.lmp)) == ({"mill": 10, "steam": 100}, {"A": 150})


def test_an_interruptible_load_is_a_block_that_can_set_the_price():
    smelter = turbine("smelter", 25, 150, kind="load", start_minutes=30, online=False)
    result = solved(nyiso(110, unit("steam", 100, 30), unit("dear", 50, 900), smelter, intervals=[15, 15]), "rtc")
    assert (result.basepoint_mw["smelter"].tolist(), result.lmp["A"].tolist()) == ([0, 25], [900, 150])


def test_an_aggregator_acts_across_its_zone():
    units = unit("cheap", 500, 10), unit("dear", 500, 90, bus="B"), unit("homes", 40, 60, kind="aggregator")
    result = solved(nyiso(0, *units, buses=buses(A=100, B=300), branches=[line("AB", limit_mw=100)]))
    # Its zone pays (100 × $10 + 300 × $90) / 400 = $70, and three quarters of its 40 MW are at B.
    assert first(result.zone_lmp) == approx({"SYSTEM": 70})
    assert first(result.basepoint_mw) == approx({"cheap": 190, "dear": 170, "homes": 40})


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"bid_mode": "self_fixed"}, "self_schedule_mw goes with bid_mode"),
        ({"ramp_curve": RATES, "ramp_mw_per_min": 2}, "ramp_mw_per_min or ramp_curve"),
        ({"ramp_curve": [[50, 2], [40, 2]]}, "ramp_curve: MW falls from 50 to 40"),
        ({"startup_cost": 5, "startup_curve": [[0, 1]]}, "startup_cost or startup_curve"),
        ({"startup_cost": [1, 2]}, "startup_cost: the list's length is 2"),
        ({"kind": "load", "offer": None}, "needs an offer"),
    ],
)
def test_a_bid_that_makes_no_sense_is_refused(change, words):
    with pytest.raises(CaseError, match=f"resource 'G'.*{words}"):
        nyiso(10, unit("G", 100, 20) | change)
