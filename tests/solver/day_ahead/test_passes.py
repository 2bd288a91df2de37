"""The passes of the day-ahead market, and the bids of loads."""

import numpy as np
import pytest
from pytest import approx

import solver
from solver import CaseError, SaveCase
from tests.cases import buses, case, line, solved, turbine, unit
from tests.solver.day_ahead.cases import cleared, day, hourly, steam

BASE = unit("base", 100, 20)


def test_price_capped_and_virtual_bids_clear_against_offers_and_can_set_the_price():
    bids = [
        {"id": "mill", "kind": "price_capped", "at": "A", "mw": [30, 30], "price": 35},
        {"id": "long", "kind": "virtual_load", "at": "SYSTEM", "mw": 5, "price": 60},
        {"id": "short", "kind": "virtual_supply", "at": "A", "mw": 10, "price": 25},
    ]
    result = cleared(day([50, 90], BASE, unit("peak", 100, 50), bids=bids))
    # 85 MW fit on base. Of 125, base and the virtual supply give 110, and the mill would rather go without than pay 50.
    assert hourly(result.basepoint_mw) == {
        "base": [85, 100],
        "long": [-5, -5],
        "mill": [-30, -15],
        "peak": [0, 0],
        "short": [0, 10],
    }
    assert hourly(result.lmp) == {"A": [20, 35]}
    # The forecast is the fixed load, which is less than what was bought.
    assert (result.day_ahead.passes["4"].load_mw, result.day_ahead.fred_mw) == ([50, 90], [0, 0])


def test_the_forecast_pass_adds_the_least_uplift_and_not_the_least_energy_cost():
    # 40 MW more are expected. Against $20, thrifty's minimum loses 500 + 10 × 10, and idle's 100 + 10 × 40.
    fleet = BASE, steam("thrifty", 50, 30, startup_cost=500), steam("idle", 50, 60, startup_cost=100)
    result = cleared(day(90, *fleet, forecast_load_mw={"SYSTEM": 130}))
    decided = result.day_ahead
    assert (hourly(decided.forecast_online), decided.fred_mw) == ({"idle": [1]}, [40])
    assert hourly(decided.passes["4"].basepoint_mw) == {"base": [100], "idle": [30], "thrifty": [0]}
    # It runs at its minimum in the schedule, which serves the bid load.
    assert (hourly(result.basepoint_mw), result.cost) == (
        {"base": [80], "idle": [10], "thrifty": [0]},
        1600 + 600 + 100,
    )


def test_a_quick_start_unit_chosen_for_the_forecast_is_not_scheduled():
    result = cleared(day(90, BASE, turbine("gt", 40, 90, online=False), forecast_load_mw={"SYSTEM": 130}))
    assert (hourly(result.day_ahead.forecast_online), hourly(result.online)) == ({"gt": [1]}, {"base": [1], "gt": [0]})


def test_virtual_supply_and_bid_wind_are_no_capacity_for_the_forecast():
    wind, bids = (
        {"id": "wind", "bus": "A", "kind": "wind", "max_mw": 30},
        [{"id": "v", "kind": "virtual_supply", "at": "A", "mw": 30, "price": 1}],
    )
    result = cleared(day(150, BASE, wind, steam("spare", 50, 60), bids=bids, forecast_max_mw={"wind": 10}))
    assert hourly(result.day_ahead.passes["4"].basepoint_mw) == {"base": [100], "spare": [40], "wind": [10]}
    assert result.day_ahead.passes["1A"].online["spare"].tolist() == [0]


@pytest.mark.parametrize("seed", range(4))
def test_the_forecast_pass_never_decommits(seed):
    random = np.random.default_rng(seed)
    times = {"min_run_minutes": 120, "min_down_minutes": 120}
    fleet = [
        steam(f"G{n}", 50, random.uniform(10, 60), startup_cost=random.uniform(0, 900), online=n < 2, **times)
        for n in range(6)
    ]
    bid_mw = random.uniform(60, 200, 5)
    # Far below the bids in some hours, where fewer units would be cheaper, and above them in others.
    forecast_mw = bid_mw * random.permutation([0.5, 0.6, 1.0, 1.3, 1.45])
    passes = cleared(day(bid_mw.tolist(), *fleet, forecast_load_mw={"SYSTEM": forecast_mw})).day_ahead.passes
    first, second, last = (passes[name].online.to_numpy() for name in ("1A", "2", "5"))
    assert (second >= first).all() and (last == second).all() and (50 * second.sum(axis=1) >= forecast_mw).all()


def test_prices_are_the_ideal_dispatchs_and_schedules_the_physical():
    result = cleared(day(110, BASE, turbine("gt", 40, 90, online=False)))
    assert (hourly(result.basepoint_mw), hourly(result.lmp)) == ({"base": [70], "gt": [40]}, {"A": [90]})


