"""The tables that lead from rules to code and tests must lead somewhere."""

import re

from tests.conftest import ROOT

FOLDERS = {"": ("solver", "tests/solver/nyiso"), "▸ ": ("market/operations", "tests/market/nyiso")}


def test_each_nyiso_rule_names_real_code_and_real_tests():
    table = (ROOT / "docs" / "nyiso.md").read_text(encoding="utf-8").partition("| Rule | Source |")[2]
    rows = re.findall(r"\| (▸ |)`(\S+)` \| (?:▸ )?`(\S+)`: (.*) \|$", table, re.MULTILINE)
    assert len(rows) == table.count("\n|") - 1 > 0
    for mark, code, test_file, names in rows:
        code_folder, test_folder = FOLDERS[mark]
        assert (ROOT / code_folder / code).is_file()
        for name in re.findall(r"`(\w+)`", names):
            assert f"def {name}(" in (ROOT / test_folder / test_file).read_text(encoding="utf-8")
