"""One test for each rule in docs/model.md that the worked cases leave out. Comments give the arithmetic."""

import pytest
from pytest import approx

import solver
from solver import CaseError, rules
from solver.errors import SolveError
from tests.cases import buses, case, first, line, solved, unit


def test_equal_offers_share_pro_rata():
    result = solved(case(200, unit("small", 100, 20), unit("large", 300, 20)))
    assert first(result.basepoint_mw) == approx({"small": 50, "large": 150})


def test_free_reserve_does_not_bend_the_pro_rata():
    spin = {"id": "spin", "product": "spin10", "mw": 30}
    units = unit("small", 100, 20, ramp_mw_per_min=10), unit("large", 300, 20, ramp_mw_per_min=10)
    result = solved(case(360, *units, reserves=[spin]))
    # Equal ramps would split the reserve 15 and 15, but the small unit has only 10 MW of room left.
    assert first(result.basepoint_mw) == approx({"small": 90, "large": 270})
    assert first(result.reserve_mw["spin10"]) == approx({"small": 10, "large": 20})


def test_load_exactly_at_capacity_is_not_priced_at_the_penalty():
    assert first(solved(case(100, unit("G", 100, 30))).lmp) == approx({"A": 30})


def test_load_exactly_at_minimum_is_not_priced_at_the_penalty():
    assert first(solved(case(50, unit("G", 100, 30, min_mw=50))).lmp) == approx({"A": 30})


def test_surplus_has_a_negative_price():
    result = solved(case(40, unit("G", 100, 30, min_mw=50)))
    assert (result.surplus_mw, first(result.lmp), result.status) == ([10], {"A": -1000}, "violations")


def test_a_line_exactly_at_its_limit_has_no_price():
    result = solved(case(0, unit("G", 200, 10), buses=buses(A=0, B=100), branches=[line("AB", limit_mw=100)]))
    assert first(result.lmp) == approx({"A": 10, "B": 10})


def test_price_parts_are_taken_against_the_load_weighted_reference():
    units = unit("cheap", 500, 10), unit("dear", 500, 50, bus="B")
    result = solved(case(0, *units, buses=buses(A=100, B=300), branches=[line("AB", limit_mw=100)]))
    # (100 × 10 + 300 × 50) / 400 = 40
    assert first(result.lmp_energy) == approx({"A": 40, "B": 40})
    assert first(result.lmp_congestion) == approx({"A": -30, "B": 10})


def test_an_interface_limits_a_weighted_sum():
    units = unit("cheap", 500, 10), unit("dear", 500, 50, bus="B")
    branches = [line("AB"), line("BA")]
    interface = {"id": "east", "branches": {"AB": 1, "BA": -0.5}, "limit_mw": 90}
    result = solved(case(0, *units, buses=buses(A=0, B=200), branches=branches, interfaces=[interface]))
    # Each MW sent counts 0.5 + 0.25, so 120 MW pass, and the limit is worth 40 / 0.75.
    assert result.basepoint_mw["cheap"].tolist() == approx([120])
    assert [(row.interface, row.shadow_price) for row in result.constraints] == [("east", approx([40 / 0.75]))]


@pytest.mark.parametrize(("penalty", "price"), [("each", 10 + 2 * 4000), ("worst", 10 + 4000)])
def test_an_overload_under_two_contingencies(penalty, price):
    branches = [line("AB"), line("BC"), line("AC", limit_mw=110)]
    settings = {"contingency_penalty": penalty}
    network = {"buses": buses(A=0, B=0, C=150), "branches": branches, "contingencies": "all"}
    assert solved(case(0, unit("G", 300, 10), settings=settings, **network)).lmp["C"].tolist() == approx([price])


def test_a_lossy_dc_line_joins_two_islands():
    units = unit("cheap", 500, 19), unit("dear", 500, 50, bus="B")
    dc_line = {"id": "DC", "from_bus": "A", "to_bus": "B", "min_mw": 0, "max_mw": 200, "loss_fraction": 0.05}
    result = solved(case(0, *units, buses=buses(A=0, B=95), branches=[], dc_lines=[dc_line]))
    assert first(result.dc_flow_mw) == approx({"DC": 100})
    assert first(result.lmp) == approx({"A": 19, "B": 20})


def test_a_de_energised_bus_takes_its_neighbours_mean_price():
    units = unit("cheap", 500, 10), unit("dear", 500, 50, bus="C")
    branches = [line("AB", in_service=False), line("BC", in_service=False)]
    result = solved(case(0, *units, buses=buses(A=10, B=0, C=10), branches=branches))
    assert (result.lmp["B"].tolist(), first(result.deenergised)) == (approx([30]), {"B": 1})


def test_regulation_is_paid_for_the_energy_that_it_forces_on():
    units = unit("cheap", 200, 20, reserve_products=[]), unit("dear", 100, 50, reserve_offers={"regulation": 4})
    result = solved(case(100, *units, reserves=[{"id": "reg", "product": "regulation", "mw": 10}]))
    # To regulate down by 10 MW it must run at 10, losing $30 on each, on top of its $4 offer.
    assert first(result.basepoint_mw) == approx({"cheap": 90, "dear": 10})
    assert first(result.reserve_price["regulation"]) == approx({"SYSTEM": 34})


