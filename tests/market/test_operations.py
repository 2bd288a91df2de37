from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from pytest import approx

from market.models import Alarm, AuditEntry, Bid, Outage, Override, ReserveRequirement, RunRequest
from market.operations.alarms import acknowledge, shelve
from market.operations.bids import submit_bid
from market.operations.clocks import set_clock
from market.operations.outages import change_outage, end_outage, enter_outage
from market.operations.overrides import clear_override, set_override
from market.operations.reserves import set_reserve_curve
from tests.markets import START


def at(minutes):
    return START + timedelta(minutes=minutes)


def test_an_override_is_obeyed_at_once_kept_and_cleared(market, operator):
    set_override(operator, market.unit("coal"), hdl_mw=150, ldl_mw=None, reason="Mill trouble")
    market.advance()
    assert market.posted() == approx({"coal": 150, "wind": 40, "gas": 110, "turbine": 0})
    market.advance(10)
    assert market.output_mw()["coal"] == approx(150)

    clear_override(operator, market.unit("coal"))
    market.advance()
    assert market.posted()["coal"] == approx(180)
    archived = Override.objects.get()
    assert (archived.original_hdl_mw, archived.hdl_mw, archived.cleared_by) == (300, 150, "operator")
    manual = {"hdl_mw": 150, "ldl_mw": None, "reason": "Mill trouble"}
    assert list(AuditEntry.objects.order_by("pk").values_list("before", "after")) == [({}, manual), (manual, {})]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"hdl_mw": 301}, "outside its emergency limits"),
        ({"ldl_mw": -1}, "outside its emergency limits"),
        ({"ldl_mw": 200}, "LDL 200 is above HDL 100"),
        ({"hdl_mw": None}, "give HDL, LDL or both"),
        ({"hdl_mw": float("nan")}, "finite"),
        ({"reason": " "}, "Give a reason"),
    ],
)
def test_a_bad_override_leaves_the_one_in_force(market, operator, change, words):
    set_override(operator, market.unit("coal"), hdl_mw=170, ldl_mw=None, reason="First")
    with pytest.raises(ValidationError, match=words):
        set_override(operator, market.unit("coal"), **{"hdl_mw": 100, "ldl_mw": None, "reason": "Second"} | change)
    assert list(Override.objects.values_list("hdl_mw", "cleared_at")) == [(170, None)]


def test_a_trip_is_dispatched_around_before_telemetry_shows_it(market, operator):
    enter_outage(operator, market.unit("wind"), reason="Trip")
    market.advance()
    assert market.posted() == approx({"coal": 220, "wind": 0, "gas": 80, "turbine": 0})
    market.advance(1)
    assert (market.output_mw()["wind"], market.standing_alarms()[-1]) == (0, "wind is out of service")


def test_a_planned_derate_is_met_on_time_and_ends_by_itself(market, operator):
    enter_outage(operator, market.unit("coal"), reason="Tube leak", start=at(10), end=at(20), available_mw=120)
    assert not RunRequest.objects.exists()
    market.advance(5)
    assert market.last_saved().result.basepoint_mw["coal"].tolist()[:5] == approx([170, 120, 120, 170, 180])


def test_a_branch_outage_changes_the_network_until_it_is_ended(market, operator):
    outage = enter_outage(operator, market.branch("WE2"), reason="Storm")
    market.advance()
    # The line that is left is held to its normal 100 MW; losing it too would split the grid.
    assert market.posted()["gas"] == approx(100)
    market.advance(5)
    end_outage(operator, outage)
    market.advance()
    assert (market.posted()["gas"], Outage.objects.get().end) == (approx(80), at(5))


def test_a_branch_derate_holds_after_contingencies_too(market, operator):
    enter_outage(operator, market.branch("WE1"), reason="Hot joint", available_mw=90)
    market.advance()
    assert market.posted()["gas"] == approx(110)


def test_an_outage_alarms_at_once_and_cannot_be_entered_twice(market, operator):
    enter_outage(operator, market.unit("wind"), reason="Trip", end=at(30))
    assert market.standing_alarms() == ["wind is out of service"]
    with pytest.raises(ValidationError, match="already has an outage"):
        enter_outage(operator, market.unit("wind"), reason="Again", start=at(29))
    enter_outage(operator, market.unit("wind"), reason="Afterwards", start=at(30))


def test_an_island_is_named_with_its_shortage(market, operator):
    for code in ("WE1", "WE2"):
        enter_outage(operator, market.branch(code), reason="Storm")
    market.advance()
    assert "Bus W is cut off" in market.standing_alarms()
    # The east's 200 MW, less the 150 that gas can make.
    assert (
        Alarm.objects.get(key="shortage").detail == "The dispatch is 50.0 MW short, most of it in the island of bus E."
    )


def test_an_outage_can_be_moved_until_it_begins(market, operator):
    outage = enter_outage(operator, market.unit("gas"), reason="Plan", start=at(60))
    change_outage(operator, outage, reason="Sooner", start=at(1), end=None, available_mw=100)
    market.advance(2)
    with pytest.raises(ValidationError, match="has begun"):
        change_outage(operator, outage, reason="Later", start=at(30), end=None, available_mw=100)
    assert list(Outage.objects.values_list("start", "reason")) == [(at(1), "Sooner")]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"start": at(30), "end": at(20)}, "the end must come after"),
        ({"available_mw": 150}, "less than 150 MW"),
        ({"end": START.replace(year=9999)}, "within 50 years"),
        ({"start": START.replace(year=2025)}, "long passed"),
    ],
)
def test_a_bad_outage_is_refused(market, operator, change, words):
    with pytest.raises(ValidationError, match=words):
        enter_outage(operator, market.unit("gas"), reason="Why", **change)
    assert not Outage.objects.exists()


