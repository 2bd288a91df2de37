"""Service limits, dispatch limits, wind and overrides (FR9, FR10, FR24, FR35). Comments give the arithmetic."""

import pytest
from pytest import approx

from tests.cases import dispatch_limits, ercot, over_time, plan, service_limits, solved, telemetry, unit

BACKSTOP = unit("backstop", 1000, 50)
SERVICES = {"reg_up": 10, "reg_down": 5, "rrs": 20, "non_spin": 15}


def gas(inputs=None, **more):
    return unit("gas", 200, 20, **{"min_mw": 40, "ercot": inputs} | more)


@pytest.mark.parametrize(
    ("services", "values", "limits"),
    [
        (SERVICES, {}, (40 + 5, 200 - 10 - 20 - 15)),
        (SERVICES, {"rrs_deployed_mw": 12}, (45, 200 - 10 - 8 - 15)),
        (SERVICES, {"non_spin_deployed": True}, (45, 200 - 10 - 20)),
        (SERVICES | {"rrs": 170}, {}, (45, 45)),
        (SERVICES, {"lasl_mw": 60, "hasl_mw": 120}, (60, 120)),
    ],
    ids=["protected", "RRS deployed", "Non-Spin deployed", "oversold", "telemetered"],
)
def test_services_are_kept_from_the_dispatch_until_deployed(services, values, limits):
    result = solved(ercot(400, gas(telemetry("ON", **values), responsibility_mw=services), BACKSTOP, count=2))
    assert service_limits(result, "gas") == [limits] * 2
    assert over_time(result.basepoint_mw)["gas"] == [limits[1]] * 2


def test_the_next_hours_limits_come_from_the_plan():
    next_hour = plan("ON", lsl_mw=50, hsl_mw=180, reg_up=4, reg_down=6, rrs=30, non_spin=8)
    inputs = telemetry("ON", next_hour, lasl_mw=60, hasl_mw=120)
    result = solved(ercot(400, gas(inputs, responsibility_mw=SERVICES), BACKSTOP, count=3, minute=50))
    assert service_limits(result, "gas") == [(60, 120), (60, 120), (50 + 6, 180 - 4 - 30 - 8)]


@pytest.mark.parametrize(
    ("values", "limits", "mw"),
    [({}, (90, 110), [110, 120]), ({"ldl_mw": 97, "hdl_mw": 104}, (97, 104), [104, 114])],
    ids=["calculated", "telemetered"],
)
def test_the_first_interval_lies_between_ldl_and_hdl(values, limits, mw):
    # 5 minutes at 2 MW/min from the telemetered 100 MW. The last basepoint plays no part.
    steam = gas(telemetry("ON", **values), initial_mw=100, previous_basepoint_mw=108, ramp_mw_per_min=2)
    result = solved(ercot(400, steam, BACKSTOP, count=2))
    assert (dispatch_limits(result, "gas")[0], over_time(result.basepoint_mw)["gas"]) == (limits, mw)


@pytest.mark.parametrize(
    ("next_hour", "mw"),
    [(plan("ON", hsl_mw=65), [90, 80, 70, 65]), (plan("ON", lsl_mw=135, hsl_mw=135), [110, 120, 130, 135])],
    ids=["HASL", "LASL"],
)
def test_a_limit_out_of_reach_is_relaxed_to_what_the_ramp_allows(next_hour, mw):
    steam = gas(telemetry("ON", next_hour), initial_mw=100, ramp_mw_per_min=2)
    result = solved(ercot(400, steam, BACKSTOP, count=4, minute=55))
    assert (result.status, over_time(result.basepoint_mw)["gas"]) == ("ok", mw)


def wind(averages, forecasts, *next_plans, **values):
    inputs = telemetry("ON", *next_plans, average_hsl_mw=averages, **values) | {"wind_forecast_mw": forecasts}
    return unit("wind", 100, 0, kind="wind", ercot=inputs)


