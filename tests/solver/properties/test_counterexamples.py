"""Corners that random cases turned up, cut down to where the answer can be worked by hand."""

import pytest

from tests.solver.verify.spoiling import line, make_case, solved, unit


def test_a_sloped_offer_is_priced_beside_a_large_penalty():
    # B's shortage makes the objective $1e9. A's load ends exactly where the slope meets a flat $30.
    sloped = {"id": "sloped", "bus": "A", "max_mw": 100, "offer_points": [[0, 10], [10, 30]]}
    settings = {"shortage_curve": [[None, 1e6]]}
    case = make_case({"A": 50, "B": 1000}, [sloped], branches=[], settings=settings)
    result = solved(case)
    assert result.lmp["A"].tolist() == pytest.approx([30], abs=1e-3)
    assert result.cost == pytest.approx(10 * 20 + 40 * 30)


def test_a_loop_of_ties_shares_exactly_however_large_the_angles():
    # 1,000 MW along a weak line leaves B, C and D nine radians from A. From B, two thirds go straight to D.
    branches = [line("AB", x=0.9), line("BC", x=0), line("CD", x=0), line("BD", x=0)]
    case = make_case({"A": 0, "B": 100, "C": 0, "D": 900}, [unit("G", 10, max_mw=1000)], branches=branches)
    assert solved(case).flow_mw[["BC", "CD", "BD"]].iloc[0].tolist() == pytest.approx([300, 300, 600], abs=1e-6)


def test_a_tie_lost_from_a_loop_moves_nothing_onto_a_line_beside_it():
    branches = [line("AB", "one", x=0), line("AB", "two", x=0, limit_mw=60), line("AB", "short", x=1e-5)]
    outages = [{"id": "loss", "branches": ["one"]}]
    case = make_case({"A": 0, "B": 100}, [unit("G", 10)], branches=branches, contingencies=outages)
    assert solved(case).penalty_cost == pytest.approx(40 * 4000, abs=1e-3)


def test_the_last_mw_is_priced_where_a_violation_is_about_to_reach_its_next_step():
    # Regulation needs room below, so 1 MW less load saves $30 of energy and adds a $50 MW of shortage.
    reserves = [{"id": "regulation", "product": "regulation", "mw": 20, "shortage_curve": [[10, 25], [None, 50]]}]
    assert solved(make_case(10, [unit("G", 30)], reserves=reserves)).lmp["A"].tolist() == pytest.approx([-20])


def test_an_emergency_limit_that_is_ever_the_tighter_one_holds_throughout():
    branches = [line("AB"), line("AB", "AB2"), line("BC", limit_mw=[40, 80], emergency_limit_mw=50)]
    outages = [{"id": "loss", "branches": ["AB"]}]
    case = make_case({"A": 0, "B": 0, "C": 60}, [unit("G", 10)], [60, 60], branches=branches, contingencies=outages)
    assert solved(case).penalty_cost == pytest.approx((20 + 10 + 10) * 4000)


def test_a_unit_stopped_before_its_pinned_stop_ramps_down_only_once():
    # Kept on, it gives 40 MW and then 10. Stopped at once it gives 10 and then none, and the last interval is short.
    slow = unit("slow", 60, min_mw=40, initial_mw=40, ramp_mw_per_min=1, start_minutes=0, commitment=[None, 0])
    result = solved(make_case([50, 110], [unit("G", 10), slow], intervals=[30, 30]), "rtc")
    assert result.online["slow"].tolist() == [1, 0]
    assert result.cost + result.penalty_cost == pytest.approx((50 * 60 + 110 * 10) / 2)


def test_an_override_limits_offline_reserve():
    resources = [unit("G", 10, reserve_products=[]), unit("turbine", 80, online=False, start_minutes=10)]
    reserves = [{"id": "need", "product": "total10", "mw": 30}]
    result = solved(make_case(50, resources, reserves=reserves, overrides=[{"resource": "turbine", "hdl_mw": 20}]))
    assert result.reserve_mw["nonsync10"]["turbine"].tolist() == [20]
    assert result.reserve_shortage_mw["need"].tolist() == [10]


def test_storage_ramps_toward_a_rising_minimum():
    battery = unit("battery", 50, kind="storage", min_mw=[0, 30], capacity_mwh=50, initial_mwh=50, ramp_mw_per_min=2)
    result = solved(make_case(50, [unit("G", 10), battery], intervals=[5, 5]))
    assert result.basepoint_mw["battery"].tolist() == pytest.approx([20, 30])


def test_energy_on_the_way_down_is_not_free():
    # Stopped or not it gives 30 MW at $60, and only while online can it carry the 10 MW of spin.
    slow = unit("slow", 60, initial_mw=40, ramp_mw_per_min=2, start_minutes=0)
    reserves = [{"id": "spin", "product": "spin10", "mw": 10, "shortage_curve": [[None, 25]]}]
    result = solved(make_case(50, [unit("G", 10, reserve_products=[]), slow], intervals=[5], reserves=reserves), "rtc")
    assert result.online["slow"].tolist() == [1]
    assert result.cost + result.penalty_cost == pytest.approx((30 * 60 + 20 * 10) / 12)


