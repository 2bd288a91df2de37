"""Small cases whose answers are worked out by hand in their `.expected.json`, and public cases with agreed answers."""

import json
import re
from pathlib import Path

import pytest

import solver

WORKED = sorted((Path(__file__).parent / "worked").glob("*.expected.json"))
PUBLIC = [
    "5_pjm",
    "14_ieee",
    "30_ieee",
    "73_ieee_rts__api",
    "118_ieee",
    "118_ieee__api",
    "300_ieee",
    "2000_goc",
    "2869_pegase",
]


def contains(got, want, tolerance):
    if isinstance(want, dict):
        return all(contains(got[key], value, tolerance) for key, value in want.items())
    if isinstance(want, list):
        return len(got) == len(want) and all(contains(*pair, tolerance) for pair in zip(got, want, strict=True))
    return got == pytest.approx(want, abs=tolerance)


def check(expected_path):
    expected = json.loads(expected_path.read_text())
    case_path = expected_path.parent / expected.get("file", expected_path.name.replace(".expected", ""))
    got = json.loads(solver.solve(solver.read_case(case_path), expected["run"]).to_json())
    want, tolerance = expected["expect"], expected["tolerance"]

    assert got["verified"], got.get("error")
    for word in want.pop("notices", ()):
        assert any(re.search(rf"\b{word}\b", notice) for notice in got["notices"])
    for row in want.pop("constraints", ()):
        assert any(contains(constraint, row, tolerance) for constraint in got["constraints"]), expected["why"]
    for key, value in want.items():
        assert contains(got[key], value, tolerance), f"{key}: {expected['why']}"


@pytest.mark.parametrize("path", WORKED, ids=lambda path: path.name.removesuffix(".expected.json"))
def test_worked_case(path):
    check(path)


@pytest.mark.parametrize("name", PUBLIC)
def test_public_power_flow_case(shared, name):
    check(shared / "acceptance" / "opf" / f"case{name}.expected.json")


def test_rts_gmlc_has_its_published_cost(shared):
    result = solver.solve(solver.read_case(shared / "data" / "rts-gmlc" / "RTS_GMLC.m"))
    assert round(result.cost, 2) == 225_806.07