def test_short_of_bids_the_load_is_prorated_and_the_last_mw_sets_the_price():
    short = case(0, BASE, unit("peak", 20, 75), rules="nyiso", intervals=[60, 60], buses=buses(A=[100, 50], B=[50, 25]))
    result = cleared(short)
    assert (result.status, result.shortage_mw, hourly(result.lmp)["B"]) == ("violations", [30, 0], [75, 20])
    assert hourly(result.day_ahead.cut_load_mw) == {"A": [20, 0], "B": [10, 0]}
    assert [mover.resource for mover in solver.explain_price(SaveCase(short, result), "A").marginal] == ["peak"]


def test_proration_counts_the_losses():
    # Sending 100 MW over r = 0.02 loses about 2, and the next MW 0.04.
    more = {"buses": buses(A=0, B=120), "branches": [line("AB", r=0.02)]}
    result = cleared(day(0, BASE, more=more))
    assert (result.shortage_mw, result.lmp["B"].iloc[0]) == (approx([22], abs=0.1), approx(20 / 0.96, abs=0.05))


def test_reserves_give_way_before_transmission_and_that_before_load():
    def broken(load_mw):
        reserves = [{"id": "Spin", "product": "spin10", "mw": 30}]
        more = {"buses": buses(A=0, B=load_mw), "branches": [line("AB", limit_mw=60)], "reserves": reserves}
        return set(
            cleared(day(0, BASE | {"reserve_products": []}, unit("local", 50, 30, "B"), more=more)).violations_mw()
        )

    assert [broken(mw) for mw in (100, 130, 170)] == [
        {"reserve Spin"},
        {"reserve Spin", "overload of AB"},
        {"reserve Spin", "overload of AB", "shortage"},
    ]


def test_progress_names_each_pass():
    told, the_case = [], day(90, BASE, steam("idle", 50, 60), forecast_load_mw={"SYSTEM": 130})
    solver.solve(the_case, "scuc", on_progress=lambda name, gap: told.append(name))
    assert list(dict.fromkeys(told)) == ["1A", "4", "2", "5"]


def test_a_dispatch_says_that_it_has_no_use_for_day_ahead_inputs():
    assert "day_ahead has no effect on a run of kind rtd" in solved(day(50, BASE)).notices


@pytest.mark.parametrize(
    ("inputs", "words"),
    [
        ({"forecast_load_mw": {"SYSTM": 5}}, r"forecast_load_mw: unknown zone 'SYSTM' \(did you mean 'SYSTEM'"),
        ({"forecast_load_mw": {"SYSTEM": [5, 6]}}, "SYSTEM: the list's length is 2, but there are 1 intervals"),
        ({"bids": [{"id": "base", "kind": "virtual_load", "at": "A", "mw": 1, "price": 1}]}, "'base': duplicate id"),
        ({"most_stops": {"base": 1}}, "unknown resource with start_minutes 'base'"),
        ({"local_rules": [{"id": "City", "resources": ["base"]}]}, "give units or mw"),
        ({"regulators": {"AB": {"min_mw": 1}}}, "give mw, or else min_mw and max_mw"),
        ({"bid": []}, r"unknown key 'bid' \(did you mean 'bids'"),
    ],
)
def test_bad_inputs_are_refused(inputs, words):
    with pytest.raises(CaseError, match=f"day_ahead: .*{words}"):
        day(50, BASE, **inputs)


def test_a_bid_that_gets_nothing_does_not_price_a_prorated_hour():
    bids = [{"id": "virtual", "kind": "virtual_load", "at": "A", "mw": 10, "price": 500}]
    result = cleared(day([100, 50], unit("G", 80, 20), bids=bids))
    assert (hourly(result.lmp), hourly(result.basepoint_mw)["virtual"]) == ({"A": [20, 20]}, [0, -10])


def test_a_notification_curve_leaves_a_turbine_able_to_set_the_price():
    turbine = unit("GT", 40, 90, min_mw=40, online=False, start_minutes=10)
    assert hourly(cleared(day(110, BASE, turbine, notification_curves={"GT": [[0, 45]]})).lmp) == {"A": [90]}


def test_a_limit_that_rounds_up_does_not_fail_the_forecast_pass():
    reserves = [{"id": "R", "product": "regulation", "mw": 1}, {"id": "S", "product": "spin10", "mw": 1}]
    units = unit("full", 100 / 1.5, 10, min_mw=30, start_minutes=60), unit("rest", 40, 20), steam("more", 100, 50)
    more = {"reserves": reserves, "rules": "plain"}
    result = cleared(day([80, 10], *units, more=more, forecast_load_mw={"SYSTEM": [150, 10]}))
    assert hourly(result.day_ahead.forecast_online) == {"more": [1, 0]}