def test_offline_turbines_carry_the_reserve_that_their_start_time_allows():
    turbines = [
        unit(name, 20, 90, online=False, start_minutes=minutes) for name, minutes in (("ten", 10), ("thirty", 30))
    ]
    reserves = [{"id": "r10", "product": "total10", "mw": 30, "shortage_curve": [[None, 300]]}]
    result = solved(case(100, unit("base", 100, 20, reserve_products=[]), *turbines, reserves=reserves))
    assert first(result.reserve_mw["nonsync10"]) == approx({"base": 0, "ten": 20, "thirty": 0})
    assert (first(result.reserve_shortage_mw), first(result.reserve_price["nonsync10"])) == (
        {"r10": 10},
        {"SYSTEM": 300},
    )


def test_starting_and_stopping_units_follow_their_ramps():
    slow = {"min_mw": 50, "ramp_mw_per_min": 4}
    units = unit("up", 100, 99, initial_mw=0, **slow), unit("down", 100, 5, initial_mw=50, online=False, **slow)
    result = solved(case(200, unit("base", 300, 20), *units, intervals=[5, 5, 5]))
    assert result.basepoint_mw["up"].tolist() == approx([20, 40, 50])
    assert result.basepoint_mw["down"].tolist() == approx([30, 10, 0])


def test_wind_drops_with_its_forecast_whatever_its_ramp():
    wind = {"id": "wind", "bus": "A", "kind": "wind", "max_mw": [90, 10], "ramp_mw_per_min": 1, "initial_mw": 90}
    result = solved(case(100, wind, unit("gas", 200, 30), intervals=[5, 5]))
    assert result.basepoint_mw["wind"].tolist() == approx([90, 10])


def test_an_override_never_passes_the_emergency_limit():
    units = unit("cheap", 100, 10, emergency_max_mw=110), unit("dear", 200, 50)
    result = solved(case(200, *units, overrides=[{"resource": "cheap", "hdl_mw": 150}]))
    assert result.basepoint_mw["cheap"].tolist() == approx([110])
    assert any("cheap" in notice and "emergency" in notice for notice in result.notices)


def test_run_time_is_carried_in():
    dear = unit("dear", 100, 90, min_mw=20, start_minutes=0, min_run_minutes=60, minutes_in_state=35)
    result = solved(case(80, unit("base", 100, 20), dear, intervals=[15] * 4), "rtc")
    # 25 minutes remain, which reach into the second quarter hour.
    assert result.online["dear"].tolist() == [1, 1, 0, 0]
    assert result.interval_cost == approx([750, 750, 400, 400])


def test_a_case_without_resources_is_all_shortage():
    result = solved(case(25, reserves=[{"id": "spin", "product": "spin10", "mw": 5}]), "rtc")
    assert (result.shortage_mw, first(result.lmp)) == ([25], {"A": 10_000})


def test_a_rulebook_that_is_not_there_is_refused():
    with pytest.raises(CaseError, match="rules: must be 'plain', 'nyiso' or 'ercot'"):
        case(10, unit("G", 100, 20), rules="pjm")


def test_a_result_that_the_verifier_rejects_has_no_numbers(monkeypatch):
    def wrong_limits(market, kind):
        market.problem.fleet.max_mw[:] = 50
        return rules.plain.run(market, kind)

    monkeypatch.setitem(rules.single.RULEBOOKS, "plain", wrong_limits)
    result = solver.solve(case(80, unit("G", 100, 20)))
    assert (result.status, result.verified, result.basepoint_mw.empty, result.lmp.empty) == (
        "failed",
        False,
        True,
        True,
    )
    assert "verification failed" in result.error


def test_a_solver_that_gives_up_fails_the_run(monkeypatch):
    def give_up(self):
        raise SolveError("HiGHS stopped: time limit reached")

    monkeypatch.setattr("solver.backends.highs.Highs.solve", give_up)
    result = solver.solve(case(80, unit("G", 100, 20)))
    assert (result.status, result.error) == ("failed", "HiGHS stopped: time limit reached")


def test_a_pinned_start_can_be_brought_forward():
    slow = unit("slow", 100, 20, min_mw=30, ramp_mw_per_min=2, start_minutes=10, online=False, commitment=[0, None, 1])
    result = solved(case([0, 40, 50], slow, intervals=[60, 60, 5]), "rtc")
    # Started only when pinned, it would make 10 MW in the end, and nothing before.
    assert result.basepoint_mw["slow"].tolist() == approx([0, 40, 50])


def test_an_ldl_override_also_keeps_a_restarted_unit_on():
    dear = unit("dear", 50, 90, start_minutes=10, commitment=[0, 1, None])
    overrides = [{"resource": "dear", "ldl_mw": 20}]
    result = solved(case(50, dear, unit("cheap", 50, 10), intervals=[60] * 3, overrides=overrides), "rtc")
    assert result.online["dear"].tolist() == [0, 1, 1]
