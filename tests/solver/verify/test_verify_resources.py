"""Ramp curves, self-schedules, start-up costs, demand resources, and the rates and prices of reserves."""

from dataclasses import replace

import pytest

from tests.solver.verify.spoiling import (
    edit,
    fired,
    in_both,
    line,
    make_case,
    solved,
    spoil,
    spoil_reserve,
    unit,
    with_price,
)

# From 20 MW, five minutes at 2 reach 30 and five more at 4 reach 50.
CURVE = [[30, 2], [100, 4]]
CLIMB = make_case([20, 90], [unit("slow", 10, ramp_curve=CURVE), unit("fast", 40)], intervals=[10, 10])
PEAKS = make_case(
    [50, 150, 50, 150],
    [unit("base", 10), unit("peaker", 80, min_mw=20, online=False, minutes_in_state=30, start_minutes=0)],
    intervals=[15] * 4,
)


@pytest.mark.parametrize("load_mw", [[20, 50], [50, 20]])
@pytest.mark.parametrize(("curve", "checks"), [(CURVE, set()), ([[30.1, 2], [100, 4]], {"ramp"})])
def test_a_ramp_curve_is_followed_across_its_steps(load_mw, curve, checks):
    case = make_case(load_mw, [unit("G", 10)], intervals=[10, 10])
    assert fired(edit(case, "resources", "G", ramp_curve=curve), solved(case)) == checks


def test_reach_follows_the_curve():
    case = make_case(10, [unit("G", 10, ramp_curve=CURVE, initial_mw=20)], intervals=[10])
    result = solved(case)
    assert result.hdl_mw["G"].tolist() == [50]
    assert "dispatch_limits" in fired(case, spoil(result, "hdl_mw", "G", 40))


@pytest.mark.parametrize(
    ("steps", "checks"),
    [([0, 1], set()), ([1, 1], {"ramp_segment"}), ([0, 0], {"ramp_segment"}), ([0, 2], {"ramp_segment"})],
)
def test_a_resource_keeps_to_its_chosen_step(steps, checks):
    result = solved(CLIMB)
    held = result.online[["slow"]].assign(slow=steps)
    assert fired(CLIMB, in_both(result, lambda r: replace(r, ramp_segment=held))) - {"deviation"} == checks


@pytest.mark.parametrize(("price", "checks"), [(-50, set()), (-49, {"deviation"}), (-51, {"deviation"})])
def test_deviation_weighs_each_step_by_its_rate(price, checks):
    # One more MW on the slow step saves half a minute, worth 2 MW on the fast one: 10 - 2 × (40 - 10).
    assert fired(CLIMB, with_price(solved(CLIMB), price)) == checks


@pytest.mark.parametrize(
    "change",
    [{"bid_mode": "self_fixed", "self_schedule_mw": 49}, {"bid_mode": "self_flexible", "self_schedule_mw": 51}],
)
def test_a_self_schedule_replaces_limits(change):
    case = make_case(50, [unit("G", 10)])
    assert fired(edit(case, "resources", "G", **change), solved(case)) == {"dispatch_limits", "basepoint"}


@pytest.mark.parametrize(
    ("change", "checks"),
    [
        ({}, set()),
        ({"self_schedule_mw": 20}, {"self_commitment"}),
        ({"self_schedule_mw": [0, 20, 0, 0]}, {"self_commitment"}),
        ({"min_run_minutes": 60}, set()),
        ({"start_minutes": 16}, {"start_notice"}),
    ],
)
def test_a_self_scheduled_unit_commits_itself(change, checks):
    case = edit(PEAKS, "resources", "peaker", bid_mode="self_flexible", self_schedule_mw=[0, 20, 0, 20])
    assert fired(edit(case, "resources", "peaker", **change), solved(case, "rtc")) == checks


@pytest.mark.parametrize(
    ("change", "dollars"),
    [
        ({"startup_cost": [1, 2, 3, 4]}, [0, 2, 0, 4]),
        # It starts after 45 minutes offline, and again after 15.
        ({"startup_curve": [[0, 0], [60, 120]]}, [0, 90, 0, 30]),
        ({"startup_curve": [[15, 5], [15, 7], [30, 3]]}, [0, 3, 0, 7]),
        ({"startup_curve": [[20, 5], [50, 9]], "minutes_in_state": None}, [0, 9, 0, 5]),
    ],
)
def test_a_start_costs_what_its_interval_or_its_time_offline_says(change, dollars):
    case, free = edit(PEAKS, "resources", "peaker", **change), solved(PEAKS, "rtc")
    by_interval = [cost + start for cost, start in zip(free.interval_cost, dollars, strict=True)]
    paid = replace(free, cost=sum(by_interval), interval_cost=by_interval)
    assert fired(case, free) == fired(case, paid) == {"cost"}
    assert fired(case, replace(paid, startup_cost=dollars)) == set()


