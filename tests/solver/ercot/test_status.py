"""The next hour's status, and whose limits go with it (FR9, FR11, FR17). One interval lies in each hour."""

import pytest

from tests.cases import dispatch_limits, ercot, over_time, plan, service_limits, solved, telemetry, unit

BACKSTOP = unit("backstop", 1000, 50)
TELEMETERED, PLANNED, OFFLINE = (20, 100), (30, 150), (0, 0)


def planned(status):
    return plan(status, lsl_mw=30, hsl_mw=150)


def across_the_hour(inputs, **more):
    gas = unit("gas", 100, 20, min_mw=20, initial_mw=60, ercot=inputs)
    return solved(ercot(400, gas, BACKSTOP, count=2, minute=55, **more))


@pytest.mark.parametrize(
    ("now", "this_plan", "next_plan", "statuses", "limits"),
    [
        ("ON", "ON", "ONREG", ["ON", "ONREG"], PLANNED),
        ("NA", "ON", "ON", ["ON", "ON"], PLANNED),
        ("ON", "ON", "OFF", ["ON", "OFF"], OFFLINE),
        ("ON", "ON", "OUT", ["ON", "OUT"], OFFLINE),
        ("ON", "ON", "ONTEST", ["ON", "OFF"], OFFLINE),
        ("ON", "OFF", "OFF", ["ON", "ON"], TELEMETERED),
        ("ONRUC", "EMR", "EMR", ["ONRUC", "ONRUC"], TELEMETERED),
        ("ON", "OFF", "OUT", ["ON", "OUT"], OFFLINE),
        ("STARTUP", "ON", "ON", ["STARTUP", "ON"], PLANNED),
        ("STARTUP", "ON", "OFF", ["STARTUP", "ON"], TELEMETERED),
        ("SHUTDOWN", "ON", "ON", ["SHUTDOWN", "OFF"], OFFLINE),
        ("OFF", "OFF", "ON", ["OFF", "ON"], PLANNED),
        ("OUT", "OUT", "ONTEST", ["OUT", "ONTEST"], PLANNED),
        ("EMR", "EMR", "OFF", ["EMR", "OFF"], OFFLINE),
    ],
)
def test_the_plan_rules_the_next_hour_but_for_its_exceptions(now, this_plan, next_plan, statuses, limits):
    result = across_the_hour(telemetry(now, planned(next_plan)) | {"plan_status": this_plan})
    assert (result.sced.resource_status["gas"], service_limits(result, "gas")[1]) == (statuses, limits)


def test_an_online_quick_start_unit_stays_on_with_its_own_lasl_and_the_planned_hasl():
    types = ["GSNONR", "QSGR", "SCGT90", "SCLE90"]
    inputs = telemetry("ON", planned("OFF") | {"non_spin": 25}) | {"plan_status": "ON"}
    quick = [unit(name, 100, 20, min_mw=20, ercot=inputs | {"type": name}) for name in types]
    result = solved(ercot(600, *quick, BACKSTOP, count=2, minute=55))
    for name in types:
        assert result.sced.resource_status[name] == ["ON", "ON"]
        assert service_limits(result, name) == [TELEMETERED, (20, 150 - 25)]


def test_an_offline_quick_start_unit_follows_its_plan():
    result = across_the_hour(telemetry("OFF", planned("OFF")) | {"type": "QSGR"})
    assert over_time(result.basepoint_mw)["gas"] == [0, 0]


@pytest.mark.parametrize(
    ("now", "next_plan", "is_deployed", "limits"),
    [
        ("ONTEST", "ONTEST", False, [(60, 60), (60, 60)]),
        ("ONTEST", "ON", False, [(60, 60), PLANNED]),
        ("ONRR", "ONRR", True, [(60, 60), (60, 60)]),
        ("ONRR", "ONRR", False, [(0, 0), (0, 0)]),
        ("ONRR", "ON", False, [(0, 0), PLANNED]),
    ],
)
def test_a_unit_on_test_or_condensing_is_held(now, next_plan, is_deployed, limits):
    result = across_the_hour(telemetry(now, planned(next_plan)), ercot={"rrs_deployed": is_deployed})
    assert dispatch_limits(result, "gas") == limits


@pytest.mark.parametrize(("now", "mw"), [("ONTEST", 60), ("ONRR", 0)])
def test_telemetered_dispatch_limits_do_not_free_a_held_unit(now, mw):
    assert over_time(across_the_hour(telemetry(now, ldl_mw=40, hdl_mw=80)).basepoint_mw)["gas"] == [mw, mw]


def test_a_train_without_a_plan_is_unavailable():
    result = across_the_hour(telemetry("ON") | {"next_plans": []})
    assert (result.sced.resource_status["gas"], over_time(result.basepoint_mw)["gas"][1]) == (["ON", "OUT"], 0)


def test_a_train_ramps_as_one_into_its_largest_online_configuration():
    inputs = telemetry(
        "ON",
        plan("ON", configuration="1x1", hsl_mw=120),
        plan("ON", configuration="2x1", lsl_mw=90, hsl_mw=250, ramp_curve=[[250, 6]]),
        plan("OFF", configuration="3x1", hsl_mw=400),
    )
    train = unit("train", 100, 20, min_mw=40, initial_mw=70, ramp_mw_per_min=2, ercot=inputs)
    result = solved(ercot(400, train, BACKSTOP, count=4, minute=50))
    assert service_limits(result, "train") == [(40, 100)] * 2 + [(90, 250)] * 2
    # 10 MW an interval, and 30 on the new configuration's curve.
    assert over_time(result.basepoint_mw)["train"] == [80, 90, 120, 150]


def test_a_configuration_without_an_hsl_counts_at_the_present_one():
    train = unit("train", 200, 20, ercot=telemetry("ON", plan("ONREG"), plan("ON", hsl_mw=100))) | {"max_mw": [50, 200]}
    assert service_limits(solved(ercot(400, train, BACKSTOP, count=2, minute=55)), "train") == [(0, 50), (0, 100)]


def test_only_online_resources_are_dispatched_and_none_is_started():
    idle = [unit(status, 100, 10, start_minutes=0, ercot=telemetry(status)) for status in ("EMR", "OFF", "OUT")]
    running = unit("running", 60, 20, online=False, ercot=telemetry("ON"))
    result = solved(ercot(100, *idle, running, BACKSTOP))
    assert over_time(result.basepoint_mw) == {"EMR": [0], "OFF": [0], "OUT": [0], "backstop": [40], "running": [60]}
