"""Transactions: their windows, priorities, limits and ramps. Comments give the arithmetic."""

import pytest
from pytest import approx

from solver import CaseError
from tests.cases import first, nyiso, over_time, solved, unit

STEAM = unit("steam", 1000, 30)


def proxy(name="PJM", **more):
    return {"id": name, "buses": {"A": 1}} | more


def imported(name, mw, price=None, **more):
    return {"id": name, "source": "PJM", "mw": mw, "price": price} | more


def hour(*transactions, proxies=None, load_mw=500, units=(STEAM,), **more):
    """The RTC that posts at 13:15, without its last four intervals."""
    trade = {"proxies": proxies or [proxy()], "transactions": transactions}
    case = nyiso(load_mw, *units, start="2026-07-01T13:30:00-04:00", intervals=[15] * 6, **trade, **more)
    return solved(case, "rtc")


@pytest.mark.parametrize(
    ("start", "economic", "short_notice"),
    [
        ("13:30", "00BBBBaaaa", "BB00000000"),
        ("13:45", "00000aaaaa", "BBBBB00000"),
        ("14:00", "0000aaaaaa", "BBBB000000"),
        ("14:15", "000aaaaaaa", "BBB0000000"),
    ],
    ids=["RTC15", "RTC30", "RTC45", "RTC00"],
)
def test_what_each_rtc_schedules(start, economic, short_notice):
    """B is binding, a is advisory, and 0 is not this run's to schedule."""
    transactions = imported("economic", 10, 5), imported("short", 10, 5, category="short_notice")
    trade = {"proxies": [proxy()], "transactions": transactions}
    result = solved(nyiso(500, STEAM, start=f"2026-07-01T{start}:00-04:00", intervals=[15] * 10, **trade), "rtc")
    letters = (result.transaction_mw > 0).astype(int) + result.transaction_binding
    assert ["".join("0aB"[code] for code in letters[name]) for name in letters] == [economic, short_notice]


def test_a_full_interface_goes_to_the_classes_in_order():
    now = [0, 0, 40, 40, 40, 40]
    transactions = [
        imported("1", now, category="prescheduled_day_ahead"),
        imported("2", now, category="converted"),
        imported("3", now, category="prescheduled"),
        imported("4", now, -1000),
    ]
    taken = [
        hour(*transactions, proxies=[proxy(import_limit_mw=mw)]).transaction_mw.iloc[2].tolist()
        for mw in (30, 70, 110, 150)
    ]
    assert taken == [[30, 0, 0, 0], [40, 30, 0, 0], [40, 40, 30, 0], [40, 40, 40, 30]]


def test_short_notice_takes_only_what_is_left():
    firm, short = imported("firm", 80, 29, scheduled_mw=80), imported("short", 50, -500, category="short_notice")
    result = hour(firm, short, proxies=[proxy(import_limit_mw=100)])
    assert first(result.transaction_mw) == {"firm": 80, "short": 20}


def test_imports_exports_and_wheels_are_taken_if_the_price_is_right():
    places = [{"id": "A", "load_mw": 100}, {"id": "B", "load_mw": 300}]
    network = {"buses": places, "branches": [{"id": "AB", "from_bus": "A", "to_bus": "B", "x": 0.1, "limit_mw": 100}]}
    proxies = [proxy(), proxy("NE", buses={"B": 1})]
    bids = {
        "import": ({"source": "NE"}, 45, 55),
        "export": ({"sink": "PJM"}, 35, 25),
        "wheel": ({"source": "PJM", "sink": "NE"}, 25, 15),
    }
    transactions = [
        {"id": f"{name} at {price}", "mw": 10, "price": price} | path
        for name, (path, *prices) in bids.items()
        for price in prices
    ]
    result = hour(*transactions, proxies=proxies, units=[STEAM, unit("east", 500, 50, bus="B")], **network)
    # A is at $30 and B at $50, so the wheel's congestion costs $20.
    assert {name for name, mw in result.transaction_mw.iloc[2].items() if mw} == {
        "import at 45",
        "export at 35",
        "wheel at 25",
    }
    assert result.interval_cost[2] == approx((200 * 30 + 200 * 50 + 10 * (45 - 35 - 25)) / 4)


