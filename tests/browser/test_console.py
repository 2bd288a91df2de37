"""The whole product in real Chromium, against the real `demo` command."""

import re
import signal
import subprocess

import pytest
from playwright.sync_api import expect

import solver
from tests.browser.steps import assert_accessible, cell, confirm, fill, go, press
from tests.markets import SMALL_ERCOT, SMALL_GRID

TRY_SOCKET = """() => new Promise((resolve) => {
    const socket = new WebSocket(`ws://${location.host}/socket/`);
    socket.onopen = () => resolve("open");
    socket.onclose = () => resolve("refused");
})"""
POST = """async (url) => {
    const token = document.querySelector('meta[name="csrf-token"]').content;
    const body = new URLSearchParams({hdl_mw: 200, reason: "Not mine to give"});
    return (await fetch(url, {method: "POST", body, headers: {"X-CSRFToken": token}})).status;
}"""


@pytest.mark.long
def test_a_shift_on_rts_gmlc(start_demo, visit):
    demo = start_demo("--speed", 120)
    operator, viewer = visit(demo.links["Operator"]), visit(demo.links["Viewer"])
    for page in operator, viewer:
        expect(page.locator(".chart .scatterlayer path").first).to_be_attached()
        go(page, "Units")
        page.evaluate("window.neverReloaded = true")

    # Basepoints change by themselves.
    basepoints = viewer.locator("#units tbody td:nth-child(6)")
    expect(basepoints).not_to_have_text(basepoints.all_inner_texts())

    # The nuclear unit runs at 400 MW, and can come down to 397 within one run.
    expect(cell(viewer, "121_NUCLEAR_1", "Basepoint")).to_have_text("400.0")
    press(operator, "Override 121_NUCLEAR_1")
    fill(operator, "Apply override", {"HDL": "397", "Reason": "Condenser backpressure"})
    expect(cell(viewer, "121_NUCLEAR_1", "HDL")).to_have_text("397.0")
    expect(cell(viewer, "121_NUCLEAR_1", "Basepoint")).to_have_text("397.0")
    expect(viewer.locator("#overrides")).to_contain_text("Condenser backpressure")
    press(operator, "Clear the override of 121_NUCLEAR_1")
    expect(cell(viewer, "121_NUCLEAR_1", "Basepoint")).to_have_text("400.0")
    assert viewer.evaluate("window.neverReloaded") and operator.evaluate("window.neverReloaded")

    # A viewer has no button, and posting without one is refused.
    expect(viewer.get_by_role("button", name="Override")).to_have_count(0)
    assert viewer.evaluate(POST, "/live/unit/override/?id=107_CC_1") == 403

    # A trip raises an alarm, and its acknowledgement shows on the other screen.
    go(viewer, "Alarms")
    go(operator, "Outages")
    press(operator, "Unit outage or derate")
    fill(operator, "Enter outage", {"Unit": "101_STEAM_3", "Reason": "Boiler trip"})
    alarm = viewer.locator("#open tr", has_text="101_STEAM_3 is out of service")
    expect(alarm).to_contain_text("Unacknowledged")
    go(operator, "Alarms")
    press(operator, "Acknowledge 101_STEAM_3 is out of service")
    expect(alarm).to_contain_text("Acknowledged by demo-operator")

    # The run that first obeyed the override is opened, replayed and downloaded.
    go(viewer, "Runs")
    viewer.get_by_label("Filter Runs").fill("Override 121_NUCLEAR_1")
    expect(viewer.locator("#runs tbody tr")).to_have_count(2)
    viewer.locator("#runs tbody tr").last.get_by_role("link").first.click()
    press(viewer, "Replay")
    expect(viewer.locator("dialog h2")).to_have_text(re.compile(r"Replay of RTD-CAM \d+: identical"))
    press(viewer, "Close")
    with viewer.expect_download() as download:
        viewer.get_by_role("link", name="Download save case").click()
    assert solver.read_save_case(download.value.path()).result.basepoint_mw["121_NUCLEAR_1"].iloc[0] == 397

    stranger = visit(f"{demo.url}/live/units/")
    expect(stranger.get_by_role("heading")).to_have_text("Sign in")
    assert (stranger.evaluate(TRY_SOCKET), viewer.evaluate(TRY_SOCKET)) == ("refused", "open")

    _answer_the_largest_trip(operator, viewer)


def _answer_the_largest_trip(operator, viewer):
    # At the evening peak, with the clock stopped so that nothing is missed on a slow machine.
    expect(operator.locator("#clock [data-show=time]")).to_have_text(re.compile(r"^(17:[345]|18)"))
    press(operator, "Pause")
    go(operator, "Outages")
    press(operator, "Unit outage or derate")
    fill(operator, "Enter outage", {"Unit": "121_NUCLEAR_1", "Reason": "Reactor trip"})
    go(operator, "Alarms")
    operator.get_by_role("link", name="A reserve pickup is suggested").click()
    expect(operator.locator("#suggestion")).to_contain_text(re.compile(r"121_NUCLEAR_1 has lost (39\d|400) MW"))

    press(operator, "Run Reserve pickup")
    confirm(operator, "Run")
    started = operator.locator("#taken tbody tr", has_text="Reserve pickup").locator("td").last
    expect(started).to_contain_text("_CT_")
    turbine = started.inner_text().split(", ")[0]
    assert_accessible(operator)
    go(viewer, "Interchange")
    assert_accessible(viewer)
    go(viewer, "Reserves")
    spin = viewer.locator("#requirements tr", has=viewer.get_by_role("cell", name="Spin_10", exact=True))
    expect(spin).to_contain_text("Released")

    press(operator, "Resume")
    expect(spin).to_contain_text("Recovering")
    go(operator, "Commitment")
    expect(operator.locator("#timeline tr", has_text=turbine).locator("rect.binding")).to_be_attached()
    expect(viewer.locator("#reserve-state")).to_have_count(0)
    for name in ("Spin_10", "Total_10"):
        row = viewer.locator("#requirements tr", has=viewer.get_by_role("cell", name=name, exact=True))
        expect(row).to_contain_text("Met")


