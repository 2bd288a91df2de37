"""Each rule of the benchmark, on a unit G beside a flexible one at $50."""

import pytest

import solver
from tests.solver.pglib_uc.benchmarks import (
    benchmark,
    categories,
    points,
    renewable,
    running,
    solved_exactly,
    thermal,
    written,
)

SPARE = thermal(0, 200, 50, must_run=1, **running(0))


@pytest.mark.parametrize(
    ("unit", "demand", "output_mw"),
    [
        pytest.param(thermal(20, 100, 80, must_run=1), [50, 50], [20, 20], id="must run, from off"),
        pytest.param(thermal(20, 100, 80, must_run=1, **running(90)), [50, 50], [20, 20], id="must run, from on"),
        pytest.param(thermal(20, 100, 80, time_up_minimum=3, **running(20, 1)), [50] * 3, [20, 20, 0], id="owes 2 on"),
        pytest.param(thermal(20, 100, 10, time_down_minimum=3, time_down_t0=1), [50] * 3, [0, 0, 50], id="owes 2 off"),
        pytest.param(thermal(20, 100, 10, time_up_minimum=2), [50, 10, 50], [0, 0, 50], id="minimum up time"),
        pytest.param(thermal(20, 100, 10, time_down_minimum=2), [60, 10, 50], [60, 0, 0], id="minimum down time"),
        pytest.param(thermal(20, 100, 10, ramp_up_limit=15), [90] * 3, [35, 50, 65], id="ramps above its minimum"),
        pytest.param(thermal(20, 100, 10, ramp_startup_limit=30), [90, 90], [30, 90], id="start-up limit"),
        pytest.param(thermal(20, 100, 10, ramp_startup_limit=19), [90, 90], [0, 0], id="cannot start"),
        pytest.param(thermal(20, 100, 10, ramp_shutdown_limit=30), [90, 90, 0], [90, 30, 0], id="shut-down limit"),
        pytest.param(thermal(20, 100, 80, ramp_shutdown_limit=19, **running(20)), [90] * 2, [20, 20], id="cannot stop"),
        pytest.param(thermal(20, 100, 80, ramp_shutdown_limit=30, **running(31)), [90] * 2, [20, 0], id="stops late"),
        pytest.param(thermal(20, 100, 80, ramp_down_limit=30, **running(100)), [90] * 3, [70, 40, 0], id="ramps down"),
        pytest.param(
            thermal(20, 100, 10, ramp_startup_limit=40, ramp_shutdown_limit=30), [90, 0], [30, 0], id="runs one period"
        ),
    ],
)
def test_output_keeps_to_the_units_limits(unit, demand, output_mw, tmp_path):
    result = solved_exactly(tmp_path, benchmark(demand, G=unit, spare=SPARE))
    assert (result.status, result.basepoint_mw["G"].tolist()) == ("ok", pytest.approx(output_mw))


@pytest.mark.parametrize(("periods_off", "dollars"), [(2, 100), (3, 300), (4, 300), (5, 700)])
def test_a_start_costs_as_the_last_lag_that_has_passed(periods_off, dollars, tmp_path):
    unit = thermal(20, 100, 10, startup=categories((1, 100), (3, 300), (5, 700)))
    stopped_before = benchmark([0, 50], G=unit | {"time_down_t0": periods_off - 1})
    stopped_within = benchmark([0] * periods_off + [50], G=unit | running(20))
    assert [solved_exactly(tmp_path, each).cost for each in (stopped_before, stopped_within)] == [500 + dollars] * 2


@pytest.mark.parametrize(("middle", "dollars", "notices"), [(900, 700 + 1_500, 0), (1_700, 900 + 1_700, 1)])
def test_production_costs_the_cheapest_mix_of_its_points(middle, dollars, notices, tmp_path):
    unit = thermal(20, 100, 0, piecewise_production=points((20, 500), (60, middle), (100, 2_100)))
    result = solved_exactly(tmp_path, benchmark([40, 80], G=unit))
    assert (result.cost, sum("convex hull" in notice for notice in result.notices)) == (dollars, notices)


def test_reserve_uses_up_the_ramp(tmp_path):
    # G can reach 70 MW, of which 15 are held back; the block has no room for reserve.
    unit, block = thermal(20, 100, 10, ramp_up_limit=20, **running(50)), thermal(25, 25, 50)
    result = solved_exactly(tmp_path, benchmark([60], [15], G=unit, block=block))
    assert result.cost == 35 * 10 + 25 * 50


def test_renewables_are_free_between_their_limits_and_carry_no_reserve(tmp_path):
    wind = {"W": renewable([0, 0, 45], [30, 80, 80])}
    result = solved_exactly(tmp_path, benchmark([50, 50, 50], [0, 5, 0], wind, G=thermal(10, 100, 10)))
    assert (result.basepoint_mw["W"].tolist(), result.cost) == ([30, 40, 50], 300)


def test_a_limit_gives_way_only_where_nothing_can_meet_it(tmp_path):
    result = solved_exactly(tmp_path, benchmark([1, 101], G=thermal(0, 100, 10, startup=categories((1, 90_000)))))
    assert (result.status, result.shortage_mw) == ("violations", [0, 1])


def test_a_price_that_a_ramp_sets_is_explained_by_it(tmp_path):
    # One MW less in the first hour holds G one lower in the second too, where $50 power takes its place.
    unit = thermal(20, 100, 10, ramp_up_limit=20, **running(50))
    case = solver.read_case(written(tmp_path, benchmark([50, 90], G=unit, spare=SPARE)))
    found = solver.explain_price(solver.SaveCase(case, solver.solve(case)), "system")
    assert found.lmp == 10 - (50 - 10)
    assert "the ramp limit of G" in " ".join(found.sentences)
