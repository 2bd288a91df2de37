"""A bid from its submission to its acceptance."""

from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied, ValidationError

from market.bidding import uploads
from market.bidding.confirmation import answer
from market.bidding.statuses import Statuses
from market.models import Announcement, Bid, MarketDay, Proxy, Submission, Term, Transaction
from market.operations import store
from market.operations.bids import submit_bid
from market.operations.day_ahead import days
from market.operations.day_ahead.terms import enter_term
from market.operations.settings import change_settings
from market.operations.transactions import submit_transaction
from solver.formats.books import write_csv, write_workbook
from tests.markets import START

HOUR = timedelta(hours=1)
MIDNIGHT = START + 10 * HOUR


def status(live, submission):
    live.workspace.refresh_from_db()
    found, fresh = Statuses(live.workspace), Submission.objects.get(pk=submission.pk)
    return found.validation(fresh), found.day_ahead(fresh), found.real_time(fresh)


def run_market(live):
    live.advance(1)
    days.request_market(staff := live.account("staff"), live.workspace)
    live.advance()
    return staff


def day_ahead_price(bus="E"):
    return store.cached(MarketDay.objects.get().run).result.lmp[bus].tolist()[:24]


def test_a_bid_passes_is_evaluated_and_is_accepted_or_rejected(market):
    owner = market.account("participant", ["gas", "turbine"])
    gas, turbine = (
        submit_bid(owner, market.unit(code), offer=[[150, price]]).submission
        for code, price in (("gas", 50), ("turbine", 95))
    )
    assert status(market, gas) == ("Validation passed", "", "Evaluating")
    staff = run_market(market)
    assert status(market, gas)[1] == "Evaluating"
    days.post_market(staff, market.workspace)
    market.advance(4)
    assert (status(market, gas)[1:], status(market, turbine)[1:]) == (("Bid accepted",) * 2, ("Bid rejected",) * 2)
    assert Announcement.objects.get().text == "The day-ahead market for Thu 02 Jul 2026 is posted."


def test_a_refusal_is_kept_with_its_reason(market):
    with pytest.raises(ValidationError):
        submit_bid(market.account("participant", ["gas"]), market.unit("gas"), offer=[[100, 50]])
    failed = Submission.objects.get()
    assert (status(market, failed)[0], failed.by) == ("Validation failed", "participant-gas")
    assert failed.errors == ["gas: the offer ends at 100 MW, short of its 150 MW maximum."]


def test_an_expiring_bid_gives_way_to_the_standing_one_and_bids_close_until_reopened(market):
    owner, gas = market.account("participant", ["gas"]), market.unit("gas")
    submit_bid(owner, gas, offer=[[150, 60]], start=MIDNIGHT + HOUR, end=MIDNIGHT + 3 * HOUR)
    staff = run_market(market)
    submit_bid(owner, gas, offer=[[150, 30]], start=MIDNIGHT + 2 * HOUR)
    virtual = {"code": "V", "kind": "virtual_load", "at": "E", "mw": 5, "price": 9}
    with pytest.raises(ValidationError, match=r"closed for that time\. They are open from 03 Jul 00:00"):
        enter_term(owner, market.workspace, "bid", start=MIDNIGHT, **virtual)
    run_market(market)
    assert day_ahead_price()[:4] == [45, 60, 60, 45]
    days.reopen_bids(staff, market.workspace)
    run_market(market)
    assert day_ahead_price()[:4] == [45, 60, 30, 30]


def test_what_was_scheduled_day_ahead_may_not_be_raised(nyiso_market):
    live = nyiso_market
    owner, gas, staff = live.account("participant", ["gas"]), live.unit("gas"), run_market(live)
    above_80 = {"offer": [[80, 45], [200, 70]]}
    with pytest.raises(ValidationError, match="is being evaluated at 02 Jul 00:00"):
        submit_bid(owner, gas, **above_80)
    days.post_market(staff, live.workspace)
    submit_bid(owner, gas, **above_80)
    submit_bid(owner, gas, offer=[[200, 46]], end=MIDNIGHT)
    with pytest.raises(ValidationError, match=r"at 80.0 MW may not rise above \$45.00.*begin it at 03 Jul 00:00"):
        submit_bid(owner, gas, offer=[[79, 45], [200, 46]])
    with pytest.raises(ValidationError, match=r"minimum generation may not rise above \$900.00"):
        submit_bid(owner, gas, min_gen_cost=901, **above_80)


