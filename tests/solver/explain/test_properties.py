"""Explanations against random cases under every rulebook."""

import numpy as np
import pytest
from pytest import approx

import solver
from solver import SaveCase
from solver.explain.basepoint import why_basepoint
from solver.explain.price import price_parts
from solver.explain.solved import Solved
from tests.cases import buses, case, line, solved, unit
from tests.solver.properties.random_ercot import ercot_case
from tests.solver.properties.random_features import featured_case

RULES = ("plain", "nyiso", "ercot")
MORE_MW = 0.005


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("rules", RULES)
def test_the_parts_add_up_to_every_price_and_every_basepoint_has_a_reason(rules, seed):
    any_case = ercot_case(seed) if rules == "ercot" else featured_case(seed, rules, "rtd")
    run = Solved(SaveCase(any_case, result := solved(any_case)))
    for interval in range(len(any_case.intervals)):
        for bus, lmp in result.lmp.iloc[interval].items():
            parts = price_parts(run, bus, interval)
            assert sum(part.value for part in parts) == approx(lmp, abs=1e-3)
            assert "Other congestion" not in [part.label for part in parts]
        for resource in run.resources:
            words = " ".join(why_basepoint(run, resource, interval))
            mw, hdl_mw = result.basepoint_mw[resource].iloc[interval], result.hdl_mw[resource].iloc[interval]
            assert words and ("at its high limit" not in words or mw == approx(hdl_mw, abs=1e-3))
            assert rules != "plain" or "another pass" not in words


def meshed_case(seed, rules, more_at=None):
    """Nothing in it is round, so a little more load and a little less meet the same units."""
    random = np.random.default_rng(seed)
    load_mw = dict(zip("ABCD", random.uniform(40, 90, (4, 1)) + random.uniform(0, 12, (4, 2)), strict=True))
    if more_at:
        load_mw[more_at][0] += MORE_MW
    units = [
        unit(f"G{number}", 150, 0, bus, ramp_mw_per_min=random.uniform(4, 9), initial_mw=random.uniform(30, 60))
        | {"offer": list(zip(np.sort(random.uniform(20, 149, 2)), np.sort(random.uniform(10, 90, 2)), strict=True))}
        for number, bus in enumerate("AABCDD")
    ]
    if seed % 2:
        units[1] |= {"offer": None, "offer_points": [[0, random.uniform(5, 30)], [150, random.uniform(60, 99)]]}
    if seed % 3 == 0:
        size = {"min_mw": -20, "max_mw": 20, "capacity_mwh": 9, "initial_mwh": random.uniform(1, 3)}
        units.append({"id": "store", "bus": "C", "kind": "storage", "discharge_efficiency": 0.9} | size)
    lines = [
        line(name, x=random.uniform(0.05, 0.3), limit_mw=random.uniform(15, 60))
        for name in ("AB", "BC", "CD", "DA", "AC")
    ]
    reserves = [{"id": "Spin", "product": "spin10", "mw": random.uniform(200, 400), "shortage_curve": [[None, 33]]}]
    loads = buses(**{name: mw.tolist() for name, mw in load_mw.items()})
    return case(0, *units, rules=rules, intervals=(5, 5), buses=loads, branches=lines, reserves=reserves)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("rules", RULES)
def test_the_marginal_units_are_those_that_move_with_a_little_more_load(rules, seed):
    bus, before = "ABCD"[seed % 4], meshed_case(seed, rules)
    saved = SaveCase(before, solved(before))
    shares = (solved(meshed_case(seed, rules, bus)).pricing.mw - saved.result.pricing.mw).iloc[0] / MORE_MW
    explanation = solver.explain_price(saved, bus)
    assert {mover.resource: mover.share for mover in explanation.marginal} == approx(
        shares[shares.abs() > 0.002].to_dict(), abs=2e-3
    )
