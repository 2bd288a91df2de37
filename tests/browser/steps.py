"""What the browser tests do again and again."""

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

UNIT_COLUMNS = {"Basepoint": 5, "HDL": 7}


def go(page, section):
    page.get_by_role("navigation").get_by_role("link", name=section, exact=True).click()
    expect(page.locator("#connection")).to_have_text("Connected")


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fill(page, submit, fields):
    for label, value in fields.items():
        field = page.locator("dialog").get_by_label(label)
        field.select_option(value) if label in ("Unit", "Branch") else field.fill(value)
    press(page, submit)


def cell(page, unit, column):
    row = page.locator("#units tr", has=page.get_by_role("link", name=unit, exact=True))
    return row.locator("td").nth(UNIT_COLUMNS[column])


def confirm(page, verb):
    page.locator("dialog").get_by_role("button", name=verb, exact=True).click()


def assert_accessible(page):
    expect(page.locator("[data-figure]:not(.js-plotly-plot)")).to_have_count(0)
    found = Axe().run(page, options={"resultTypes": ["violations"]}).response["violations"]
    serious = [(v["id"], v["nodes"][0]["html"][:200]) for v in found if v["impact"] in ("serious", "critical")]
    assert serious == [], page.url
