"""The guards, as a browser meets them. `visit` fails a test on any breach of the content security policy."""

import pytest
from playwright.sync_api import expect

from tests.browser.steps import fill, go, press
from tests.markets import SMALL_GRID


@pytest.mark.long
def test_two_operators_at_one_override_and_a_file_that_is_too_large(start_demo, visit, tmp_path):
    demo = start_demo("--system", SMALL_GRID)
    first, second = visit(demo.links["Operator"]), visit(demo.links["Operator"])
    for page in first, second:
        go(page, "Units")
        press(page, "Override coal")
        expect(page.locator("dialog h2")).to_have_text("Override coal")
    fill(first, "Apply override", {"HDL": "170", "Reason": "Mill trouble"})
    expect(second.locator("#overrides")).to_contain_text("Mill trouble")
    fill(second, "Apply override", {"HDL": "150", "Reason": "Tube leak"})
    expect(second.locator("dialog .error")).to_contain_text("to HDL 170 MW (“Mill trouble”)")
    expect(second.locator("dialog").get_by_label("HDL")).to_have_value("150")
    press(second, "Apply override")
    expect(first.locator("#overrides")).to_contain_text("Tube leak")

    go(first, "Map")
    expect(first.locator(".js-plotly-plot .cbfill")).to_be_visible()

    with (large := tmp_path / "large.json").open("wb") as file:
        file.truncate(70_000_000)
    go(first, "Save cases")
    first.locator('[data-dialog$="/library/upload/"]').click()
    first.locator("dialog").get_by_label("Save case").set_input_files(large)
    first.locator("dialog .primary").click()
    expect(first.locator("dialog .error")).to_contain_text("larger than the limit of 64 MB")

    # Signing out in one tab ends the page in another.
    tab = second.context.new_page()
    tab.goto(demo.url)
    press(tab, "Sign out")
    expect(second.get_by_role("heading", name="Sign in")).to_be_visible()
