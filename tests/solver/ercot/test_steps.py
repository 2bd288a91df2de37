"""The dispatch, its weights, and the two steps with mitigation between them (FR17 to FR21)."""

import pytest
from pytest import approx

from tests.cases import buses, ercot, first, line, over_time, solved, unit


def sloped(name, *points, **more):
    return {"id": name, "bus": "A", "max_mw": points[-1][0], "offer_points": points} | more


def test_sloped_offers_are_dispatched_exactly():
    result = solved(ercot(130, sloped("coal", [0, 10], [100, 30]), sloped("gas", [0, 20], [100, 30])))
    # 10 + 0.2 × coal = 20 + 0.1 × (130 − coal).
    assert first(result.basepoint_mw) == approx({"coal": 23 / 0.3, "gas": 130 - 23 / 0.3})
    assert first(result.lmp) == approx({"A": 10 + 0.2 * 23 / 0.3})


@pytest.mark.parametrize(
    ("weights", "steam_mw"),
    [([], [60, 70]), ([1, 0.2], [60, 70]), ([1, 0.1], [40, 50]), ([1, 0], [40, 50])],
)
def test_a_unit_is_raised_early_if_the_later_interval_weighs_enough(weights, steam_mw):
    steam = unit("steam", 100, 30, initial_mw=50, ramp_mw_per_min=2)
    resources = steam, unit("coal", 100, 20), unit("peaker", 100, 100)
    result = solved(ercot([100, 200], *resources, count=2, settings={"interval_weights": weights}))
    # Each MW costs 30 − 20 now and saves 100 − 30 later, so it pays at weights above 1/7.
    assert over_time(result.basepoint_mw)["steam"] == approx(steam_mw, abs=1e-5)


def pocket(local, loads_mw=(100,), competitive=False, remote=None):
    """B can import only 60 MW of the cheap power at A."""
    network = {"buses": buses(A=0, B=loads_mw), "branches": [line("AB", limit_mw=60, competitive=competitive)]}
    return solved(ercot(0, remote or unit("remote", 500, 25), local | {"bus": "B"}, count=len(loads_mw), **network))


def test_step_1_sees_only_competitive_limits_and_step_2_all():
    result = pocket(unit("local", 100, 500, mitigated_cap=70))
    assert first(result.sced.step1.mw) == {"local": 0, "remote": 100}
    assert first(result.sced.reference_lmp) == {"A": 25, "B": 25}
    assert (first(result.basepoint_mw), first(result.lmp)) == ({"local": 40, "remote": 60}, {"A": 25, "B": 70})
    assert first(result.sced.mitigated) == {"local": 1, "remote": 0}


@pytest.mark.parametrize(
    ("fields", "competitive", "price"),
    [
        ({"mitigated_cap": 10}, False, 25),
        ({"mitigated_cap": 600}, False, 500),
        ({"mitigated_cap": 70}, True, 500),
        ({"ercot": {"mitigated_cap_curve": [[30, 50], [60, 80], [100, 90]]}}, False, 80),
        ({"mitigated_cap": 70, "kind": "storage", "capacity_mwh": 50, "initial_mwh": 50}, False, 500),
        ({"mitigated_cap": 70, "kind": "load"}, False, 500),
    ],
    ids=["cap below reference", "cap above offer", "competitive", "cap curve at 40 MW", "storage", "demand"],
)
def test_an_offer_is_capped_at_the_greater_of_reference_and_cap(fields, competitive, price):
    assert first(pocket(unit("local", 100, 500, **fields), competitive=competitive).lmp)["B"] == approx(price)


def test_a_sloped_offer_is_capped_only_where_it_passes_the_cap():
    result = pocket(sloped("local", [0, 30], [100, 130], mitigated_cap=70), loads_mw=(80, 120))
    # At 20 MW it asks $50, and at 60 MW $90.
    assert over_time(result.lmp)["B"] == approx([50, 70])


def test_each_interval_is_mitigated_against_its_own_reference():
    remote = unit("remote", 500, 25) | {"offer": [[110, 25], [500, 90]]}
    result = pocket(unit("local", 100, 500, mitigated_cap=70), loads_mw=(100, 120), remote=remote)
    assert (over_time(result.sced.reference_lmp)["B"], over_time(result.lmp)["B"]) == ([25, 90], [70, 90])


@pytest.mark.parametrize(
    ("fields", "floor", "price"),
    [
        ({}, -20, -20),
        ({}, 45, 30),
        ({}, -150, -100),
        ({"kind": "storage", "capacity_mwh": 50, "initial_mwh": 50}, -20, -100),
    ],
    ids=["floor", "floor above reference", "floor below offer", "storage"],
)
def test_an_offer_is_bounded_at_the_lesser_of_reference_and_floor(fields, floor, price):
    # Without the limit the remote unit makes all of its 80 MW, and the local one sets a reference of $30.
    remote = unit("remote", 80, -100, ercot={"mitigated_floor": floor}, **fields)
    assert first(pocket(unit("local", 100, 30), remote=remote).lmp)["A"] == approx(price)


@pytest.mark.parametrize(("floor", "price"), [(75, 75), (10, 25)])
def test_a_demand_offer_is_raised_to_the_higher_of_reference_and_floor(floor, price):
    # The remote unit sets a reference of $25.
    result = pocket(unit("local", 45, 5, kind="load", ercot={"mitigated_floor": floor}))
    assert (first(result.sced.reference_lmp)["B"], first(result.lmp)["B"]) == approx((25, price))
