"""The day-ahead market in a live one. The small grid's day begins at 04:00 UTC."""

from concurrent.futures import Future
from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from pytest import approx

from market.models import Alarm, ContractHour, LongStart, MarketDay, Term, Transition, Workspace
from market.operations import store
from market.operations.day_ahead import days, non_firm, outlook
from market.operations.day_ahead.terms import enter_term, withdraw_term
from market.operations.outages import enter_outage
from market.operations.overrides import set_override
from market.operations.triggers import request_run
from tests.markets import SMALL_ERCOT, SMALL_NYISO, START, InlineWorker, LiveMarket, small_grid

Kind, HOUR = Term.Kind, timedelta(hours=1)
MIDNIGHT = datetime(2026, 7, 2, 4, tzinfo=UTC)
STEAM = {"id": "steam", "bus": "E", "min_mw": 20, "max_mw": 100, "offer": [[100, 60]], "online": False, "initial_mw": 0}


def with_steam(tmp_path, start=START, **terms):
    """It is never economic."""
    path = small_grid(tmp_path, lambda grid: grid["resources"].append(STEAM | {"start_minutes": 120} | terms))
    live = LiveMarket(path, start=start)
    live.advance(1)
    return live


def run_market(live, *, post=False):
    days.request_market(staff := live.account("staff"), live.workspace)
    live.advance()
    if post:
        days.post_market(staff, live.workspace)
    return store.cached(MarketDay.objects.get().run)


def changes(code):
    return [(t.at, t.online) for t in Transition.objects.filter(unit__code=code, done=False).order_by("at")]


def test_it_runs_at_the_close_of_bids_and_posts_by_itself_after_review(db):
    live = LiveMarket(start=MIDNIGHT - 19 * HOUR - timedelta(minutes=3))
    Workspace.objects.update(settings={"day_ahead_post_hour": 5})
    live.advance(2)
    assert not MarketDay.objects.exists()
    live.advance(1)
    day = MarketDay.objects.get()
    assert (day.state, day.start, day.posts_at) == ("solved", MIDNIGHT, MIDNIGHT - 18 * HOUR)
    saved = store.cached(day.run)
    assert (saved.case.day_ahead.notice_minutes, saved.result.zone_lmp.iloc[0].to_dict()) == (
        18 * 60,
        {"EAST": 45, "WEST": 20},
    )
    MarketDay.objects.update(posts_at=live.workspace.reached + timedelta(minutes=1))
    live.advance(1)
    assert MarketDay.objects.get().state == "posted"
    with pytest.raises(ValidationError, match="posted already"):
        days.request_market(live.account("staff"), live.workspace)


@pytest.mark.parametrize(("before", "hours"), [((2026, 3, 7), 23), ((2026, 10, 31), 25)])
def test_a_day_on_which_the_clocks_change(db, before, hours):
    live = LiveMarket(start=datetime(*before, 18, tzinfo=UTC))
    Workspace.objects.update(timezone="America/New_York")
    live.advance(1)
    saved = run_market(live)
    assert (saved.case.day_ahead.market_intervals, live.workspace.local(saved.result.lmp.index[hours]).hour) == (
        hours,
        0,
    )


@pytest.mark.parametrize("path", [SMALL_NYISO, SMALL_ERCOT], ids=["nyiso", "ercot"])
def test_it_runs_under_the_other_rules(db, path):
    (live := LiveMarket(path)).advance(1)
    assert run_market(live, post=True).result.verified


def test_posting_schedules_its_starts_and_an_sre_takes_none_back(db, tmp_path):
    live = with_steam(tmp_path)
    operator = live.account("operator")
    request = enter_term(
        operator,
        live.workspace,
        Kind.REQUEST,
        code="steam",
        start=MIDNIGHT + 7 * HOUR,
        end=MIDNIGHT + 9 * HOUR,
        reason="Voltage",
    )
    assert run_market(live).result.day_ahead.reliability_online["steam"].sum() == 2 and changes("steam") == []
    days.post_market(operator, live.workspace)
    assert changes("steam") == [(MIDNIGHT + 7 * HOUR, True), (MIDNIGHT + 9 * HOUR, False)]
    withdraw_term(operator, request)
    live.advance()
    assert (live.runs("scuc")[-1].reason, changes("steam")) == (
        "Reliability request steam",
        [(MIDNIGHT + 7 * HOUR, True), (MIDNIGHT + 9 * HOUR, False)],
    )


def test_a_request_for_today_gets_a_supplemental_evaluation(db, tmp_path):
    live = with_steam(tmp_path)
    enter_term(
        live.account("operator"),
        live.workspace,
        Kind.REQUEST,
        code="steam",
        start=START + 4 * HOUR,
        end=START + 6 * HOUR,
        reason="Voltage",
    )
    live.advance()
    assert changes("steam") == [(START + 4 * HOUR, True), (START + 6 * HOUR, False)]


