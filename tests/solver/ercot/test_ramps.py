"""Ramp curves, and sharing them with regulation (FR22, FR23). A cheap unit rises at full rate, and a dear one falls."""

import pytest
from pytest import approx

from tests.cases import ercot, over_time, plan, solved, telemetry, unit

RISING, FALLING = 20, 80
CURVE = [[110, 2], [400, 6]]
REGULATING = {"responsibility_mw": {"reg_up": 10, "reg_down": 20}}


def path(price, fields, count=3, **more):
    steam = unit("steam", 400, price, **{"initial_mw": 100} | fields)
    result = solved(ercot(500, steam, unit("backstop", 1000, 50), count=count, **more))
    return over_time(result.basepoint_mw)["steam"]


def test_a_ramp_changes_rate_where_it_passes_from_step_to_step():
    # 3 minutes to 110, and 2 at 6 MW/min.
    assert path(RISING, {"ramp_curve": CURVE, "initial_mw": 104}) == approx([122, 152, 182])
    # 2 minutes to 110, and 3 at 2 MW/min.
    assert path(FALLING, {"ramp_curve": CURVE, "initial_mw": 152}) == approx([122, 104, 94])


def test_falling_has_a_curve_of_its_own():
    fields = {"ramp_curve": CURVE, "initial_mw": 116, "ercot": {"ramp_down_curve": [[110, 1], [400, 3]]}}
    # 2 minutes to 110, and 3 at 1 MW/min.
    assert path(FALLING, fields) == approx([107, 102, 97])


def test_a_longer_interval_has_a_longer_ramp():
    assert path(RISING, {"ramp_mw_per_min": 2}, minute=10, intervals=[5, 15]) == [100 + 10, 110 + 30]


def test_a_dear_unit_is_raised_early_to_reach_the_fast_part_of_its_curve():
    steam = unit("steam", 400, 51, initial_mw=100, ramp_curve=CURVE)
    result = solved(ercot([200, 334], steam, unit("gas", 200, 50), count=2))
    # For 134 MW it needs 4 minutes above 110, which leaves one at 2 MW/min below it.
    assert over_time(result.basepoint_mw)["steam"] == approx([108, 134])


@pytest.mark.parametrize(
    ("price", "share", "step_mw"),
    [
        (RISING, None, 5 * (6 - 10 * 0.5 / 5)),
        (FALLING, None, -5 * (6 - 20 * 0.5 / 5)),
        (RISING, 1, 5 * (6 - 10 / 5)),
        (RISING, 0, 5 * 6),
    ],
)
def test_regulation_takes_its_share_of_the_ramp(price, share, step_mw):
    settings = {} if share is None else {"regulation_ramp_share": share}
    mw = path(price, {"ramp_mw_per_min": 6} | REGULATING, count=2, settings=settings)
    assert mw == approx([100 + step_mw, 100 + 2 * step_mw])


def test_regulation_takes_its_share_of_every_step():
    # 1 MW/min less: 5 MW an interval to 110, and then 25.
    assert path(RISING, {"ramp_curve": CURVE} | REGULATING) == approx([105, 110, 135])


def test_regulation_may_take_the_whole_ramp():
    assert path(FALLING, {"ramp_mw_per_min": 1} | REGULATING, count=2) == [100, 100]


@pytest.mark.parametrize(
    ("price", "curve", "mw"),
    [
        (RISING, [[400, 6]], [115, 130, 145]),
        (RISING, CURVE, [115, 145, 175]),
        (FALLING, [[400, 6]], [80, 60, 40]),
        (FALLING, CURVE, [80, 70, 60]),
    ],
)
def test_the_telemetered_rate_holds_at_first_and_throughout_for_a_curve_of_one_point(price, curve, mw):
    inputs = telemetry("ON", ramp_up_mw_per_min=3, ramp_down_mw_per_min=4)
    assert path(price, {"ramp_curve": curve, "ercot": inputs}) == approx(mw)


@pytest.mark.parametrize(
    ("price", "is_deployed", "curve", "mw"),
    [
        # Regulation takes 1 MW/min up, and 2 down.
        (RISING, False, None, [100 + 5 * 3, 115 + 5 * 3]),
        (RISING, True, None, [100 + 5 * 8, 140 + 5 * 8]),
        (RISING, True, [[400, 12]], [100 + 5 * 8, 140 + 5 * 8]),
        (RISING, True, [[50, 5], [400, 12]], [100 + 5 * 8, 140 + 5 * 11]),
        (FALLING, True, None, [100 - 5 * 2, 90 - 5 * 2]),
    ],
    ids=["not deployed", "deployed", "one point", "a curve", "down"],
)
def test_deployed_rrs_brings_the_emergency_up_rate(price, is_deployed, curve, mw):
    fields = {"ramp_mw_per_min": 4, "emergency_ramp_mw_per_min": 9, "emergency_ramp_curve": curve} | REGULATING
    assert path(price, fields, count=2, ercot={"rrs_deployed": is_deployed}) == approx(mw)


@pytest.mark.parametrize(("price", "mw"), [(RISING, [100 + 5 * 5, 125 + 5 * 3]), (FALLING, [100 - 5 * 4, 80 - 5 * 5])])
def test_the_next_hour_shares_with_the_planned_regulation(price, mw):
    # Of the telemetered 6 MW/min, regulation takes 1 up and 2 down now, and then 3 and 1.
    inputs = telemetry("ON", plan("ON", reg_up=30, reg_down=10), ramp_up_mw_per_min=6, ramp_down_mw_per_min=6)
    assert path(price, {"ramp_curve": [[400, 9]], "ercot": inputs} | REGULATING, count=2, minute=55) == approx(mw)
