"""Offers and self-schedules that change by interval, retail load, leaking stores, and an element's own price cap."""

from dataclasses import replace

import pytest

from tests.solver.verify.spoiling import edit, fired, line, make_case, solved, triangle, unit, with_price

LATER = make_case(50, [unit("G", 10, later_offers=[{"from_interval": 2, "offer": [[100, 30]]}])], intervals=[60, 60])
# At $40 it takes 10 MW, and at $20, 30.
RETAIL = {"id": "H", "bus": "A", "kind": "retail", "min_mw": -50, "max_mw": 0, "demand_curve": [[0, 50], [50, 0]]}
STORE = {"id": "S", "bus": "A", "kind": "storage", "min_mw": -10, "max_mw": 10, "capacity_mwh": 20, "initial_mwh": 10}


def test_a_later_offer_is_the_one_used_and_paid():
    result = solved(LATER)
    assert result.cost == pytest.approx(50 * 10 + 50 * 30)
    assert fired(edit(LATER, "resources", "G", later_offers=[]), result) == {"pricing_offers", "cost"}
    assert fired(LATER, with_price(result, 10, interval=1)) == {"deviation"}


@pytest.mark.parametrize(
    ("prices", "checks"),
    [([10, 30], set()), ([10, 31], {"pricing_offers", "deviation"}), ([11, 30], {"shape"}), ([10], {"shape"})],
)
def test_the_offers_of_each_interval_are_published(prices, checks):
    result = solved(LATER)
    curves = {"G": [[[0, 100, price, price]] for price in prices]}
    pricing = replace(result.pricing, offers={"G": [[0, 100, 10, 10]]}, interval_offers=curves)
    assert fired(LATER, replace(result, pricing=pricing)) == checks


@pytest.mark.parametrize(("schedule_mw", "checks"), [([30, None], set()), ([30, 30], {"reserve_capability"})])
def test_a_fixed_schedule_bars_reserves_only_where_it_holds(schedule_mw, checks):
    fixed = unit("G", 10, bid_mode="self_fixed", self_schedule_mw=[30, None])
    case = make_case(30, [fixed], intervals=[60, 60], reserves=[{"id": "R", "product": "spin10", "mw": [0, 10]}])
    found = fired(edit(case, "resources", "G", self_schedule_mw=schedule_mw), solved(case))
    assert found - {"dispatch_limits", "reserve_headroom"} == checks


@pytest.mark.parametrize(("slowest", "checks"), [(1, set()), (0.9, {"reserve_capability"})])
def test_reserves_count_at_the_slowest_emergency_rate(slowest, checks):
    case = make_case(30, [unit("G", 10)], reserves=[{"id": "R", "product": "spin10", "mw": 10}])
    assert fired(edit(case, "resources", "G", emergency_ramp_curve=[[50, 5], [100, slowest]]), solved(case)) == checks


def test_a_pickup_follows_the_emergency_curve():
    # Five minutes at 2 MW reach 30, and five more at 4 reach 50.
    fast = unit("G", 10, initial_mw=20, emergency_ramp_mw_per_min=1, emergency_ramp_curve=[[30, 2], [100, 4]])
    case = make_case(40, [fast], intervals=[10], rules="nyiso", corrective_action={"mode": "reserve_pickup"})
    result = solved(case)
    assert result.hdl_mw["G"].tolist() == [50]
    assert "dispatch_limits" in fired(edit(case, "resources", "G", emergency_ramp_curve=None), result)


def test_retail_load_answers_the_price_of_its_shares():
    resources = [unit("west", 10), unit("east", 50, "B"), RETAIL | {"shares": {"A": 3, "B": 1}}]
    case = make_case({"A": 10, "B": 10}, resources, branches=[line("AB", limit_mw=0)])
    result = solved(case)
    # Three quarters of $10 and a quarter of $50 make $20.
    assert result.basepoint_mw["H"].tolist() == pytest.approx([-30])
    assert {"deviation", "flow"} <= fired(edit(case, "resources", "H", shares={"A": 1, "B": 1}), result)
    assert fired(edit(case, "resources", "H", demand_curve=[[0, 51], [50, 0]]), result) == {"pricing_offers", "cost"}


def test_a_store_leaks():
    case = make_case(50, [unit("G", 10), STORE | {"retention_per_hour": 0.5}])
    result = solved(case)
    assert result.basepoint_mw["S"].tolist() == pytest.approx([5])
    assert fired(edit(case, "resources", "S", retention_per_hour=1), result) == {"storage_level"}


@pytest.mark.parametrize(("later_price", "checks"), [(19, set()), (21, {"deviation"})])
def test_deviation_counts_what_leaks(later_price, checks):
    # Half of what is kept from $10 is left to sell later.
    case = make_case(50, [unit("G", 10, later_offers=[{"from_interval": 2, "offer": [[100, 19]]}])], intervals=[60, 60])
    case = case.replace(resources=[*case.resources, STORE | {"retention_per_hour": 0.5}])
    assert fired(case, with_price(solved(case), later_price, interval=1), "resource 'S'") == checks


def test_a_level_above_its_target_is_paid_for_and_avoided():
    case = make_case(50, [unit("G", 10), STORE | {"offer": [[10, 20]], "min_mw": 0}])
    assert fired(edit(case, "resources", "S", target_max_mwh=10), solved(case)) == set()
    found = fired(edit(case, "resources", "S", target_max_mwh=9), solved(case))
    assert found == {"penalty_cost", "status", "deviation"}


def test_an_element_has_its_own_price_cap():
    # Relief costs (40 - 10) / (2/3) = $45.
    result = solved(triangle())
    assert fired(edit(triangle(), "branches", "AC", max_shadow_price=45), result) == {"max_shadow_price"}
    assert "shadow_price_penalty" in fired(edit(triangle(), "branches", "AC", max_shadow_price=44), result)


@pytest.mark.parametrize(("bid_mw", "checks"), [(0, set()), (1, {"transaction_block"})])
def test_an_interval_without_a_bid_parts_a_block(bid_mw, checks):
    bids = {"proxies": [{"id": "P", "buses": {"A": 1}}]}
    bids["transactions"] = [{"id": "T", "source": "P", "mw": [20, 0, 10], "price": 5}]
    case = make_case(50, [unit("G", 10)], intervals=[15] * 3, **bids)
    found = fired(edit(case, "transactions", "T", mw=[20, bid_mw, 10]), solved(case, "rtc"))
    assert found - {"transaction_deviation"} == checks
