"""Losses, the transmission curve, and outages inside the horizon. Comments give the arithmetic."""

from math import sqrt

import pytest
from pytest import approx

from tests.cases import buses, first, line, nyiso, over_time, solved, unit

# Over 0.02 per unit, sending f MW loses f² / 5000. To deliver 100, f − f² / 5000 = 100.
SENT_MW = 2500 * (1 - sqrt(1 - 100 / 1250))
FACTOR = 1 - SENT_MW / 2500
LOSSY = {"buses": buses(A=0, B=100), "branches": [line("AB", r=0.02)]}


def test_losses_add_to_load_and_to_the_price():
    result = solved(nyiso(0, unit("G", 200, 30), **LOSSY))
    assert (first(result.basepoint_mw)["G"], first(result.loss_mw)["A"]) == approx((SENT_MW, SENT_MW - 100), abs=1e-3)
    assert first(result.delivery_factor) == approx({"A": FACTOR, "B": 1}, abs=1e-4)
    assert first(result.lmp_energy) == approx({"A": 30 / FACTOR, "B": 30 / FACTOR}, abs=0.005)
    assert first(result.lmp_loss) == approx({"A": 30 - 30 / FACTOR, "B": 0}, abs=0.005)


def test_losses_split_the_load_between_two_nearly_equal_units():
    result = solved(nyiso(0, unit("far", 200, 30), unit("near", 200, 31, bus="B"), **LOSSY))
    # The far one runs until its delivery factor is 30/31.
    assert first(result.basepoint_mw)["far"] == approx(2500 / 31, abs=0.25)
    assert first(result.lmp) == approx({"A": 30, "B": 31}, abs=0.005)


@pytest.mark.parametrize("price", [0, -50])
def test_no_energy_is_wasted_when_it_is_worth_nothing(price):
    result = solved(nyiso(0, unit("wind", 300, price, kind="wind"), **LOSSY))
    assert first(result.basepoint_mw)["wind"] == approx(SENT_MW, abs=0.01)
    assert first(result.lmp) == approx({"A": price, "B": price / FACTOR}, abs=0.01)


def test_an_external_bus_has_the_loss_price_of_its_ties():
    places = [*buses(A=0, B=100), {"id": "X", "external": True, "load_mw": -30}]
    # Its tie's own resistance is the neighbour's affair.
    branches = [line("AB", r=0.02), line("XA", r=0.05)]
    proxies = [{"id": "PJM", "buses": {"A": 3, "B": 1}}]
    result = solved(nyiso(0, unit("G", 200, 30), buses=places, branches=branches, proxies=proxies))
    loss = first(result.lmp_loss)
    at_a = 30 - 30 / FACTOR
    assert (loss["X"], first(result.proxy_lmp_loss)["PJM"]) == approx((at_a, 0.75 * at_a), abs=0.005)
    assert first(result.basepoint_mw)["G"] == approx(SENT_MW - 30, abs=1e-3)


def pocket(load_mw, *local, margin_mw=20, **more):
    branches = [line("AB", limit_mw=100, margin_mw=margin_mw)]
    case = nyiso(0, unit("cheap", 500, 10), *local, **{"buses": buses(A=0, B=load_mw), "branches": branches} | more)
    return solved(case)


@pytest.mark.parametrize(
    ("load_mw", "local_price", "margin_mw", "shadow_price", "local_mw", "relaxed"),
    [
        (84, 2000, 20, 350, 0, 0),
        (100, 2000, 20, 1175, 0, 0),
        (105, 2000, 20, 1990, 5, 0),
        (105, 9000, 20, 4000, 0, 0),
        (150, 2000, 20, 1990, 10, 1),
        (150, 500, 20, 1175, 10, 1),
        (150, 9000, 20, 4000, 0, 1),
        (104, 2000, 0, 1990, 4, 0),
        (150, 500, 0, 490, 10, 1),
    ],
)
def test_the_transmission_curve(load_mw, local_price, margin_mw, shadow_price, local_mw, relaxed):
    result = pocket(load_mw, unit("local", 10, local_price, bus="B"), margin_mw=margin_mw)
    (row,) = result.constraints
    assert (row.shadow_price, first(result.basepoint_mw)["local"], row.relaxed) == ([shadow_price], local_mw, [relaxed])
    assert row.violation_mw == [load_mw - local_mw - (100 - margin_mw)]


def test_a_limit_that_nothing_relieves_has_no_price_without_a_margin():
    result = pocket(150, margin_mw=0)
    assert (first(result.lmp), result.penalty_cost) == ({"A": 10, "B": 10}, approx(50 * 4000 / 12))


def test_transmission_gives_way_before_demand_however_many_limits_it_takes():
    # Three overloads at $4,000 each would outbid shedding at $10,000.
    chain = {"buses": buses(A=0, C=0, D=0, B=150), "branches": [line(n, limit_mw=100) for n in ("AC", "CD", "DB")]}
    result = pocket(0, **chain)
    assert (result.shortage_mw, [row.violation_mw for row in result.constraints]) == ([0], [[50]] * 3)


def test_an_outage_that_begins_and_ends_inside_the_horizon():
    branches = [line("AB", limit_mw=60), line("BA", limit_mw=60, in_service=[True, False, True])]
    units = unit("cheap", 500, 10), unit("local", 100, 50, bus="B", initial_mw=0, ramp_mw_per_min=6)
    result = solved(nyiso(0, *units, intervals=[5] * 3, buses=buses(A=0, B=100), branches=branches))
    # It must make 40 MW during the outage, and moves only 30 in an interval.
    assert result.basepoint_mw["local"].tolist() == approx([10, 40, 10])
    assert over_time(result.flow_mw) == {"AB": [45, 60, 45], "BA": [-45, 0, -45]}


def test_an_island_that_forms_inside_the_horizon():
    units = unit("cheap", 500, 10), unit("local", 70, 50, bus="B")
    branches = [line("AB", in_service=[True, False])]
    result = solved(nyiso(0, *units, intervals=[5, 5], buses=buses(A=20, B=100), branches=branches))
    assert over_time(result.lmp) == {"A": [10, 10], "B": [10, 10_000]}
    assert over_time(result.imbalance_mw) == {"A": [0, 0], "B": [0, 30]}