def test_a_transaction_waits_for_its_other_party_and_keeps_off_prohibited_paths(nyiso_market):
    live, (pjm, ne) = nyiso_market, Proxy.objects.order_by("pk")
    owner, other = (live.account("participant", [code]) for code in ("gas", "coal"))
    change_settings(
        live.account("staff"), live.workspace, "settlement", prohibited_paths=[["NE", "PJM"]], reason="Loop"
    )
    terms = {"category": "economic", "mw": 10, "price": 1}
    with pytest.raises(ValidationError, match="from NE to PJM is prohibited"):
        submit_transaction(owner, live.workspace, source=ne, sink=pjm, **terms)
    sent = submit_transaction(
        owner, live.workspace, source=pjm, sink=None, counterparty=other.participant, **terms
    ).submission
    live.advance(15)
    assert (status(live, sent)[0], live.last_saved("rtc").case.transactions) == ("Waiting confirmation", ())
    with pytest.raises(PermissionDenied):
        answer(owner, sent, is_confirmed=True)
    answer(other, sent, is_confirmed=True)
    live.advance(15)
    assert status(live, sent) == ("Validation passed", "", "Advisory accepted")


def test_a_change_takes_over_only_from_its_own_day(market):
    owner, deal = market.account("participant", ["gas"]), {"code": "C", "source": "W", "sink": "E"}
    enter_term(owner, market.workspace, "bilateral", mw=5, **deal)
    enter_term(owner, market.workspace, "bilateral", mw=7, start=MIDNIGHT + 24 * HOUR, **deal)
    run_market(market)
    assert store.cached(MarketDay.objects.get().run).result.day_ahead.bilateral_mw["C"].tolist()[:24] == [5] * 24


def test_the_template_comes_back_as_it_went(nyiso_market):
    owner = nyiso_market.account("participant", ["coal", "ten", "edrp"])
    tables = uploads.template(owner, nyiso_market.workspace)
    tables["Load bids"].append(["=V", "Virtual load", "EAST", "18:00 30; 20:00 0", 25])
    tables["Transactions"].append(["PJM", None, "Economic", 10, 20, "1 Jul 2026 5:00 PM"])
    tables["Contracts"].append(["C", "W", "E", 5, "no", 3])
    assert uploads.upload_bids(owner, nyiso_market.workspace, "bids.xlsx", write_workbook(tables)) == 5
    assert uploads.template(owner, nyiso_market.workspace)["Units"] == tables["Units"]
    assert Bid.objects.last().startup_cost == 200 and Transaction.objects.get().start == START + 3 * HOUR
    assert [(term.code, term.values["mw"]) for term in Term.objects.all()] == [
        ("=V", {"18:00": 30, "20:00": 0}),
        ("C", 5),
    ]


def test_an_upload_is_all_or_nothing_and_lists_every_error(market):
    owner, before = market.account("participant", ["gas", "turbine"]), Bid.objects.count()
    rows = [
        ["Unit", "MW 1", "Price 1", "From"],
        ["turbine", 100, 80],
        ["coal", 300, 1],
        ["gas", "x", "y"],
        ["gas", 90, 40],
    ]
    with pytest.raises(ValidationError) as refusal:
        uploads.upload_bids(owner, market.workspace, "b.csv", write_csv(rows))
    assert refusal.value.messages == [
        "b.csv: line 3: unit: you have no unit 'coal'",
        "b.csv: line 4: unit 'gas': mw_1: must be a number, not 'x'",
        "b.csv: line 4: unit 'gas': price_1: must be a number, not 'y'",
        "b.csv: line 5: unit 'gas': the offer ends at 90 MW, short of its 150 MW maximum.",
    ]
    assert (Bid.objects.count(), Submission.objects.get().errors) == (before, refusal.value.messages)
    uploads.upload_bids(owner, market.workspace, "b.csv", write_csv(rows[:2]))
    assert (Bid.objects.last().offer, Bid.objects.last().startup_cost) == ([[100, 80]], 200)


def test_the_order_of_rows_changes_nothing_and_an_expired_bid_is_not_revived(market):
    owner, gas = market.account("participant", ["gas"]), market.unit("gas")
    submit_bid(owner, gas, offer=[[150, 45]], max_mw=100, end=START + HOUR)
    rows = [
        ["unit", "mw_1", "price_1", "from"],
        ["gas", 150, 60, "2026-07-01 20:00"],
        ["gas", 150, 50, "2026-07-01 16:00"],
    ]
    uploads.upload_bids(owner, market.workspace, "b.csv", write_csv(rows))
    standing = [Bid.objects.standing(market.workspace, START + hours * HOUR).get(unit=gas) for hours in (3, 7)]
    assert [(bid.offer[0][1], bid.max_mw) for bid in standing] == [(50, None), (60, None)]


def test_a_firm_contract_cannot_be_got_out_of_by_making_it_non_firm(market):
    owner, deal = market.account("participant", ["gas"]), {"code": "C", "source": "W", "sink": "E", "mw": 5}
    enter_term(owner, market.workspace, "bilateral", **deal)
    with pytest.raises(ValidationError, match="stays firm"):
        enter_term(owner, market.workspace, "bilateral", firm=False, **deal)


def test_a_load_bid_is_for_whole_hours(market):
    virtual = {"code": "V", "kind": "virtual_load", "at": "E", "mw": 5, "price": 9}
    with pytest.raises(ValidationError, match="on the hour"):
        enter_term(market.account("participant"), market.workspace, "bid", end=MIDNIGHT + 1.25 * HOUR, **virtual)