def test_a_unit_whose_day_has_changed_since_the_run_is_left_to_an_sre(db, tmp_path):
    live = with_steam(tmp_path, offer=[[100, 10]], online=True, initial_mw=100, min_down_minutes=1200)
    assert run_market(live).result.online["steam"].all()
    operator = live.account("operator")
    enter_outage(operator, live.unit("steam"), reason="Trip", end=START + HOUR)
    live.advance()
    days.post_market(operator, live.workspace)
    live.advance()
    # Down for 20 hours from 14:01, and then on the hour.
    assert changes("steam") == [(START + 21 * HOUR, True)]


def test_a_failed_or_aborted_market_posts_nothing_and_can_be_run_again(db):
    class SlowWorker(InlineWorker):
        def submit(self, *job):
            self.answer, self.solved = Future(), super().submit(*job)
            return self.answer

    live = LiveMarket(day_ahead=(slow := SlowWorker()))
    live.advance(1)
    staff, slow.progress = live.account("staff"), ("1A", 0.25)
    live.advance(1)
    assert list(MarketDay.objects.values_list("state", "pass_name", "gap")) == [("running", "1A", 0.25)]
    days.abort_market(staff, live.workspace)
    live.advance(1)
    assert (MarketDay.objects.get().state, live.runs("scuc")[-1].status) == ("aborted", "aborted")
    with pytest.raises(ValidationError, match="not awaiting review"):
        days.post_market(staff, live.workspace)
    days.request_market(staff, live.workspace)
    live.advance()
    slow.answer.set_result(slow.solved.result())
    live.advance()
    assert (MarketDay.objects.get().state, live.standing_alarms()) == ("solved", [])


def test_bids_and_references_reach_the_market(market):
    market.advance(1)
    trader, staff = market.account("participant", ["gas"]), market.account("staff")
    enter_term(
        trader,
        market.workspace,
        Kind.BID,
        code="Evening",
        kind="virtual_load",
        at="WEST",
        mw={"18:00": 30, "20:00": 0},
        price=25,
    )
    enter_term(staff, market.workspace, Kind.REFERENCE, code="gas", offer=[[150, 10]], reason="Fuel index")
    # Its bid lifts the price from $20 to $45: by less than 200%, but by more than this area allows.
    area = {"code": "East", "zones": ["EAST"], "conduct_dollars": 9, "impact_dollars": 9}
    enter_term(staff, market.workspace, Kind.AREA, **area, reason="One line in")
    result = run_market(market).result
    assert result.basepoint_mw["Evening"].tolist()[17:21] == [0, -30, -30, 0]
    assert (list(result.day_ahead.mitigated), result.lmp["E"].iloc[0]) == (["gas"], 20)


@pytest.mark.parametrize(
    ("kind", "terms", "words"),
    [
        (Kind.BID, {"kind": "virtual_load", "at": "WETS", "mw": 5, "price": 9}, "Mine: at: unknown bus or zone 'WETS'"),
        (Kind.BID, {"kind": "virtual_load", "at": "W", "mw": -5, "price": 9}, "bid Mine: mw: must not be negative"),
        (Kind.BILATERAL, {"source": "W", "sink": "W", "mw": 5}, "Mine: source and sink are both 'W'"),
        (Kind.BID, {"kind": "virtual_load", "at": "W", "mw": {"07:30": 5}, "price": 9}, "only on the hour"),
        (Kind.BILATERAL, {"source": "W", "sink": "E", "mw": -5, "start": MIDNIGHT + 99 * HOUR}, "must not be negative"),
        (Kind.NOTIFICATION, {"curve": [[0, 60]]}, "You have no unit"),
    ],
)
def test_a_bad_input_is_refused_and_not_stored(market, kind, terms, words):
    code = "turbine" if kind == Kind.NOTIFICATION else "Mine"
    with pytest.raises(ValidationError, match=words):
        enter_term(market.account("participant", ["gas"]), market.workspace, kind, code=code, **terms)
    assert not Term.objects.exists()


def test_an_input_is_its_owners_alone(market):
    one, other = (market.account("participant", [code]) for code in ("gas", "coal"))
    contract = {"code": "Deal", "source": "W", "sink": "E", "mw": 5}
    term = enter_term(one, market.workspace, Kind.BILATERAL, **contract)
    with pytest.raises(ValidationError, match="is taken"):
        enter_term(other, market.workspace, Kind.BILATERAL, **contract)
    with pytest.raises(PermissionDenied):
        withdraw_term(other, term)