def test_staff_open_a_mitigated_unit(start_demo, visit):
    staff = visit(start_demo("--system", SMALL_ERCOT).links["Market staff"])
    go(staff, "Units")
    staff.locator("#units tr", has_text="Mitigated").get_by_role("link", name="gas").click()
    offer = staff.locator("#chart-offer")
    expect(offer.locator(".legendtext")).to_have_text(["Submitted", "Mitigated", "LMP", "Reference LMP", "Basepoint"])
    highest = offer.locator(".chart").evaluate("chart => chart.data.map((trace) => Math.max(...trace.y))")
    assert highest[:4] == [300, 70, 70, 20]
    expect(staff.locator(".tile", has_text="Reference LMP")).to_contain_text("20.00")
    expect(staff.locator("#curves tbody tr").last).to_contain_text("Capped at its own cap")
    assert_accessible(staff)
    for section in ("Reserves", "Open loop", "Reports"):
        go(staff, section)
        assert_accessible(staff)


@pytest.mark.long
def test_pushes_disturb_nothing_and_each_role_edits_its_own(start_demo, visit):
    demo = start_demo("--system", SMALL_GRID, "--speed", 120)
    operator = visit(demo.links["Operator"])

    def wait_for_a_push():
        shown = operator.locator("#clock").get_attribute("data-last-run")
        expect(operator.locator("#clock")).not_to_have_attribute("data-last-run", shown)

    zoom = "document.querySelector('.chart').layout.yaxis.range"
    operator.locator(".chart .nsdrag").first.hover()
    operator.mouse.down()
    operator.mouse.move(200, 380, steps=4)
    operator.mouse.up()
    zoomed = operator.evaluate(zoom)
    wait_for_a_push()
    assert operator.evaluate(zoom) == zoomed
    assert not operator.evaluate("document.querySelector('.chart').layout.yaxis.autorange")

    go(operator, "Units")
    operator.locator("#units").get_by_role("link", name="Unit", exact=True).click()
    search = operator.locator("#units").get_by_role("searchbox")
    search.press_sequentially("online")
    wait_for_a_push()
    expect(search).to_be_focused()
    expect(search).to_have_value("online")
    expect(operator.locator("#units tbody td:first-child")).to_have_text(["coal", "gas", "wind"])

    press(operator, "Override coal")
    fill(operator, "Apply override", {"HDL": "999", "Reason": "Half-typed"})
    expect(operator.locator("dialog")).to_contain_text("outside its emergency limits")
    wait_for_a_push()
    expect(operator.get_by_label("Reason")).to_have_value("Half-typed")

    participant = visit(demo.links["Participant"])
    go(participant, "Bids")
    press(participant, "Edit the bid for gas")
    fill(participant, "Submit bid", {"Offer": "150 61.5"})
    go(participant, "Prices")
    expect(participant.locator("#buses tr", has_text="Eastport")).to_contain_text("61.50")

    staff = visit(demo.links["Market staff"])
    go(staff, "Reserves")
    press(staff, "Edit Regulation")
    fill(staff, "Save curve", {"Requirement": "900", "Demand curve": "beyond 7.25"})
    expect(staff.locator("#prices")).to_contain_text("7.25")


@pytest.mark.long
def test_a_killed_demo_carries_on_and_an_open_page_recovers(start_demo, visit):
    demo = start_demo("--system", SMALL_GRID, "--speed", 300)
    second = subprocess.run(demo.command(0), env=demo.environment, capture_output=True, text=True, timeout=120)
    assert (second.returncode, "already running" in second.stderr) == (1, True)

    operator = visit(demo.links["Operator"])
    go(operator, "Units")
    press(operator, "Override coal")
    fill(operator, "Apply override", {"HDL": "150", "Reason": "Survives a crash"})
    expect(cell(operator, "coal", "Basepoint")).to_have_text("150.0")
    published, old_link = demo.published(), demo.links["Operator"]
    demo.stop(signal.SIGKILL)
    expect(operator.locator("#stale")).to_be_visible()

    demo.start()
    assert ("carries on from" in demo.output, demo.links["Operator"] != old_link) == (True, True)
    assert demo.published() >= published
    expect(operator.locator("#stale")).to_be_hidden()
    demo.wait_for(lambda: demo.published() > published + 2)
    expect(cell(operator, "coal", "Basepoint")).to_have_text("150.0")
    assert demo.stop() == 0
