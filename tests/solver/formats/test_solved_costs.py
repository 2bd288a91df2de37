"""A MATPOWER file, read and solved, costs what its own cost functions say."""

import json

import pytest

from solver import read_case, solve


@pytest.mark.parametrize(
    ("limits", "cost_row", "taken_mw", "cost"),
    [
        ("0 -30", "1 0 0 3 -30 -1100 -10 -1000 0 0", 10, -1000),
        ("-5 -30", "2 0 0 2 50 7", 30, -30 * 50 + 7),
        ("20 -30", "2 0 0 2 5 7", -20, 20 * 5 + 7),
        ("20 -30", "2 0 0 3 0.5 30 7", 20, 0.5 * 20**2 - 30 * 20 + 7),
    ],
)
def test_a_unit_that_can_consume_trades_against_power_at_10_dollars(tmp_path, limits, cost_row, taken_mw, cost):
    path = tmp_path / "load.m"
    path.write_text(
        f"""mpc.baseMVA = 100; mpc.bus = [1 3 50 0 0 0 1]; mpc.branch = [];
        mpc.gen = [1 0 0 0 0 1 100 1 200 0; 1 0 0 0 0 1 100 1 {limits}];
        mpc.gencost = [2 0 0 2 10 0; {cost_row}];"""
    )
    result = solve(read_case(path))
    assert result.verified
    assert result.basepoint_mw["G2"].tolist() == pytest.approx([-taken_mw], abs=1e-3)
    assert result.cost == pytest.approx((50 + taken_mw) * 10 + cost)


def test_rts_gmlc_has_its_published_cost(shared):
    assert solve(read_case(shared / "data/rts-gmlc/RTS_GMLC.m")).cost == pytest.approx(225_806.07, abs=0.01)


@pytest.mark.parametrize("name", ["case5_pjm", "case73_ieee_rts__api", "case300_ieee"])
def test_pglib_cases_cost_what_other_solvers_find(shared, name):
    folder = shared / "acceptance/opf"
    expected = json.loads((folder / f"{name}.expected.json").read_text())
    assert solve(read_case(folder / expected["file"])).cost == pytest.approx(expected["expect"]["cost"], rel=1e-6)
