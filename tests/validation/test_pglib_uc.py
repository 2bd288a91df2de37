"""Unit commitment benchmarks, against the bound that Egret proved on HiGHS and the best cost that it found."""

import pytest

import solver

pytestmark = pytest.mark.validation


@pytest.mark.parametrize(
    ("name", "bound", "best"),
    [
        ("rts_gmlc_2020-07-06", 3_728_521, 3_729_240),
        ("rts_gmlc_2020-01-27", 1_228_506, 1_232_809),
        ("ca_2014-09-01_reserves_0", 48_229.3, 48_231.9),
    ],
)
def test_cost_is_within_one_percent_of_the_best_known(shared, name, bound, best):
    case = solver.read_case(shared / "data" / "pglib-uc" / f"{name}.json")
    result = solver.solve(case)
    assert (result.status, result.verified) == ("ok", True)
    assert bound <= result.cost <= 1.01 * best
    # A bound above a known cost would mean that the model cuts off schedules that the benchmark allows.
    assert result.cost * (1 - result.gap) <= best
    assert solver.replay(solver.SaveCase(case, result)).identical
