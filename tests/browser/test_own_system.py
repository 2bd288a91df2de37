"""Bringing a grid of one's own to a running demo."""

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.browser.steps import assert_accessible, confirm, go, press
from tests.markets import SMALL_GRID


def upload(page, path):
    page.locator("dialog").get_by_label("Grid").set_input_files(path)
    press(page, "Check and preview")


@pytest.mark.long
def test_an_operator_mends_a_workbook_runs_it_live_and_resumes_the_old_market(start_demo, visit, tmp_path):
    demo = start_demo("--system", SMALL_GRID, "--speed", 1)
    operator, viewer = visit(demo.links["Operator"]), visit(demo.links["Viewer"])
    go(viewer, "Units")
    go(operator, "Systems")
    with operator.expect_download() as download:
        operator.get_by_role("link", name="Download the template").click()
    download.value.save_as(path := tmp_path / "mine.xlsx")
    workbook = openpyxl.load_workbook(path)
    workbook["buses"]["D3"], workbook["resources"]["B5"] = "plenty", "prot"
    workbook.save(tmp_path / "bad.xlsx")

    press(operator, "Upload a system")
    upload(operator, tmp_path / "bad.xlsx")
    expect(operator.locator("dialog .error")).to_have_text(
        [
            "bad.xlsx: sheet buses: row 3: id 'mill': load_mw: must be a number, not 'plenty'",
            "bad.xlsx: sheet resources: row 5: id 'Port gas': bus: unknown bus 'prot' (did you mean 'port'?)",
        ]
    )
    upload(operator, path)
    expect(operator.get_by_role("heading", level=1)).to_have_text("Three Rivers")
    assert_accessible(operator)
    press(operator, "Run it live")
    confirm(operator, "Run it live")
    expect(viewer.locator("#units")).to_contain_text("Mill steam")
    demo.wait_for(demo.published)

    assert demo.stop() == 0
    demo.start()
    assert "Three Rivers carries on" in demo.output
    participant, operator = visit(demo.links["Participant"]), visit(demo.links["Operator"])
    go(participant, "Units")
    expect(participant.locator("#units")).to_contain_text("City turbine")
    go(operator, "Systems")
    assert_accessible(operator)
    press(operator, "Resume Small grid")
    confirm(operator, "Resume")
    expect(participant.locator("#units")).to_contain_text("coal")
