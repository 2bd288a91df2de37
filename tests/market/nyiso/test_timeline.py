"""When each run posts, what it sees, and what it binds."""

from datetime import timedelta

import pytest
from pytest import approx

from market.models import Transition
from market.operations.commitments import stops_today
from market.operations.outages import enter_outage
from market.operations.postings import latest_posting
from tests.markets import SMALL_NYISO, START, LiveMarket, small_grid
from tests.rolling import roll


def after(minutes):
    return START + timedelta(minutes=minutes)


def changes(**chosen):
    return list(
        Transition.objects.filter(**chosen).order_by("at", "unit").values_list("unit__code", "at", "online", "binding")
    )


def with_east_load(tmp_path, by_quarter_hour):
    """Gas ramps freely, so that only load above 420 MW in the east needs the turbines."""

    def change(grid):
        grid.update(intervals=[15] * len(by_quarter_hour), reserves=[])
        grid["buses"][1]["load_mw"] = by_quarter_hour
        grid["resources"][2].update(ramp_mw_per_min=100, emergency_ramp_mw_per_min=100)

    return LiveMarket(small_grid(tmp_path, change, SMALL_NYISO))


@pytest.mark.parametrize("posted", [15, 30, 45, 60], ids=["RTC15", "RTC30", "RTC45", "RTC00"])
def test_the_four_rtc_postings(market, operator, posted):
    market.advance(posted - 1)
    # With gas gone, both turbines are wanted as soon as they can come.
    enter_outage(operator, market.unit("gas"), reason="Test", start=after(posted + 15))
    market.advance(1)
    run, result = market.runs("rtc")[-1], market.last_saved("rtc").result
    assert (run.start, run.trigger) == (after(posted), "schedule")
    assert list(result.online.index) == [after(posted + 15 + 15 * quarter) for quarter in range(10)]
    assert changes() == [("ten", after(posted + 15), True, True), ("thirty", after(posted + 30), True, True)]
    # It is aware of reserves, but it is RTD's that are posted.
    assert latest_posting(market.workspace).reserve_source.kind == "rtd"


@pytest.mark.long
def test_a_start_is_advisory_until_its_notice_and_a_stop_until_the_last_run(db, quiet_plant, tmp_path):
    # 35 MW too many for the units online, from 15:00 to 16:15; RTC commits to the worse end of each quarter hour.
    live = with_east_load(tmp_path, [300] * 4 + [455] * 5 + [300] * 3)
    start, stop = ("thirty", after(60), True), ("thirty", after(135), False)
    seen = {}
    for minute in range(0, 135, 15):
        live.advance(15 if minute else 0)
        seen[minute] = changes(done=False)
    assert [seen[minute][0] for minute in (0, 15, 30, 45)] == [(*start, False)] * 2 + [(*start, True)] * 2
    assert [seen[minute][-1] for minute in (90, 105, 120)] == [(*stop, False)] * 2 + [(*stop, True)]
    live.advance(16)
    assert stops_today(live.workspace) == {live.unit("thirty").pk: 1}


@pytest.mark.long
def test_a_binding_start_stands_when_its_cause_has_gone(market, operator):
    outage = enter_outage(operator, market.unit("gas"), reason="Test", start=after(30))
    market.advance(15)
    outage.delete()
    market.advance(75)
    assert changes(unit__code="thirty") == [("thirty", after(45), True, True), ("thirty", after(105), False, True)]


@pytest.mark.long
def test_a_rolling_market_keeps_its_word(db, tmp_path):
    live = with_east_load(tmp_path, [300, 380, 470, 490, 400, 490, 350, 300, 460, 300])
    assert {code for code, _ in roll(live.loop, 150)} == {"ten", "thirty"}


def test_rtd_reaches_the_quarter_hours_at_once(market):
    grids = []
    for _ in range(3):
        grids.append(market.last_saved().case.intervals)
        market.advance(5)
    assert grids == [(5, 10, 15, 15, 15), (5, 5, 15, 15, 15), (5, 15, 15, 15, 15)]


def test_twelve_five_minute_intervals_are_a_setting(db, tmp_path):
    live = LiveMarket(
        small_grid(tmp_path, lambda grid: grid.update(settings={"rtd_grid": "five_minutes"}), SMALL_NYISO)
    )
    live.advance()
    assert live.last_saved().case.intervals == (5,) * 12


def test_rtd_starts_from_old_telemetry_and_the_last_runs_basepoints(db, quiet_plant, tmp_path):
    def change(grid):
        grid["resources"][2].update(initial_mw=50, max_mw=60)
        grid["resources"][3].update(online=True, initial_mw=40, minutes_in_state=0)
        grid["reserves"] = []

    live = LiveMarket(small_grid(tmp_path, change, SMALL_NYISO))
    live.advance(5)
    # The turbine's block backs gas down from 50 to 40 MW, while ideally gas makes all its 60.
    gas, ten = live.last_saved().case.resources[2:4]
    assert (gas.initial_mw, gas.previous_basepoint_mw, gas.previous_ideal_mw, ten.previous_ideal_mw) == (50, 40, 60, 20)
    assert live.output_mw()["gas"] == approx(40)


def test_rtc_starts_from_where_the_dispatch_is_heading(market, operator):
    enter_outage(operator, market.unit("nuclear"), reason="Test", start=after(15), available_mw=70)
    market.advance(15)
    states = {resource.id: resource.initial_mw for resource in market.last_saved("rtc").case.resources}
    assert (states["nuclear"], states["gas"]) == approx((70, 100))


def test_a_unit_that_does_not_follow_raises_an_alarm(market, monkeypatch):
    market.advance(5)
    # Gas sticks at 20 MW, and is 60 from its basepoint where 45 is the most that it could make up.
    tick = market.loop._plant.tick

    def stuck(telemetry, *given):
        reading = tick(telemetry, *given)
        telemetry.units["gas"]["mw"] = 20.0
        return reading

    monkeypatch.setattr(market.loop._plant, "tick", stuck)
    market.advance(10)
    assert "gas is not following its basepoint" in market.standing_alarms()
    assert market.posted()["gas"] == 20 + 30


def test_a_planned_branch_outage_is_seen_ahead(market, operator):
    enter_outage(operator, market.branch("WE1"), reason="Test", start=after(30), end=after(45))
    market.advance(5)
    case, result = vars(market.last_saved()).values()
    assert case.branches[0].in_service == (True, True, True, False, True)
    # The west sends 220 MW, and the line that is left carries only 200.
    assert result.flow_mw["WE2"].iloc[3] == approx(200)


def test_a_failed_dispatch_takes_its_reserve_prices_from_rtc(market):
    market.advance(15)
    market.worker.failing.add("rtd")
    market.advance(15)
    posting = latest_posting(market.workspace)
    assert (posting.source.start, posting.reserve_source.kind, posting.reserve_source.start) == (
        after(15),
        "rtc",
        after(15),
    )
    assert posting.reserve_price["spin10"] == {"EAST": 0, "WEST": 0}


def test_a_fallback_basepoint_is_five_minutes_along_its_advisory_interval(market, operator):
    enter_outage(operator, market.unit("nuclear"), reason="Test", start=after(15), available_mw=60)
    market.advance(10)
    ahead_mw = market.last_saved().result.basepoint_mw["gas"].tolist()
    market.worker.failing.add("rtd")
    market.advance(5)
    assert ahead_mw[:2] == approx([80, 110])
    assert market.posted()["gas"] == approx(90)
