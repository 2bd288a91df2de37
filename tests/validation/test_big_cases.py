"""The look-ahead on which other tools were run: 12 five-minute intervals of rising load, with ramps of 1% a minute."""

import pytest

import solver
from benchmarks import work

pytestmark = pytest.mark.validation


# case2869_pegase is the one with shunts. The other tools leave those constant, while a case folds them into load;
# 10 MW of them at 97.75% on average, and at about $26, account for $6.
@pytest.mark.parametrize(
    ("name", "cost", "tolerance"),
    [("case118_ieee", 90_645.66, 0.01), ("case2000_goc", 917_228.61, 0.01), ("case2869_pegase", 2_306_999.26 - 6, 1)],
)
def test_look_ahead_cost_agrees_with_other_tools(shared, name, cost, tolerance):
    case = work.look_ahead(shared / "acceptance" / "opf" / f"pglib_opf_{name}.m")
    assert solver.solve(case).cost == pytest.approx(cost, abs=tolerance)


def test_ten_thousand_buses_are_solved_and_verified(shared):
    result = solver.solve(solver.read_case(shared / "data" / "pglib_opf_case10000_goc.m"))
    assert (result.status, result.verified) == ("ok", True)
