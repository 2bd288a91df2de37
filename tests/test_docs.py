"""What the docs point to must be there, and what they show must work."""

import re
import shutil
import subprocess
import sys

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


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))], ids=lambda page: page.name
)
def test_each_link_leads_to_a_file_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings], path


@pytest.mark.long
def test_the_worked_constraint_can_be_added(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    field, model, verifier = re.findall(r"```diff\n(.*?)```", page, re.DOTALL)
    shutil.copytree(ROOT / "solver", tmp_path / "solver")
    (tmp_path / "tests").mkdir()
    shutil.copy(ROOT / "tests" / "cases.py", tmp_path / "tests")

    def errors_after(patch):
        subprocess.run(["git", "apply"], input=patch, text=True, cwd=tmp_path, check=True)
        example = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
        return subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True).stderr

    assert "resource 'A' gains" in errors_after(field + model)
    assert errors_after(verifier) == ""
