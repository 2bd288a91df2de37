"""The tables that lead from rules to code and tests must lead somewhere."""

import re

import pytest

from tests.conftest import ROOT

# Of code and of tests, for the rows marked ▸.
LIVE_FOLDERS = {
    "nyiso": ("market/operations", "tests/market/nyiso"),
    "ercot": ("market", "tests"),
    "day-ahead": ("market/operations", "tests/market"),
}


def table_of(rules):
    return (ROOT / "docs" / f"{rules}.md").read_text(encoding="utf-8").partition("| Rule | Source |")[2]


@pytest.mark.parametrize("rules", LIVE_FOLDERS)
def test_each_rule_names_real_code_and_real_tests(rules):
    rows = re.findall(r"\| (▸ |)`(\S+)` \| (?:▸ )?`(\S+)`: (.*) \|$", table_of(rules), re.MULTILINE)
    assert len(rows) == table_of(rules).count("\n|") - 1 > 0
    for mark, code, test_file, names in rows:
        code_folder, test_folder = (
            LIVE_FOLDERS[rules] if mark else ("solver", f"tests/solver/{rules.replace('-', '_')}")
        )
        assert (ROOT / code_folder / code).is_file()
        for name in re.findall(r"`(\w+)`", names):
            assert f"def {name}(" in (ROOT / test_folder / test_file).read_text(encoding="utf-8")


def test_no_ercot_requirement_is_left_out():
    assert set(re.findall(r"FR(\w+)", table_of("ercot"))) == {"14a", *map(str, range(1, 36))}