def test_a_bid_sets_the_next_price_and_keeps_the_old_one_on_record(market):
    submit_bid(market.account("participant", ["gas"]), market.unit("gas"), offer=[[50, 30], [150, 60]])
    market.advance(5)
    assert market.posted("lmp")["E"] == approx(60)
    assert Bid.objects.filter(unit__code="gas").earliest("pk").offer == [[150, 45]]


@pytest.mark.parametrize(
    ("offer", "words"),
    [
        ([[50, 60], [150, 30]], "gas: offer: price falls from 60 to 30"),
        ([[100, 30]], "short of its 150 MW"),
        (None, "needs an offer"),
        ([[150, 10_001]], "within ±.10,000"),
        ([[mw, 30] for mw in range(100, 151)], "at most 50 pairs"),
    ],
)
def test_a_bad_bid_leaves_the_standing_one(market, offer, words):
    with pytest.raises(ValidationError, match=words):
        submit_bid(market.account("participant", ["gas"]), market.unit("gas"), offer=offer)
    assert Bid.objects.get(unit__code="gas").offer == [[150, 45]]


def test_a_participant_acts_only_on_its_own_units(market):
    owner = market.account("participant", ["gas"])
    with pytest.raises(PermissionDenied, match="another participant"):
        submit_bid(owner, market.unit("coal"), offer=[[300, 1]])
    with pytest.raises(PermissionDenied, match="another participant"):
        enter_outage(owner, market.unit("coal"), reason="Sabotage")
    with pytest.raises(PermissionDenied, match="not yours to change"):
        end_outage(owner, enter_outage(market.account("operator"), market.unit("gas"), reason="Ordered"))
    end_outage(owner, enter_outage(owner, market.unit("gas"), reason="Its own", available_mw=100))
    with pytest.raises(PermissionDenied, match="branch outages"):
        enter_outage(owner, market.branch("WE1"), reason="Sabotage")


def test_a_reserve_curve_prices_the_next_shortage(market):
    requirement, staff = ReserveRequirement.objects.get(), market.account("staff")
    with pytest.raises(ValidationError, match="last step"):
        set_reserve_curve(staff, requirement, mw=500, shortage_curve=[[100, 7]])
    set_reserve_curve(staff, requirement, mw=500, shortage_curve=[[100, 7], [None, 11]])
    market.advance(5)
    assert market.last_saved().result.reserve_price["regulation"].iloc[0].tolist() == approx([11, 11])


def test_a_standing_condition_is_one_alarm_which_closes_once_returned_and_acknowledged(market, operator):
    market.worker.failing = {"rtd"}
    market.advance(15)
    alarm = Alarm.objects.get()
    assert (alarm.raised_at, alarm.state(at(15))) == (at(5), "unacknowledged")

    market.worker.failing = set()
    market.advance(5)
    assert Alarm.objects.get().state(at(20)) == "returned"
    market.worker.failing = {"rtd"}
    market.advance(5)
    acknowledge(operator, alarm)
    assert Alarm.objects.open().get().state(at(25)) == "acknowledged"

    market.worker.failing = set()
    market.advance(5)
    spells = Alarm.objects.order_by("raised_at").values_list("raised_at", "returned_at", "acknowledged_at")
    assert list(spells) == [(at(5), at(20), at(25)), (at(25), at(30), at(25))] and not Alarm.objects.open()
    market.worker.failing = {"rtd"}
    market.advance(5)
    assert Alarm.objects.open().get().raised_at == at(35)


def test_a_shelved_alarm_comes_back_when_its_time_is_up(market, operator):
    market.worker.failing = {"rtd"}
    market.advance(5)
    shelve(operator, Alarm.objects.get(), timedelta(minutes=30))
    assert [Alarm.objects.needing_attention(at(minutes)).count() for minutes in (34, 36)] == [0, 1]


def test_an_acknowledged_alarm_that_worsens_asks_again(market, operator):
    for code in ("gas", "turbine"):
        enter_outage(operator, market.unit(code), reason="Plan", start=at(20))
    market.workspace.settings = {"transmission_curve": [[None, 50_000]]}
    market.workspace.save()
    market.advance(5)
    acknowledge(operator, Alarm.objects.get(title="Shortage ahead"))
    market.advance(15)
    assert Alarm.objects.get(title="Load is not being served").acknowledged_at is None


def test_the_clock_runs_at_its_speed_pauses_and_waits_for_the_market(market, operator, monkeypatch):
    wall = [START]
    for module in ("market.clock", "market.operations.clocks"):
        monkeypatch.setattr(f"{module}.wall_now", lambda: wall[0])

    def after(seconds):
        wall[0] += timedelta(seconds=seconds)
        return (market.workspace.clock.now() - START).total_seconds()

    set_clock(operator, market.workspace, speed=10)
    assert after(2) == 20
    set_clock(operator, market.workspace, paused=True)
    assert after(100) == 20
    set_clock(operator, market.workspace, paused=False)
    assert (after(3), after(3600)) == (50, 60)
    with pytest.raises(ValidationError, match="speed"):
        set_clock(operator, market.workspace, speed=float("nan"))
