"""Demand resources and aggregate retail load (FR1, FR3, FR26, FR28)."""

import pytest
from pytest import approx

from tests.cases import buses, ercot, first, over_time, solved, telemetry, unit

# It takes 50 MW at $0, and 1 MW less for each $2 more.
RETAIL = {"id": "retail", "bus": "A", "kind": "retail", "min_mw": -50, "max_mw": 0, "demand_curve": [[0, 100], [50, 0]]}


def test_load_given_up_is_an_injection_that_can_set_the_price():
    result = solved(ercot(130, unit("gas", 100, 30), unit("mill", 50, 80, kind="load")))
    assert (first(result.basepoint_mw), first(result.sced.resource_lmp)["mill"]) == ({"gas": 100, "mill": 30}, 80)


def test_a_demand_resource_has_a_generators_ramp_and_service_limits():
    mill = unit("mill", 50, 10, kind="load", initial_mw=5, ramp_mw_per_min=2, responsibility_mw={"rrs": 20})
    result = solved(ercot(130, unit("gas", 200, 30), mill, count=3))
    assert over_time(result.basepoint_mw)["mill"] == [5 + 10, 5 + 20, 50 - 20]


@pytest.mark.parametrize(
    ("price", "limits", "taken_mw"), [(40, {}, 50 - 40 / 2), (10, {"min_mw": -35}, 35), (90, {"max_mw": -12}, 12)]
)
def test_retail_load_answers_the_price_between_its_limits(price, limits, taken_mw):
    result = solved(ercot(100, unit("gas", 200, price), RETAIL | limits))
    assert first(result.basepoint_mw) == approx({"gas": 100 + taken_mw, "retail": -taken_mw})


def test_retail_load_can_set_the_price():
    # Gas has 10 MW to spare, which are worth 100 − 2 × 10.
    assert first(solved(ercot(100, unit("gas", 110, 30), RETAIL)).lmp) == approx({"A": 80})


def test_retail_load_has_no_ramp():
    retail = RETAIL | {"initial_mw": 0, "ercot": telemetry("ON", ramp_up_mw_per_min=1, ramp_down_mw_per_min=1)}
    gas = unit("gas", 200, 20, later_offers=[{"from_interval": 2, "offer": [[200, 90]]}])
    assert over_time(solved(ercot(100, gas, retail, count=2)).basepoint_mw)["retail"] == approx([-40, -5])


def test_retail_load_at_several_buses_has_their_mean_shift_factor_and_price():
    limit = {"id": "west", "shift_factors": {"A": 1}, "limit_mw": 40, "flow_mw": 0}
    resources = unit("coal", 200, 20), unit("gas", 200, 60, bus="B"), RETAIL | {"shares": {"A": 3, "B": 1}}
    result = solved(ercot(0, *resources, buses=buses(A=0, B=100), ercot={"constraints": [limit]}))
    # It sees 0.75 × 20 + 0.25 × 60 = $30, so takes 35 MW. Three quarters of those relieve the limit.
    assert first(result.sced.resource_lmp)["retail"] == approx(30)
    assert first(result.basepoint_mw) == approx({"coal": 40 + 26.25, "gas": 60 + 8.75, "retail": -35})
