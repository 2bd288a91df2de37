from dataclasses import replace

import pytest

from tests.solver.verify.spoiling import edit, fired, in_both, make_case, solved, spoil, unit


def trading(proxy=None, transaction=None, intervals=(60,), load_mw=80, **fields):
    """A $20 import of up to 50 MW against a $30 unit."""
    proxies = [{"id": "P", "buses": {"A": 1}} | (proxy or {})]
    transactions = [{"id": "T", "source": "P", "mw": 50, "price": 20} | (transaction or {})]
    return make_case(load_mw, [unit("G", 30)], intervals, proxies=proxies, transactions=transactions, **fields)


def with_shadow_price(result, price, interval=0):
    return spoil(spoil(result, "proxy_shadow_price", "P", price, interval), "proxy_lmp", "P", 30 - price, interval)


@pytest.mark.parametrize(
    ("change", "checks"),
    [
        ({"scheduled_mw": 50}, set()),
        ({"scheduled_mw": 49}, {"transaction_fixed"}),
        ({"category": "short_notice"}, {"transaction_fixed"}),
        ({"mw": 49}, {"transaction_bid"}),
        ({"mw": 51}, {"transaction_deviation"}),
        ({"price": 21}, {"cost"}),
        ({"price": 31}, {"cost", "transaction_deviation"}),
        ({"category": "prescheduled", "price": None}, {"cost"}),
    ],
)
def test_a_transaction_keeps_to_its_bid(change, checks):
    assert fired(trading(transaction=change), solved(trading(), "rtc")) == checks


def test_a_dispatch_chooses_no_transaction():
    assert fired(trading(), replace(solved(trading(), "rtc"), run="rtd")) == {"transaction_fixed"}


def test_a_prescheduled_transaction_is_worth_its_priority_price():
    idle = solved(trading(transaction={"price": 900}), "rtc")
    assert fired(trading(transaction={"category": "converted", "price": None}), idle) == {"transaction_deviation"}


def test_an_export_takes_power_and_earns_its_price():
    export = {"source": None, "sink": "P", "price": 40, "mw": 10}
    result = solved(trading(transaction=export), "rtc")
    assert result.cost == 90 * 30 - 10 * 40
    assert fired(trading(transaction={"price": 40, "mw": 10}), result) >= {"balance", "cost", "interchange_net"}


@pytest.mark.parametrize(
    ("start", "is_one_block"), [("14:00:00Z", True), ("14:45:00Z", False), ("14:15:00+05:30", True)]
)
def test_an_hourly_proxy_takes_the_same_mw_throughout_a_clock_hour(start, is_one_block):
    case = trading({"quarter_hourly": True}, {"price": [20, 40]}, [15, 15], start=f"2026-07-01T{start}")
    checks = fired(edit(case, "proxies", "P", quarter_hourly=False), solved(case, "rtc"))
    assert checks == ({"transaction_block"} if is_one_block else set())


@pytest.mark.parametrize(("prices", "checks"), [([50, 20], set()), ([50, 19], {"transaction_deviation"})])
def test_a_block_is_judged_over_its_whole_length(prices, checks):
    # Ten minutes at a loss of $20 cancel twenty at a gain of $10.
    idle = solved(trading(transaction={"price": 90}, intervals=[10, 20]), "rtc")
    assert fired(trading(transaction={"price": prices}, intervals=[10, 20]), idle) == checks


def test_the_net_keeps_within_its_limit():
    assert fired(trading({"import_limit_mw": 49}), solved(trading(), "rtc")) == {"interchange_limit"}


def test_fixed_transactions_beyond_a_limit_are_cut():
    case = trading({"import_limit_mw": 40}, {"scheduled_mw": 50})
    result = solved(case)
    assert fired(case, spoil(result, "interchange_cut_mw", "P", 0)) == {"interchange_cut"}
    assert fired(case, spoil(result, "interchange_mw", "P", 50)) == {"interchange_net"}
    assert fired(case, replace(result, status="ok")) == {"status"}


