from concurrent.futures import Future
from datetime import timedelta

import pytest
from django.db.models import F
from pytest import approx

import solver
from market.models import Bid, Network, Posting, Reading, Run, RunRequest, StoredCase, Transition, Workspace
from market.operations import store
from market.operations.outages import change_outage, end_outage, enter_outage
from market.operations.postings import latest_posting
from market.operations.systems import Source, open_live
from market.operations.triggers import request_run
from market.operations.worker import WorkerClosed
from market.simulation.summary import summarise
from tests.markets import SMALL_GRID, START, InlineWorker, LiveMarket, small_grid


def minutes(runs):
    return [(run.start - START) // timedelta(minutes=1) for run in runs]


def test_the_first_dispatch(market):
    assert market.posted() == approx({"coal": 180, "wind": 40, "gas": 80, "turbine": 0})
    posting = latest_posting(market.workspace)
    assert posting.zone_lmp == approx({"WEST": 20, "EAST": 45})
    binding = posting.constraints.get(shadow_price__gt=0)
    assert (binding.code, binding.flow_mw, binding.shadow_price) == ("WE1 after WE2", approx(120), approx(25))


def test_runs_keep_their_cadence_and_a_quiet_hour_raises_no_alarm(market):
    market.advance(30)
    assert minutes(market.runs("rtd")) == [0, 5, 10, 15, 20, 25, 30]
    assert minutes(market.runs("rtc")) == [0, 15, 30]
    assert market.standing_alarms() == []
    assert latest_posting(market.workspace).constraints.get(shadow_price__gt=0).since == START
    # Half an hour of 180 MW at $20 and 80 MW at $45.
    assert summarise(market.workspace)["cost"] == approx((180 * 20 + 80 * 45) / 2)


def test_an_sre_is_made_each_local_day(db):
    live = LiveMarket(start=START.replace(hour=3, minute=55))
    live.advance(10)
    assert [(f"{live.workspace.local(run.start):%H:%M}", run.reason) for run in live.runs("scuc")] == [
        ("23:55", ""),
        ("23:56", "Improving on the first"),
        ("23:57", "Bids have closed"),
        ("00:00", "A new day"),
    ]


def test_requests_collapse_and_a_commitment_is_followed_by_a_dispatch(market, operator):
    market.advance(7)
    for _ in range(3):
        request_run(operator, market.workspace, "rtc")
    market.advance()
    assert (minutes(market.runs("rtc")), minutes(market.runs("rtd"))) == ([0, 7], [0, 5, 7])
    assert market.last_saved("rtc").case.intervals[:9] == (3, 5, 5, 5, 5, 5, 5, 5, 15)


def test_every_run_leaves_a_save_case_that_replays_and_the_network_is_kept_once(market):
    market.advance(15)
    assert StoredCase.objects.count() == Run.objects.count()
    assert Network.objects.count() == 1
    assert all(solver.replay(store.load(run)).identical for run in Run.objects.all())


@pytest.mark.long
def test_a_turbine_starts_soon_after_its_notice_and_serves_its_run_time(market, operator):
    market.advance(6)
    enter_outage(operator, market.unit("gas"), reason="Trip", end=START + timedelta(minutes=25))
    market.advance()
    start = Transition.objects.get(online=True)
    # Ten minutes of notice from 14:06, to the next dispatch.
    assert (start.at, start.binding) == (START + timedelta(minutes=20), True)
    market.advance(14)
    assert market.output_mw()["turbine"] == 0
    market.advance(5)
    assert market.output_mw()["turbine"] > 20
    market.advance(40)
    # Its 30 minutes end at 14:50, and RTC stops it at the quarter hour after.
    assert [(row.online, row.at - START) for row in Transition.objects.filter(done=True).order_by("at")] == [
        (True, timedelta(minutes=20)),
        (False, timedelta(minutes=60)),
    ]
    assert market.output_mw() == approx({"coal": 180, "wind": 40, "gas": 80, "turbine": 0})


def test_a_start_is_paid_once_however_short_its_posting(market, operator):
    enter_outage(operator, market.unit("gas"), reason="Trip")
    market.advance(10)
    request_run(operator, market.workspace, "rtd")
    before = summarise(market.workspace)["cost"]
    market.advance(1)
    # The $200 start, and a minute of the turbine's 80 MW at $90 and of coal, down 50 from 260 MW, at $20.
    assert summarise(market.workspace)["cost"] - before == approx(200 + (210 * 20 + 80 * 90) / 60, abs=0.01)


def test_an_outage_withdraws_its_units_start(market, operator):
    enter_outage(operator, market.unit("gas"), reason="Trip")
    market.advance(2)
    enter_outage(operator, market.unit("turbine"), reason="Failed to start")
    market.advance(1)
    assert not Transition.objects.exists()


@pytest.fixture
def slow_coal(db, quiet_plant, tmp_path):
    slow = {"start_minutes": 60, "min_down_minutes": 200}
    live = LiveMarket(small_grid(tmp_path, lambda grid: grid["resources"][0].update(slow)))
    live.advance(2)
    return live


def test_a_slow_unit_that_trips_keeps_its_down_time(slow_coal):
    enter_outage(slow_coal.account("operator"), slow_coal.unit("coal"), reason="Trip", end=START + timedelta(minutes=5))
    slow_coal.advance(6)
    assert slow_coal.output_mw()["coal"] == 0
    # 200 minutes from 14:02 end at 17:22, and an SRE starts units on the hour.
    assert slow_coal.unit("coal").transitions.get().at == START + timedelta(hours=4)


def test_a_planned_outage_is_ramped_down_to_and_leaves_no_stop_if_called_off(slow_coal):
    operator, coal = slow_coal.account("operator"), slow_coal.unit("coal")
    outage = enter_outage(operator, coal, reason="Plan", start=START + timedelta(hours=3))
    slow_coal.advance()
    assert slow_coal.last_saved("scuc").result.online["coal"].tolist()[:4] == [1, 1, 0, 0]
    change_outage(operator, outage, reason="Sooner", start=START + timedelta(minutes=30), end=None, available_mw=None)
    slow_coal.advance(3)
    # At 10 MW a minute, to be at zero by 14:30.
    assert slow_coal.last_saved().result.basepoint_mw["coal"].tolist()[:6] == approx([180, 150, 100, 50, 0, 0])
    end_outage(operator, outage)
    slow_coal.advance()
    assert not coal.transitions.exists()
    assert slow_coal.last_saved("scuc").result.online["coal"].all()


def test_a_request_outlives_a_shutdown_in_mid_run(market, operator, monkeypatch):
    def shut_down(*arguments):
        raise WorkerClosed

    request_run(operator, market.workspace, "scuc")
    monkeypatch.setattr(market.worker, "submit", shut_down)
    with pytest.raises(WorkerClosed):
        market.advance()
    LiveMarket().advance()
    assert [run.reason for run in market.runs("scuc")] == ["", "Requested by operator"]
    assert not RunRequest.objects.exists()


def test_a_half_hour_zone_keeps_its_own_clock(db, tmp_path):
    live = LiveMarket(small_grid(tmp_path, lambda grid: grid.update(start="2026-07-01T23:30:00+05:30")))
    live.advance()
    assert live.last_saved("scuc").case.start.isoformat() == "2026-07-01T23:30:00+05:30"
    assert live.last_saved("scuc").case.intervals[:2] == (30, 60)


def test_a_binding_start_is_not_withdrawn_when_the_need_passes(market, operator):
    outage = enter_outage(operator, market.unit("gas"), reason="Trip")
    market.advance(6)
    outage.delete()
    request_run(operator, market.workspace, "rtc")
    market.advance(14)
    assert market.output_mw()["turbine"] >= 20


def test_slow_units_belong_to_the_sre(db, quiet_plant, tmp_path):
    def change(grid):
        grid["resources"][3]["start_minutes"] = 120
        grid["intervals"] = [240, 60]
        grid["buses"][1]["load_mw"] = [200, 350]

    live = LiveMarket(small_grid(tmp_path, change))
    live.advance(15)
    start = Transition.objects.get(online=True)
    # Load climbs from 200 at 16:00 to 350 at 18:30, and passes the east's 270 MW between 17:00 and 18:00.
    assert (start.run.kind, f"{live.workspace.local(start.at):%H:%M}") == ("scuc", "17:00")
    assert None not in live.last_saved("rtc").case.resources[3].commitment


def test_scarcity_ahead_calls_for_an_sre_but_not_every_run(market, operator):
    market.advance(1)
    Run.objects.filter(kind="scuc").update(start=F("start") - timedelta(hours=2))
    for code in ("gas", "turbine"):
        enter_outage(operator, market.unit(code), reason="Trip")
    market.advance(15)
    assert [run.reason for run in market.runs("scuc")[2:]] == ["RTC sees scarcity ahead"]


def test_a_failed_dispatch_falls_back_on_the_advisory_schedule(db, quiet_plant, tmp_path):
    def rising(grid):
        grid["intervals"] = [2, 118]
        grid["buses"][1]["load_mw"] = [200, 260]

    live = LiveMarket(small_grid(tmp_path, rising))
    live.advance()
    live.worker.failing = {"rtd"}
    live.advance(10)
    posting = latest_posting(live.workspace)
    # The east's load rises by 1 MW a minute from 14:01, so gas was to reach 80 + 14 at 14:15.
    assert (posting.is_fallback, posting.source_interval, live.posted()["gas"]) == (True, 2, approx(94))
    assert live.standing_alarms() == ["RTD failed"]
    assert solver.replay(live.last_saved()).result.verified

    live.worker.failing = set()
    live.advance(5)
    assert (latest_posting(live.workspace).is_fallback, live.standing_alarms()) == (False, [])


def test_the_plant_holds_its_output_if_nothing_was_ever_published(db, quiet_plant):
    worker = InlineWorker()
    worker.failing = {"scuc", "rtc", "rtd"}
    live = LiveMarket(worker=worker)
    live.advance(6)
    assert not Posting.objects.exists()
    assert live.output_mw() == approx({"coal": 180, "wind": 40, "gas": 80, "turbine": 0})
    assert len(live.runs("scuc")) == 1


def test_stored_state_that_makes_no_case_costs_the_run_and_not_the_market(market):
    Bid.objects.filter(unit__code="gas").update(offer=[[50, 40], [150, 30]])
    market.advance(5)
    assert "resource 'gas': offer: price falls" in market.runs("rtd")[-1].error
    assert latest_posting(market.workspace).is_fallback


def test_a_run_is_recorded_whole_or_not_at_all(market, monkeypatch):
    def full_disk(*arguments):
        raise OSError("disk full")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="disk full"):
        patch.setattr("market.operations.conditions.of_dispatch", full_disk)
        market.advance(5)
    assert (minutes(market.runs("rtd")), Posting.objects.count()) == ([0], 1)
    market.advance()
    assert minutes(market.runs("rtd")) == [0, 5]


