"""Output schedules, their validation and their proxy offers (FR12, appendix A)."""

import pytest

from tests.cases import ercot, over_time, plan, solved, telemetry, unit

BACKSTOP = unit("backstop", 2000, 50)


def scheduled(inputs, submitted_mw=None, name="cogen", **more):
    inputs = inputs | {"output_schedule_mw": submitted_mw, "qse": "q"}
    return {"id": name, "bus": "A", "max_mw": 500, "initial_mw": 55, "ercot": inputs} | more


def dsr(mw, quality="GOOD", status="ONDSR", **values):
    return telemetry(status, output_schedule_mw=mw, output_schedule_quality=quality, adjustment_end_mw=33, **values)


@pytest.mark.parametrize(
    ("resource", "mw"),
    [
        (scheduled(dsr(70), [80, 90, None]), [70, 90, 70]),
        (scheduled(dsr(70, "BAD", "ONDSRREG"), [80, 90, None]), [80, 90, 55]),
        (scheduled(dsr(70, "BAD")), [55, 55, 55]),
        (scheduled(dsr(70, status="ONOS"), [80, 90, None]), [80, 90, 33]),
        (scheduled(dsr(70, status="ONOSREG") | {"type": "QF"}, [80, 90, None]), [80, 90, 55]),
        (scheduled(dsr(70, status="ONOS"), [80, 90, None], kind="wind"), [80, 90, 55]),
    ],
    ids=["DSR", "bad telemetry", "DSR with neither", "not a DSR", "QF", "wind"],
)
def test_which_schedule_counts_and_what_fills_its_gaps(resource, mw):
    result = solved(ercot(600, resource, BACKSTOP, count=3))
    assert over_time(result.sced.output_schedule_mw)["cogen"] == over_time(result.basepoint_mw)["cogen"] == mw


def test_an_offline_resources_missing_schedule_is_zero():
    cogen = scheduled(telemetry("OFF", plan("ONOS"), adjustment_end_mw=33), [80, 90, None], initial_mw=0)
    assert over_time(solved(ercot(600, cogen, BACKSTOP, count=3, minute=55)).basepoint_mw)["cogen"] == [0, 90, 0]


def test_a_schedule_beyond_the_ramp_is_approached_at_full_rate():
    cogen = scheduled(telemetry("ONOS"), 80, ramp_mw_per_min=2)
    assert over_time(solved(ercot(600, cogen, BACKSTOP, count=4)).basepoint_mw)["cogen"] == [65, 75, 80, 80]


def test_a_proxy_offer_is_the_floor_up_to_the_schedule_and_the_cap_above():
    # Even in the dispatch, where these cost ten times as much, the proxy offer is the cheaper.
    settings = {"shortage_curve": [[None, 9500]], "surplus_curve": [[None, 500]]}
    result = solved(ercot([60, 100], scheduled(telemetry("ONOS"), 80), count=2, settings=settings))
    assert (over_time(result.basepoint_mw), over_time(result.lmp)) == ({"cogen": [60, 100]}, {"A": [-250, 9000]})


@pytest.mark.parametrize(
    ("schedule_mw", "non_spin_deployed", "qse", "is_valid"),
    [
        # With the other DSR's 40 MW. The tolerance is 15 MW on a load of 80, and 15% of 200 is 30.
        (55, False, {"dsr_load_mw": 80}, True),
        (56, False, {"dsr_load_mw": 80}, False),
        (130, False, {"dsr_load_mw": 200}, True),
        (129, False, {"dsr_load_mw": 200}, False),
        # 240 is 40 too many, unless 25 are deployed Non-Spin or are sold.
        (200, False, {"dsr_load_mw": 200}, False),
        (200, True, {"dsr_load_mw": 200}, True),
        (200, False, {"dsr_load_mw": 200, "self_trade_mw": 25}, True),
        # 140 is 60 too few, unless 50 are bought.
        (100, False, {"dsr_load_mw": 200, "self_trade_mw": -50}, True),
        (100, False, {"dsr_load_mw": 200, "minutes_on_schedule": 55}, True),
        (100, False, {"dsr_load_mw": 200, "minutes_on_schedule": 60}, False),
        (100, False, {"dsr_load_mw": -999.9}, True),
    ],
)
def test_a_qses_dynamic_schedules_must_match_its_load(schedule_mw, non_spin_deployed, qse, is_valid):
    inputs = dsr(schedule_mw, non_spin_deployed=non_spin_deployed)
    cogen = scheduled(inputs, 90, initial_mw=20, responsibility_mw={"non_spin": 25})
    other = scheduled(dsr(300, "BAD"), 40, name="other", initial_mw=10)
    result = solved(ercot(600, cogen, other, BACKSTOP, count=2, ercot={"qses": [{"id": "q"} | qse]}))
    assert result.sced.invalid_schedules == ["q"] * (not is_valid)
    # Invalid schedules give way to the telemetered output, in the first interval only.
    now = (schedule_mw, 40) if is_valid else (20, 10)
    assert over_time(result.sced.output_schedule_mw) == {"cogen": [now[0], 90], "other": [now[1], 40]}
    assert any(notice.startswith("QSE q") for notice in result.notices) != is_valid