@pytest.mark.parametrize(
    ("averages", "forecasts", "settings", "later_mw"),
    [
        # 0.9 × 100 + 0.025 × 80 + 0.015 × 60 + 0.01 × 40 = 93.3, and 0.05 × 120 or × 200.
        ([80, 60, 40], [120, 200], {}, [99.3, 103.3]),
        # A is 0.915: 91.5 + 2 + 0.4 + 6. Next hour it is 0.965: 96.5 + 2 + 0.4.
        ([80, None, 40], [120, None], {}, [99.9, 98.9]),
        # A is 0.95.
        (None, [120, 200], {}, [95 + 6, 95 + 10]),
        ([80, 60, 40], [120, 200], {"wind_blend": [0.5, 0, 0, 0, 0.5]}, [50 + 60, 50 + 100]),
    ],
    ids=["whole", "bad values", "no averages", "other weights"],
)
def test_winds_hsl_is_blended_after_the_first_interval(averages, forecasts, settings, later_mw):
    result = solved(ercot(400, wind(averages, forecasts), BACKSTOP, count=3, minute=50, settings=settings))
    assert over_time(result.basepoint_mw)["wind"] == approx([100, *later_mw])


def test_wind_has_no_services_and_no_planned_or_persisted_limits():
    farm = wind(None, [120, 200], plan("ON", lsl_mw=10, hsl_mw=30), hasl_mw=100) | {"responsibility_mw": SERVICES}
    result = solved(ercot(400, farm, BACKSTOP, count=3, minute=50))
    assert service_limits(result, "wind") == [(0, 100), (0, 95 + 6), (0, 95 + 10)]


def test_a_self_schedule_is_kept_within_winds_blended_hsl():
    farm = wind(None, [120, 200]) | {"bid_mode": "self_fixed", "self_schedule_mw": [0, 64, 150]}
    result = solved(ercot(400, farm, BACKSTOP, count=3, minute=50))
    assert over_time(result.basepoint_mw)["wind"] == approx([0, 64, 95 + 10])


def test_wind_stops_when_its_plan_says_so():
    farm = wind(None, [100, 100], plan("OFF")) | {"initial_mw": 100, "ramp_mw_per_min": 12}
    # It must be at its LASL of 0 at 15:00, so at 5 × 12 five minutes before.
    assert over_time(solved(ercot(400, farm, BACKSTOP, count=4, minute=45)).basepoint_mw)["wind"] == [100, 60, 0, 0]


def test_an_override_replaces_the_service_limits_throughout_and_both_are_kept():
    steam = gas(telemetry("ON", plan("ON", hsl_mw=120)), responsibility_mw=SERVICES)
    overrides = [{"resource": "gas", "ldl_mw": 42, "hdl_mw": 190}]
    result = solved(ercot(400, steam, BACKSTOP, count=2, minute=55, overrides=overrides))
    assert (dispatch_limits(result, "gas"), over_time(result.basepoint_mw)["gas"]) == ([(42, 190)] * 2, [190] * 2)
    assert over_time(result.sced.original_ldl_mw)["gas"] == [40 + 5, 40]
    assert over_time(result.sced.original_hdl_mw)["gas"] == [200 - 45, 120]


@pytest.mark.parametrize(
    ("override", "limits"),
    [
        ({"hdl_mw": 108}, [(97, 108), (87, 108)]),
        ({"ldl_mw": 93}, [(93, 104), (93, 114)]),
        ({"hdl_mw": 75}, [(90, 90), (80, 80)]),
        ({"ldl_mw": 115}, [(110, 110), (115, 120)]),
    ],
)
def test_an_override_replaces_its_own_side_of_the_telemetry_and_ramps_still_hold(override, limits):
    # 10 MW an interval, from 100.
    steam = gas(telemetry("ON", ldl_mw=97, hdl_mw=104), initial_mw=100, ramp_mw_per_min=2)
    result = solved(ercot(400, steam, BACKSTOP, count=2, overrides=[{"resource": "gas"} | override]))
    assert dispatch_limits(result, "gas") == limits


def test_an_override_stops_at_the_emergency_limit():
    result = solved(ercot(400, gas(emergency_max_mw=210), BACKSTOP, overrides=[{"resource": "gas", "hdl_mw": 300}]))
    assert over_time(result.basepoint_mw)["gas"] == [210]