def test_a_restart_carries_on_as_if_nothing_had_happened(db):
    def history(workspace):
        readings = Reading.objects.filter(workspace=workspace).order_by("at").values_list("load_mw", "regulation_mw")
        return list(readings), list(
            Run.objects.filter(workspace=workspace).order_by("pk").values_list("kind", "start", "cost")
        )

    unbroken = LiveMarket()
    unbroken.advance(20)
    open_live(unbroken.source, START, fresh=True)
    for stretch in (7, 8, 5):
        restarted = LiveMarket()
        restarted.advance(stretch)
    assert restarted.workspace != unbroken.workspace
    assert history(restarted.workspace) == history(unbroken.workspace)


def test_another_system_shelves_the_live_market_and_it_can_be_resumed(market, tmp_path):
    other, is_new = open_live(Source(str(small_grid(tmp_path, lambda grid: grid.update(name="Other")))), START)
    assert is_new
    assert Workspace.objects.get(slug="live") == other
    assert open_live(Source(str(SMALL_GRID)), START) == (market.workspace, False)
    assert market.runs("rtd")


def test_the_market_runs_on_beside_an_sre_but_not_past_its_first_choice(db, quiet_plant):
    class SlowWorker:
        def submit(self, timeout_seconds, function, *arguments):
            self.answer, self.result = Future(), function(*arguments)
            return self.answer

    background = SlowWorker()
    live = LiveMarket(background=background)
    live.advance(1)
    while not live.loop.scheduler.must_wait():
        live.advance(1)
    # Begun at 14:01, it may change the schedule from 15:01 on.
    assert live.workspace.reached == START + timedelta(hours=1)
    assert len(live.runs("scuc")) == 1
    background.answer.set_result(background.result)
    live.advance()
    assert (len(live.runs("scuc")), live.loop.scheduler.must_wait()) == (2, False)
