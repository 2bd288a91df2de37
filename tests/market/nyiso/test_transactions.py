"""Transactions from bid to flow: the documents' two timelines, checkout, short notice and cuts."""

from datetime import datetime, timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from pytest import approx

from market.models import Award, Posting, Proxy, Reading, Transaction, Workspace
from market.operations import awards
from market.operations.postings import latest_posting
from market.operations.transactions import submit_transaction, withdraw_transaction
from tests.markets import SMALL_NYISO, LiveMarket


def at(clock):
    return datetime.fromisoformat(f"2026-07-01T{clock}-04:00")


@pytest.fixture
def market(db, quiet_plant):
    live = LiveMarket(SMALL_NYISO, start=at("12:45"))
    live.advance()
    return live


def until(market, clock):
    market.advance((at(clock) - market.workspace.reached).seconds // 60)


def bid(market, source="PJM", **terms):
    terms = {"sink": None, "category": "economic", "mw": 100, "price": 10} | terms
    proxy = Proxy.objects.get(code=source)
    return submit_transaction(market.account("participant"), market.workspace, source=proxy, **terms)


def seen_by_rtc(market, transaction):
    """The quarter hours in which the last RTC had it, and whether that run scheduled it or took it as given."""
    saved = market.last_saved("rtc")
    if transaction.code not in saved.result.transaction_mw:
        return None
    mw = saved.result.transaction_mw[transaction.code]
    (item,) = (item for item in saved.case.transactions if item.id == transaction.code)
    verb = (
        "reaffirms"
        if any(item.scheduled_mw)
        else "schedules"
        if saved.result.transaction_binding.any(axis=None)
        else "advises"
    )
    flowing = mw[mw == 100].index.tz_convert("America/New_York")
    return f"{verb} {flowing[0]:%H:%M} to {flowing[-1]:%H:%M}"


@pytest.mark.parametrize(
    ("terms", "at_13_15"),
    [
        ({"category": "prescheduled", "price": None}, "checked out"),
        ({"category": "economic", "price": 10}, "scheduled"),
    ],
    ids=["example 1, pre-scheduled", "example 2, economic"],
)
@pytest.mark.long
def test_the_timeline_of_a_100_mw_import_from_14_to_15(market, terms, at_13_15):
    transaction = bid(market, start=at("14:00"), end=at("15:00"), **terms)
    told, states = {}, {}
    for clock in ("13:00", "13:15", "13:30", "13:45", "14:00", "14:15", "14:30", "14:45"):
        until(market, clock)
        told[clock], states[clock] = (
            seen_by_rtc(market, transaction),
            {award.state for award in transaction.awards.all()},
        )
    # Each names the first and the last quarter hour.
    assert told == {
        "13:00": "advises 14:00 to 14:45",
        "13:15": "schedules 14:00 to 14:45",
        "13:30": "reaffirms 14:00 to 14:45",
        "13:45": "reaffirms 14:00 to 14:45",
        "14:00": "reaffirms 14:15 to 14:45",
        "14:15": "reaffirms 14:30 to 14:45",
        "14:30": "reaffirms 14:45 to 14:45",
        "14:45": None,
    }
    assert [states[clock] for clock in ("13:00", "13:15", "13:30")] == [{"advisory"}, {at_13_15}, {"checked out"}]
    assert latest_posting(market.workspace).interchange_mw == 100
    reading = Reading.objects.latest("at")
    assert (reading.generation_mw, reading.ace_mw) == approx((330, 0))


def test_an_import_whose_price_is_not_right_is_not_scheduled(market):
    transaction = bid(market, price=46)
    until(market, "13:15")
    assert set(transaction.awards.values_list("state", "mw")) == {("scheduled", 0)}


@pytest.mark.long
def test_a_checkout_can_only_follow_scheduling_and_only_lower_it(market, operator):
    transaction = bid(market, mw=40)
    until(market, "13:00")
    with pytest.raises(ValidationError, match="no schedule awaiting checkout"):
        awards.check_out(operator, transaction, mw=40)
    until(market, "13:15")
    with pytest.raises(ValidationError, match=r"between 0 and the 40\.0 scheduled"):
        awards.check_out(operator, transaction, mw=41)
    awards.check_out(operator, transaction, mw=25)
    until(market, "14:10")
    assert latest_posting(market.workspace).interchange_mw == 25


@pytest.mark.long
def test_short_notice_flows_from_the_next_rtcs_first_quarter_hour(market):
    transaction = bid(market, "NE", category="short_notice", mw=30, end=at("13:45"))
    until(market, "13:00")
    assert [(a.start, a.mw, a.state) for a in transaction.awards.order_by("start")] == [
        (at(clock), 30, "scheduled") for clock in ("13:15", "13:30")
    ]
    until(market, "13:55")
    # It takes a quarter hour to arrive and another to leave, so gas, which has 15 MW in five minutes, can follow.
    postings = Posting.objects.filter(start__gte=at("13:10")).order_by("start")
    assert [posting.interchange_mw for posting in postings] == [0, 10, 20, *[30] * 4, 20, 10, 0]
    assert not any(posting.shortage_mw for posting in postings)


@pytest.mark.long
def test_a_derate_asks_for_a_cut_and_the_operator_chooses(market, operator):
    first, second = bid(market, "NE", category="short_notice", mw=20), bid(market, "NE", category="short_notice", mw=25)
    until(market, "13:31")
    awards.derate(operator, Proxy.objects.get(code="NE"), import_mw=35, export_mw=None, reason="Line out")
    market.advance()
    assert "Cut 10 MW of imports at NE" in market.standing_alarms()
    assert (latest_posting(market.workspace).interchange_mw, first.awards.filter(mw=20).count()) == (35, 4)

    awards.cut(operator, second, mw=15, reason="Last in")
    market.advance()
    assert market.standing_alarms() == []
    assert market.last_saved().result.transaction_mw.iloc[0].to_dict() == {first.code: 20, second.code: 15}


def test_advisory_schedules_bind_if_their_evaluation_fails(market):
    transaction = bid(market, mw=40)
    until(market, "13:00")
    market.worker.failing.add("rtc")
    until(market, "13:15")
    assert set(transaction.awards.values_list("state", "mw")) == {("scheduled", 40)}


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"start": at("13:00")}, "bids have closed for that time. The earliest start is 14:00"),
        ({"start": at("14:15")}, "must start on the hour"),
        ({"mw": {"14:00": 10, "14:30": 20}}, "only on the hour, not at 14:30"),
        ({"start": at("15:00"), "end": at("14:00")}, "the end must come after"),
        ({"price": 1001}, "within ±.1,000"),
        ({"category": "prescheduled"}, "bids none"),
        ({"category": "converted", "price": None}, "pre-scheduled, economic or short-notice"),
        ({"mw": {"03:00": 10, "04:00": 0}}, "more than 0 MW"),
        ({"mw": 5000}, "could ever be scheduled at PJM"),
    ],
)
def test_a_bad_bid_is_refused(market, terms, words):
    with pytest.raises(ValidationError, match=words):
        bid(market, **terms)
    assert not Transaction.objects.exists()