def test_a_unit_is_not_started_for_reserve_that_it_cannot_carry_while_climbing():
    slow = unit("slow", 60, min_mw=40, online=False, initial_mw=0, ramp_mw_per_min=2, start_minutes=0)
    slow["reserve_products"] = ["spin10"]
    reserves = [{"id": "spin", "product": "spin10", "mw": 10}]
    result = solved(make_case(50, [unit("G", 10, reserve_products=[]), slow], intervals=[5], reserves=reserves), "rtc")
    assert result.online["slow"].tolist() == [0]
    assert result.cost == pytest.approx(50 * 10 / 12)


def test_a_unit_is_stopped_so_as_to_carry_offline_reserve_at_once():
    turbine = unit("turbine", 10, start_minutes=10, reserve_products=["nonsync10"])
    reserves = [{"id": "need", "product": "total10", "mw": 30}]
    result = solved(make_case(50, [unit("G", 20, reserve_products=[]), turbine], reserves=reserves), "rtc")
    assert result.online["turbine"].tolist() == [0]
    assert result.cost + result.penalty_cost == pytest.approx(50 * 20)


def test_a_unit_can_be_stopped_before_it_has_come_down_to_its_minimum():
    # It is needed for spin at first. Stopping then saves its no-load cost, and it falls 5 MW an interval either way.
    slow = unit("slow", 60, min_gen_cost=120, initial_mw=50, ramp_mw_per_min=1, start_minutes=0)
    reserves = [{"id": "spin", "product": "spin10", "mw": [10, 0]}]
    case = make_case(50, [unit("G", 10, reserve_products=[]), slow], intervals=[5, 5], reserves=reserves)
    result = solved(case, "rtc")
    assert result.online["slow"].tolist() == [1, 0]
    assert result.cost == pytest.approx(((45 + 40) * 60 + (5 + 10) * 10 + 120) / 12)


def test_a_pump_that_must_ramp_up_early_is_a_shortage_and_no_failure():
    # To be taking 50 MW in the second hour at 30 MW an hour, it takes 20 in the first, which nothing supplies.
    pump = {"id": "pump", "bus": "A", "min_mw": -50, "max_mw": [0, -50], "ramp_mw_per_min": 0.5}
    assert solved(make_case({"A": 0}, [pump], intervals=[60, 60])).shortage_mw == pytest.approx([20, 50])


def test_a_full_store_that_cannot_go_on_charging_stops_at_once():
    # Its ramp leaves it at -2.5 MW or lower, which the store cannot take. Offline, it carries no reserve either.
    battery = unit("battery", 0, max_mw=10, kind="storage", capacity_mwh=30, initial_mwh=30, commitment=[0, 1])
    battery |= {"ramp_mw_per_min": 0.5, "initial_mw": -10}
    case = make_case(0, [battery], intervals=[15, 5], reserves=[{"id": "need", "product": "total10", "mw": 0}])
    assert solved(case, "rtc").basepoint_mw["battery"].tolist() == pytest.approx([0, 0])


def test_self_scheduled_hydro_is_not_sent_more_than_it_has():
    hydro = {"id": "hydro", "bus": "A", "kind": "hydro", "max_mw": 20, "ramp_mw_per_min": 2, "initial_mw": 70}
    case = make_case(10, [hydro | {"bid_mode": "self_fixed", "self_schedule_mw": 10}], intervals=[5], rules="nyiso")
    assert solved(case).sent_basepoint_mw["hydro"].tolist() == [10]


def test_an_interchange_ramp_leaves_the_price_of_a_settled_hour_alone():
    # The import may rise by only 20 MW into the next hour, and there alone is it paid its own $20.
    proxies = [{"id": "P", "buses": {"A": 1}, "ramp_mw": 20}]
    transactions = [{"id": "T", "source": "P", "mw": 50, "price": 20}]
    case = make_case(80, [unit("G", 30)], [30, 60], proxies=proxies, transactions=transactions)
    result = solved(case.replace(rules="nyiso", start="2026-07-01T14:30:00Z"), "rtc")
    assert result.proxy_lmp["P"].tolist() == pytest.approx([30, 20])


@pytest.mark.parametrize("count", range(1, 5))
def test_an_offer_at_the_price_of_surplus_is_the_last_mw_served(count):
    # A hair less load backs down an offer of -$250, and need not be spilled at the same price.
    resources = [unit(f"G{n}", -250, max_mw=40) for n in range(count)] + [unit("held", 5, min_mw=30)]
    case = make_case(40 * count + 30, resources, settings={"surplus_curve": [[None, 250]]})
    assert solved(case).lmp["A"].tolist() == [-250]