def test_a_non_firm_import_is_selected_after_rtc_confirmed_and_curtailed(db, quiet_plant, tmp_path):
    def uncongested(grid):
        grid["resources"][2] |= {"offer": [[150, 10]], "initial_mw": 150}
        grid["resources"][0] |= {"initial_mw": 110}
        grid["proxies"] = [{"id": "N", "buses": {"W": 1}, "import_limit_mw": 12}]

    live = LiveMarket(small_grid(tmp_path, uncongested), start=START + timedelta(minutes=55))
    operator, trader = live.account("operator"), live.account("participant", ["gas"])
    live.advance()
    enter_term(trader, live.workspace, Kind.BILATERAL, code="Spot", source="N", sink="E", mw=20, firm=False)
    request_run(operator, live.workspace, "rtc")
    live.advance()
    assert list(ContractHour.objects.values_list("start", "mw", "state")) == [(START + HOUR, 12, "advisory accepted")]
    non_firm.confirm(operator, live.workspace)
    live.advance(5)
    assert live.posted("interchange_mw") == {"N": 12}
    set_override(operator, live.unit("gas"), hdl_mw=70, ldl_mw=None, reason="Congests the lines")
    live.advance(11)
    assert (ContractHour.objects.get(start=START + HOUR).state, live.posted("interchange_mw")) == (
        "curtailed",
        {"N": 0},
    )


def test_a_long_start_is_ordered_in_time_for_a_deficiency_and_aborted_when_that_goes(db, tmp_path):
    live = with_steam(tmp_path, start_minutes=48 * 60, startup_cost=4_800)
    operator, workspace = live.account("operator"), live.workspace

    def surplus_mw():
        week = outlook.assess(workspace, live.source.series)
        return [round(outlook.surplus_mw(day, outlook.under_way(workspace))) for day in week]

    # 300 + 40 + 150 + 90% of 100, less 300 of load and 10 of regulation.
    assert surplus_mw() == [270] * 7
    outage = enter_outage(
        operator, live.unit("coal"), start=MIDNIGHT + 48 * HOUR, end=MIDNIGHT + 72 * HOUR, reason="Test"
    )
    assert surplus_mw()[1:4] == [270, -30, 270]
    outlook.evaluate_now(operator, workspace)
    live.advance()
    assert (surplus_mw()[2], changes("steam")) == (70, [(START + 49 * HOUR, True)])

    type(outage).objects.update(cancelled=True)
    Workspace.objects.update(reached=workspace.reached + 12 * HOUR)
    outlook.evaluate_now(operator, workspace)
    assert (changes("steam"), LongStart.objects.get().accrued(MIDNIGHT + 99 * HOUR)) == (
        [],
        approx(4_800 * 720 / 2_939),
    )


def test_a_deficiency_that_nothing_can_cover_is_an_alarm(market, operator):
    enter_outage(operator, market.unit("coal"), start=MIDNIGHT + 120 * HOUR, end=MIDNIGHT + 121 * HOUR, reason="Test")
    outlook.evaluate_now(operator, market.workspace)
    assert Alarm.objects.get(source="outlook").detail == "30 MW on Tue 07 Jul at 00:00"


def test_a_long_start_stands_on_the_day_that_it_is_for(db, tmp_path):
    live = with_steam(tmp_path, start_minutes=30 * 60)
    order = {"began_at": START - 28 * HOUR, "ready_at": START + 2 * HOUR, "startup_cost": 1}
    LongStart.objects.create(workspace=live.workspace, unit=live.unit("steam"), **order)
    outlook.evaluate_now(live.account("operator"), live.workspace)
    assert LongStart.objects.get().aborted_at is None


def test_requests_add_up_and_rtc_starts_a_requested_turbine(market, operator):
    for hours in (1, 20):
        span = {"start": START + hours * HOUR, "end": START + (hours + 1) * HOUR}
        enter_term(operator, market.workspace, Kind.REQUEST, code="turbine", reason="Voltage", **span)
    request_run(operator, market.workspace, "rtc")
    market.advance()
    assert changes("turbine") == [(START + HOUR, True), (START + 2 * HOUR, False)]


def test_standing_imports_are_not_ramped_up_from_nothing_at_midnight(db, tmp_path):
    def importing(grid):
        grid["proxies"] = [{"id": "N", "buses": {"W": 1}, "ramp_mw": 20}]
        grid["transactions"] = [{"id": "T", "source": "N", "category": "prescheduled", "mw": 60}]

    (live := LiveMarket(small_grid(tmp_path, importing))).advance(1)
    assert run_market(live).result.transaction_mw["T"].tolist()[:2] == [60, 60]