def test_a_withdrawal_spares_what_is_locked_and_is_the_owners_alone(market):
    transaction = bid(market, "NE", mw={"14:00": 10, "14:30": 20}, end=at("17:00"))
    until(market, "13:00")
    with pytest.raises(PermissionDenied):
        withdraw_transaction(market.account("participant", ["gas"]), transaction)
    assert withdraw_transaction(market.account("participant"), transaction) == at("15:00")
    until(market, "13:15")
    assert list(Award.objects.order_by("start").values_list("mw", flat=True)) == [10, 10, 20, 20]


def test_short_notice_can_join_an_hourly_interface_late_in_the_hour(market):
    transaction = bid(market, category="short_notice", mw=30, start=at("13:45"))
    until(market, "13:00")
    assert list(transaction.awards.values_list("start", "mw")) == [(at("13:45"), 30)]


def test_both_hours_are_scheduled_when_the_clocks_go_back(db):
    live = LiveMarket(SMALL_NYISO, start=datetime.fromisoformat("2026-11-01T00:15-04:00"))
    Workspace.objects.update(timezone="America/New_York")
    start = datetime.fromisoformat("2026-11-01T01:00-04:00")
    transaction = bid(live, mw=10, start=start + timedelta(hours=3))
    Transaction.objects.update(start=start, end=start + timedelta(hours=2))
    live.advance()
    assert sorted(transaction.awards.values_list("start", flat=True))[:6] == [
        start + timedelta(minutes=15 * n) for n in range(6)
    ]
