"""What a day-ahead commitment is held to."""

import pytest

from solver.rules import findings_of
from solver.rules.day_ahead.outlook import Assessment, Candidate, long_starts
from tests.cases import buses, line, unit
from tests.solver.day_ahead.cases import cleared, day, hourly, steam

DEAR = unit("dear", 200, 100)


def hours_on(resource, load_mw=(50, 50, 50, 50), **inputs):
    return cleared(day(list(load_mw), DEAR, resource, **inputs)).online[resource["id"]].tolist()


def test_notice_runs_from_posting():
    # Told 13 hours before the day, a unit that needs 15 is there for its third hour.
    assert hours_on(steam("coal", 100, 10, start_minutes=900)) == [0, 0, 1, 1]


def test_a_curve_by_time_down_replaces_the_notification_time():
    # Down for 10 hours at posting, it needs 14.
    coal, curve = steam("coal", 100, 10, start_minutes=2000, minutes_in_state=780 + 600), [[0, 240], [1200, 1440]]
    assert hours_on(coal, notification_curves={"coal": curve}) == [0, 1, 1, 1]


def test_a_unit_that_comes_down_after_posting_needs_no_notice():
    assert hours_on(steam("coal", 100, 10, start_minutes=2000, minutes_in_state=120)) == [1, 1, 1, 1]


@pytest.mark.parametrize(("carries", "online"), [(True, [0, 0, 1, 1]), (False, [1, 1, 1, 1])])
def test_down_time_is_carried_across_midnight_unless_set_otherwise(carries, online):
    coal = steam("coal", 100, 10, minutes_in_state=60, min_down_minutes=180)
    assert hours_on(coal, more={"settings": {"carry_run_times": carries}}) == online


@pytest.mark.parametrize(("most", "online"), [(2, [1, 0, 1, 0]), (1, [1, 1, 1, 0]), (0, [1, 1, 1, 1])])
def test_stops_are_limited(most, online):
    # It is wanted only where base falls short, and idling costs more in the last hour.
    fleet = unit("base", 100, 10), steam("gas", 100, 30, min_gen_cost=[600, 600, 600, 700]), DEAR
    the_case = day([180, 90, 180, 90], *fleet, most_stops={"gas": most})
    assert (result := cleared(the_case)).online["gas"].tolist() == online
    stricter = day([180, 90, 180, 90], *fleet, most_stops={"gas": 0})
    assert [finding.check for finding in findings_of(stricter, result)] == ["most_stops"] * (most > 0)


def test_a_stop_for_an_outage_is_not_counted():
    assert hours_on(steam("coal", 100, 10, commitment=[None, 0, None, None]), most_stops={"coal": 0}) == [1, 0, 1, 1]


def test_a_requested_unit_is_a_reliability_unit_only_where_it_is_not_economic():
    fleet = unit("base", 100, 10), steam("gas", 100, 30), steam("slow", 50, 90, start_minutes=5000), DEAR
    result = cleared(day([180, 90], *fleet, reliability_requests={"gas": True, "slow": [False, True]}))
    assert hourly(result.day_ahead.reliability_online) == {"gas": [0, 1], "slow": [0, 1]}
    assert "1R" not in cleared(day(180, *fleet, reliability_requests={"gas": True})).day_ahead.passes


@pytest.mark.parametrize(
    ("rule", "online", "short"), [({"units": 1}, [1, 0], 0), ({"mw": 60}, [0, 1], 0), ({"mw": 200}, [1, 1], 50)]
)
def test_a_local_rule_commits_the_cheapest_units_that_meet_it(rule, online, short):
    fleet = unit("base", 100, 10), steam("a", 50, 40), steam("b", 100, 40)
    result = cleared(day(90, *fleet, local_rules=[{"id": "City", "resources": ["a", "b"]} | rule]))
    assert (result.online.iloc[0][["a", "b"]].tolist(), result.day_ahead.local_shortfall.iloc[0, 0]) == (online, short)


def with_import(price, minutes):
    trade = {
        "proxies": [{"id": "N", "buses": {"A": 1}}],
        "transactions": [{"id": "T", "source": "N", "mw": 50, "price": price}],
    }
    blocks = {"block_minutes": {"T": minutes}} if minutes else {}
    return day([150, 120, 60], unit("base", 100, 10), unit("peak", 100, 60), more=trade, **blocks)


@pytest.mark.parametrize(
    ("price", "minutes", "mw"),
    [
        (30, None, [50, 20, 0]),
        # 150 MWh displace 70 at $60 and 80 at $10, which is $33.33 each.
        (33, 180, [50, 50, 50]),
        (34, 180, [0, 0, 0]),
        # The first 100 displace 70 at $60 and 30 at $10.
        (44, 120, [50, 50, 0]),
        (46, 120, [0, 0, 0]),
    ],
)
def test_a_block_transaction_is_taken_whole_or_not_at_all(price, minutes, mw):
    assert hourly(cleared(with_import(price, minutes)).transaction_mw) == {"T": mw}


def test_a_divided_or_short_block_is_rejected():
    for solved_with in (None, 120):
        result = cleared(with_import(30, solved_with))
        assert "block_transaction" in [finding.check for finding in findings_of(with_import(30, 180), result)]


def triangle(**inputs):
    """Equal lines, so two thirds of what A sends to C go direct."""
    grid = {"buses": buses(A=0, B=0, C=150), "branches": [line("AB"), line("BC"), line("AC", limit_mw=80)]}
    return cleared(day(0, unit("far", 200, 10), unit("near", 200, 50, "C"), more=grid, **inputs))


@pytest.mark.parametrize(
    ("inputs", "far_mw"),
    [
        ({}, 120),
        ({"loop_flows": [{"id": "Loop", "from_bus": "A", "to_bus": "C", "mw": 30}]}, 90),
        ({"regulators": {"AB": {"mw": 25}}}, 80 + 25),
        ({"regulators": {"AB": {"min_mw": -60, "max_mw": 60}}}, 80 + 60),
    ],
    ids=["free", "loop flow", "scheduled regulator", "optimised regulator"],
)
def test_loop_flows_and_regulators_change_what_can_be_sent(inputs, far_mw):
    assert hourly(triangle(**inputs).basepoint_mw)["far"] == [far_mw]


def test_table_8_1():
    day = Assessment(installed_mw=30_000, maintenance_mw=3_000, unavailable_mw=4_000, peak_mw=20_000, reserve_mw=1_800)
    assert (day.capability_mw, day.net_reserve_mw, day.surplus_mw) == (23_000, 3_000, 1_200)


def test_long_starts_cover_a_deficiency_at_least_cost_and_are_never_made_without_one():
    units = [Candidate("big", [0, 0, 500], 900), Candidate("a", [0, 200, 200], 300), Candidate("b", [0, 200, 200], 400)]
    assert long_starts([10, 0, 10], units) == {}
    assert long_starts([0, 0, -350], units) == {"a": 2, "b": 2}
    assert long_starts([0, 0, -450], units) == {"big": 2}
    assert long_starts([-50, -100, -2_000], units) == {"a": 1, "b": 2, "big": 2}