def zonal(resources, **fields):
    """A and B are one zone, with a quarter of its load at A."""
    return edit(make_case({"A": 25, "B": 75}, resources, **fields), "buses", "B", zone="A")


def test_an_aggregator_is_spread_over_its_zone():
    case = zonal([unit("G", 50), unit("demand", 10, max_mw=20, kind="aggregator")], branches=[line("AB")])
    result = solved(case)
    assert result.flow_mw["AB"].tolist() == [60]
    assert fired(edit(case, "resources", "demand", kind="load"), result) == {"flow"}


@pytest.mark.parametrize(("price", "checks"), [(40, set()), (39, {"deviation"})])
def test_an_aggregator_is_paid_the_prices_of_its_zone(price, checks):
    # A quarter of $10 and three quarters of $50 are $40.
    resources = [unit("west", 10), unit("east", 50, "B"), unit("demand", 45, kind="aggregator")]
    case = zonal(resources, branches=[line("AB", limit_mw=30)])
    result = solved(case)
    offers = result.pricing.offers | {"demand": [[0, 100, price, price]]}
    result = replace(result, pricing=replace(result.pricing, offers=offers))
    assert fired(edit(case, "resources", "demand", offer=[[100, price]]), result) == checks


def test_a_zone_price_is_weighted_by_load():
    case = zonal([unit("west", 10), unit("east", 50, "B")], branches=[line("AB", limit_mw=30)])
    assert fired(case, spoil(solved(case), "zone_lmp", "A", 40)) == set()
    assert fired(case, spoil(solved(case), "zone_lmp", "A", 30)) == {"zone_price"}


@pytest.mark.parametrize(
    ("product", "change", "checks"),
    [
        ("regulation", {"regulation_mw_per_min": 5.9}, {"reserve_capability"}),
        ("regulation", {"regulation_mw_per_min": 6, "ramp_mw_per_min": 1}, set()),
        ("spin10", {"emergency_ramp_mw_per_min": 2.9}, {"reserve_capability"}),
        ("spin10", {"emergency_ramp_mw_per_min": 3, "ramp_mw_per_min": 1}, set()),
        ("spin10", {"ramp_curve": [[10, 2.9], [100, 9]]}, {"reserve_capability"}),
    ],
)
def test_each_product_is_counted_at_its_own_rate(product, change, checks):
    case = make_case(50, [unit("G", 10)], reserves=[{"id": "need", "product": product, "mw": 30}])
    assert fired(edit(case, "resources", "G", **change), solved(case)) == checks


def test_an_offline_self_scheduled_unit_carries_nothing():
    resources = [unit("G", 10, reserve_products=[]), unit("idle", 80, online=False, start_minutes=10)]
    case = make_case(50, resources, reserves=[{"id": "need", "product": "total10", "mw": 30}])
    flexible = edit(case, "resources", "idle", bid_mode="self_flexible", self_schedule_mw=0)
    assert fired(flexible, solved(case)) == {"reserve_capability"}


def test_spinning_bids_may_count_for_nothing():
    resources = [unit("G", 10, reserve_offers={"spin10": 5})]
    case = make_case(50, resources, reserves=[{"id": "need", "product": "spin10", "mw": 30}])
    assert fired(case.replace(settings={"spinning_bids": False}), solved(case)) == {"cost", "deviation"}


def test_a_capped_region_publishes_its_parents_price_but_is_dispatched_on_its_own():
    local = {"id": "spin", "product": "spin10", "mw": 20, "zones": ["A"]}
    marker = {"id": "thirty", "product": "total30", "mw": 0, "zones": ["A"]}
    case = make_case(120, [unit("cheap", 10), unit("dear", 40, reserve_products=[])], reserves=[local, marker])
    capped, result = edit(case, "reserves", "thirty", capped_at_parent=True), solved(case)
    assert fired(capped, result) == {"reserve_price"}
    assert fired(capped, spoil_reserve(result, "reserve_price", "spin10", "A", 0)) == set()