@pytest.mark.parametrize(("quarter_hourly", "mw"), [(False, [50] * 4), (True, [0, 0, 50, 50])])
def test_only_a_quarter_hourly_interface_changes_within_the_hour(quarter_hourly, mw):
    units = unit("cheap", 500, 20), unit("dear", 500, 80)
    # Over the hour the price averages $50.
    result = hour(
        imported("T", 50, 45),
        proxies=[proxy(quarter_hourly=quarter_hourly)],
        units=units,
        load_mw=[400] * 4 + [700] * 2,
    )
    assert result.transaction_mw["T"].tolist()[2:] == mw


def test_a_full_interface_lowers_its_proxys_price():
    result = hour(imported("T", 200, 12), proxies=[proxy(import_limit_mw=100, quarter_hourly=True)])
    assert (result.proxy_lmp["PJM"].tolist(), result.proxy_shadow_price["PJM"].iloc[2]) == (
        [30, 30, 12, 12, 12, 12],
        18,
    )


def test_interchange_ramps_limit_each_interface_and_their_sum():
    proxies = [proxy(ramp_mw=60), proxy("NE")]
    transactions = (
        imported("cheap", 200, 5, scheduled_mw=[20, 20, *[None] * 4]),
        imported("other", 200, 10, source="NE"),
    )
    result = hour(*transactions, proxies=proxies, settings={"interchange_ramp_mw": 100})
    assert result.transaction_mw.iloc[2].to_dict() == {"cheap": 80, "other": 40}
    assert (result.interchange_ramp_violation_mw, result.status) == ([0] * 6, "ok")


def test_the_interchange_ramp_gives_way_before_demand_does():
    result = hour(imported("T", 200, 5), proxies=[proxy(ramp_mw=60)], load_mw=[1000] * 2 + [1100] * 4)
    assert (result.interchange_ramp_violation_mw, result.shortage_mw) == ([0, 0, 40, 0, 0, 0], [0] * 6)


def test_rtd_holds_transactions_fixed_whatever_their_price():
    transactions = imported("dear", 50, 900, scheduled_mw=50), imported("cheap", 50, 1)
    result = solved(nyiso(500, STEAM, proxies=[proxy()], transactions=transactions))
    assert (first(result.transaction_mw), first(result.basepoint_mw)) == ({"cheap": 0, "dear": 50}, {"steam": 450})


def test_a_derate_says_how_much_to_cut_but_not_what():
    transactions = [imported(name, 70, 5, scheduled_mw=70) for name in "ab"]
    transactions.append({"id": "out", "sink": "PJM", "mw": 10, "price": 90, "scheduled_mw": 10})
    proxies = [proxy(import_limit_mw=[200, 100])]
    result = solved(nyiso(500, STEAM, intervals=[5, 5], proxies=proxies, transactions=transactions))
    assert (over_time(result.interchange_cut_mw), over_time(result.interchange_mw)) == (
        {"PJM": [0, 30]},
        {"PJM": [130, 100]},
    )
    assert (result.transaction_mw["a"].tolist(), result.basepoint_mw["steam"].tolist()) == ([70, 70], [370, 400])
    assert (result.status, result.notices) == (
        "violations",
        ["proxy PJM: up to 30 MW of imports must be cut to meet its limit"],
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"source": "PJN"}, r"source: unknown proxy 'PJN' \(did you mean 'PJM'"),
        ({"sink": "PJM"}, "two different ones"),
        ({"price": 1001}, "must lie within ±1000"),
        ({"price": None}, "price: is required"),
        ({"category": "converted"}, "bids none"),
        ({"scheduled_mw": [-1]}, "scheduled_mw: must not be negative"),
    ],
)
def test_a_transaction_that_makes_no_sense_is_refused(change, words):
    with pytest.raises(CaseError, match=f"transaction 'T'.*{words}"):
        nyiso(10, STEAM, proxies=[proxy()], transactions=[imported("T", 10, 5) | change])
