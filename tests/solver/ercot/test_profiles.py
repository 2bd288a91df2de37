"""Starting and stopping (FR13, FR24). The unit is cheap, so it makes all that its profile allows."""

import pytest

from tests.cases import dispatch_limits, ercot, over_time, plan, solved, telemetry, unit

TWO_STEPS, THREE_STEPS = [[60, 2], [200, 8]], [[40, 1], [60, 2], [200, 8]]


def run(inputs, initial_mw, count, minute=0, **more):
    steam = unit("steam", 200, 20, min_mw=40, initial_mw=initial_mw, ercot=inputs, **more)
    return solved(ercot(400, steam, unit("backstop", 1000, 50), count=count, minute=minute))


def mw(result):
    return over_time(result.basepoint_mw)["steam"]


@pytest.mark.parametrize("status", ["STARTUP", "ON"])
def test_a_unit_below_its_lasl_is_forced_up_at_the_telemetered_rate_and_then_released(status):
    result = run(telemetry(status, plan("ON"), ramp_up_mw_per_min=2), 10, 4, ramp_curve=[[40, 1], [200, 8]])
    # 5 × 2 MW an interval to 40, and then 5 × 8 on its curve.
    assert dispatch_limits(result, "steam") == [(20, 20), (30, 30), (40, 40), (40, 80)]


def test_a_start_without_a_telemetered_rate_takes_the_first_of_its_curve():
    result = run(telemetry("STARTUP"), 10, 3, ramp_curve=[[15, 2], [200, 8]])
    assert mw(result) == [10 + 10, 10 + 20, 10 + 30]


def test_a_start_goes_on_at_the_first_rate_of_the_next_hours_configuration():
    inputs = telemetry("STARTUP", plan("ON", ramp_curve=[[10, 3], [200, 8]]))
    assert mw(run(inputs, 0, 3, minute=55, ramp_mw_per_min=1)) == [5, 5 + 15, 5 + 30]


def test_a_starting_units_first_limits_are_as_telemetered():
    assert mw(run(telemetry("STARTUP", ldl_mw=12, hdl_mw=12, ramp_up_mw_per_min=2), 10, 3)) == [12, 22, 32]


@pytest.mark.parametrize(
    ("next_status", "rate", "expected"),
    [
        # The planned LASL of 45 + 5 at 15:00, less 5 × 4 MW for each interval before; then 5 × 8 more.
        ("ON", 4, [0, 10, 30, 50, 90]),
        ("ONTEST", 4, [0, 10, 30, 50, 90]),
        # At the curve's first rate, 5 × 3.
        ("ON", None, [5, 20, 35, 50, 90]),
    ],
)
def test_an_offline_unit_reaches_its_lasl_as_the_next_hour_begins(next_status, rate, expected):
    inputs = telemetry("OFF", plan(next_status, lsl_mw=45, reg_down=5), ramp_up_mw_per_min=rate)
    assert mw(run(inputs, 0, 5, minute=40, ramp_curve=[[20, 3], [200, 8]])) == expected


def test_a_start_begins_though_the_horizon_ends_before_the_hour():
    # 40 MW less 1 MW/min for the 40, 35 and 30 minutes left.
    assert mw(run(telemetry("OFF", plan("ON"), ramp_up_mw_per_min=1), 0, 3, minute=15)) == [0, 5, 10]


def test_an_offline_unit_that_plans_to_stay_so_has_limits_of_zero():
    assert dispatch_limits(run(telemetry("OFF", plan("OFF")), 0, 2, minute=55), "steam") == [(0, 0)] * 2


@pytest.mark.parametrize(
    ("next_status", "initial_mw", "expected"),
    [
        # 20 MW an interval, to be at 40 at 15:00.
        ("OFF", 90, [100, 80, 60, 40, 0]),
        ("OUT", 90, [100, 80, 60, 40, 0]),
        ("ONTEST", 90, [100, 80, 60, 40, 0]),
        ("OFF", 35, [55, 75, 60, 40, 0]),
    ],
    ids=["off", "out", "test", "from below LASL"],
)
def test_a_unit_that_stops_next_hour_ends_this_one_at_its_lasl(next_status, initial_mw, expected):
    # The plan's own limits play no part.
    inputs = telemetry("ON", plan(next_status, lsl_mw=10, hsl_mw=15))
    assert mw(run(inputs, initial_mw, 5, minute=40, ramp_mw_per_min=4)) == expected


def test_a_unit_too_high_to_stop_on_the_hour_falls_to_its_lasl_first():
    assert mw(run(telemetry("ON", plan("OFF")), 100, 4, minute=55, ramp_mw_per_min=4)) == [80, 60, 40, 0]


@pytest.mark.parametrize(
    ("curve", "rate", "expected"),
    [
        # The curve: 5 × 8 MW to 60, and then 5 × 2 an interval.
        (THREE_STEPS, 6, [60, 50, 40, 0]),
        # The telemetered 5 × 6.
        (TWO_STEPS, 6, [70, 40, 0, 0]),
        # Without it, the curve's first 5 × 2.
        (TWO_STEPS, None, [90, 80, 70, 60]),
    ],
)
def test_a_shutdown_falls_to_lasl_and_then_goes_offline(curve, rate, expected):
    result = run(telemetry("SHUTDOWN", plan("ON"), ramp_down_mw_per_min=rate), 100, 4, minute=50, ramp_curve=curve)
    assert (mw(result), over_time(result.online)["steam"]) == (expected, [int(each > 0) for each in expected])


def test_a_shutdown_shares_no_ramp_with_regulation():
    result = run(telemetry("SHUTDOWN", ramp_down_mw_per_min=4), 90, 3, responsibility_mw={"reg_down": 10})
    # 5 × 4 MW an interval, to its LASL of 40 + 10.
    assert mw(result) == [70, 50, 0]


@pytest.mark.parametrize(("initial_mw", "limit_mw", "expected"), [(80, 80, [80, 60, 40, 0]), (30, 25, [25, 0, 0, 0])])
def test_a_shutdown_goes_on_from_the_telemetered_limits(initial_mw, limit_mw, expected):
    inputs = telemetry("SHUTDOWN", ldl_mw=limit_mw, hdl_mw=limit_mw, ramp_down_mw_per_min=4)
    assert mw(run(inputs, initial_mw, 4)) == expected
