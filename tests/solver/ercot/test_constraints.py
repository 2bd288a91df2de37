"""Transmission constraints, supplied or from the network (FR14a, FR16, FR29)."""

import pytest
from pytest import approx

from tests.cases import buses, ercot, first, line, over_time, solved, unit

# Each MW moved from gas to coal adds 0.4 + 0.1 MW of flow.
WEST = {"id": "west", "shift_factors": {"A": 0.4, "B": -0.1}, "limit_mw": 100, "flow_mw": 90}


def supplied(constraint, loads_mw=(200,), **more):
    resources = unit("coal", 300, 20, initial_mw=100), unit("gas", 300, 50, bus="B", initial_mw=100)
    fields = {"buses": buses(A=0, B=loads_mw), "ercot": {"constraints": [constraint]}}
    return solved(ercot(0, *resources, count=len(loads_mw), **fields | more))


def test_a_supplied_constraint_needs_no_network():
    result = supplied(WEST)
    # 10 MW of room let 20 MW move, and a MW of room saves (50 − 20) / 0.5.
    assert (first(result.basepoint_mw), first(result.lmp)) == ({"coal": 120, "gas": 80}, {"A": 20, "B": 50})
    (row,) = result.constraints
    assert (row.id, row.flow_mw, row.shadow_price) == ("west", [100], approx([60]))


def test_a_supplied_constraint_is_reported_with_its_contingency():
    assert [row.contingency for row in supplied(WEST | {"contingency": "storm"}).constraints] == ["storm"]


def test_load_does_not_move_a_supplied_limit():
    # 0.4 × (coal − 100) − 0.1 × (gas − 100) = 10, with coal + gas = 250.
    assert over_time(supplied(WEST, (200, 250)).basepoint_mw) == {"coal": [120, 130], "gas": [80, 120]}


def test_a_dc_ties_schedule_moves_a_supplied_limit():
    tie = {"id": "north", "buses": {"A": 1}, "initial_mw": 10}
    tag = {"id": "in", "source": "north", "category": "prescheduled", "mw": 40}
    result = supplied(WEST, (210, 210), minute=10, proxies=[tie], transactions=[tag])
    # The tie brings 30 MW more to coal's bus.
    assert over_time(result.basepoint_mw) == {"coal": [120, 120 - 30], "gas": [80, 80]}


@pytest.mark.parametrize(("max_shadow_price", "coal_mw", "violation_mw"), [(7, 120, 0), (5, 200, 90 + 50 - 100)])
def test_the_maximum_shadow_price_is_the_penalty_and_ten_times_so_in_the_dispatch(
    max_shadow_price, coal_mw, violation_mw
):
    # Relief costs $60 a MW, which is less than 10 × 7 and more than 10 × 5.
    result = supplied(WEST | {"max_shadow_price": max_shadow_price})
    (row,) = result.constraints
    assert (first(result.basepoint_mw)["coal"], row.violation_mw) == (approx(coal_mw), approx([violation_mw]))
    assert (row.shadow_price, row.max_shadow_price) == (approx([max_shadow_price]), max_shadow_price)
    assert first(result.lmp) == approx({"A": 20, "B": 20 + 0.5 * max_shadow_price})


def test_step_1_leaves_out_a_supplied_constraint_that_is_not_competitive():
    result = supplied(WEST | {"competitive": False})
    assert (first(result.sced.reference_lmp), first(result.lmp)) == ({"A": 20, "B": 20}, {"A": 20, "B": 50})


def test_the_networks_own_contingencies_hold_in_every_interval():
    branches = [line(name, limit_mw=100, emergency_limit_mw=120) for name in ("AB1", "AB2")]
    network = {"buses": buses(A=0, B=[150, 180]), "branches": branches, "contingencies": "all"}
    result = solved(ercot(0, unit("coal", 300, 20), unit("gas", 300, 50, bus="B"), count=2, **network))
    assert over_time(result.basepoint_mw) == {"coal": [120, 120], "gas": [30, 60]}