def test_a_fixed_export_may_be_short_and_no_more():
    case = trading(transaction={"source": None, "sink": "P", "scheduled_mw": 10}, load_mw=0).replace(resources=[])
    result = solved(case)
    assert result.shortage_mw == [10]
    assert "shortage_limit" in fired(case, in_both(result, lambda r: spoil(r, "imbalance_mw", "A", 11)))


@pytest.mark.parametrize(
    ("case", "is_over"),
    [
        (trading({"initial_mw": 0, "ramp_mw": 49}), True),
        (trading({"initial_mw": 100}, settings={"interchange_ramp_mw": 49}), True),
        (trading({"ramp_mw": 49}), False),
        (trading({"initial_mw": 0, "ramp_mw": 49}, {"scheduled_mw": 50}), False),
    ],
    ids=["proxy", "system", "no initial_mw", "nothing open"],
)
def test_a_change_beyond_a_ramp_is_reported(case, is_over):
    assert ("interchange_ramp" in fired(case, solved(trading(), "rtc"))) == is_over


def test_a_ramp_violation_pays_once_and_sets_the_price():
    # $2 for each MW is $8/MWh over a quarter hour, which the import's $10 margin covers.
    case = trading({"initial_mw": 0, "ramp_mw": 20}, intervals=[15], settings={"interchange_ramp_penalty": 2})
    result = solved(case, "rtc")
    assert fired(case, replace(with_shadow_price(result, 8), penalty_cost=60)) == set()
    assert fired(case, replace(result, penalty_cost=15, status="ok")) == {"penalty_cost", "status"}
    assert fired(case, with_shadow_price(result, 7)) == {"proxy_shadow_price"}


@pytest.mark.parametrize("name", ["proxy_lmp", "proxy_lmp_loss"])
def test_a_proxy_has_the_price_of_its_buses(name):
    assert fired(trading(), spoil(solved(trading()), name, "P", 1)) == {"proxy_price"}


@pytest.mark.parametrize(
    ("proxy", "price", "checks"),
    [
        ({}, 5, {"proxy_shadow_price"}),
        ({"import_limit_mw": 50}, 5, set()),
        ({"import_limit_mw": 50}, -5, {"proxy_shadow_price"}),
        ({"import_limit_mw": 40}, 9, {"transaction_deviation"}),
        ({"initial_mw": 0, "ramp_mw": 50}, 5, set()),
        ({"initial_mw": 100, "ramp_mw": 50}, 5, {"proxy_shadow_price"}),
    ],
)
def test_only_a_limit_in_use_takes_something_off_a_proxy_price(proxy, price, checks):
    assert fired(trading(proxy), with_shadow_price(solved(trading(proxy), "rtc"), price)) == checks


def test_a_ramp_adds_to_one_price_what_it_takes_off_the_next():
    # Each MW at a loss of $5 lets in one more at a gain of $10, until the second hour is full.
    case = trading({"ramp_mw": 20}, {"price": [35, 20]}, [60, 60])
    result = solved(case, "rtc")
    assert result.proxy_shadow_price["P"].tolist() == pytest.approx([-5, 5])
    assert fired(case, with_shadow_price(result, 6, interval=1)) == {"proxy_shadow_price"}


def windows(category):
    """RTC posts at a quarter past two. Its intervals lie in this hour, the next and the one after."""
    fields = {"rules": "nyiso", "start": "2026-07-01T14:30:00Z"}
    return trading(transaction={"category": category}, intervals=[30, 60, 60], **fields)


@pytest.mark.parametrize(
    ("category", "other", "mw", "binding"),
    [("economic", "short_notice", [0, 50, 50], [0, 1, 0]), ("short_notice", "economic", [50, 0, 0], [1, 0, 0])],
)
def test_rtc_has_its_windows(category, other, mw, binding):
    result = solved(windows(category), "rtc")
    assert (result.transaction_mw["T"].tolist(), result.transaction_binding["T"].tolist()) == (mw, binding)
    assert fired(windows(other), result) >= {"transaction_fixed", "transaction_binding"}
    assert fired(windows(category), spoil(result, "transaction_binding", "T", 1, 2)) == {"transaction_binding"}
