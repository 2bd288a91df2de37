"""What an operator, market staff and a trainer must each manage unaided, on the small grid."""

import csv
import re

import pytest
from playwright.sync_api import expect

from tests.browser.steps import assert_accessible, cell, confirm, fill, go, press
from tests.markets import SMALL_GRID
from tests.sessions import DRILL

COUNT_TONES = """() => {
    window.tones = 0;
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (...when) { window.tones += 1; return start.apply(this, when); };
}"""


@pytest.mark.long
@pytest.mark.parametrize("layout", ["embedded", "many machines"])
def test_an_operator_makes_a_spike_and_staff_get_to_the_bottom_of_it(start_demo, visit, layout, request):
    cluster = request.getfixturevalue("cluster") if layout == "many machines" else None
    demo = start_demo("--system", SMALL_GRID, "--speed", 1, **(cluster.variables if cluster else {}))
    if cluster:
        # The demo has opened the market and made the accounts. Each person now gets a web process of their own.
        demo.stop()
        web = ("serve", "--only", "web")
        *webs, _, worker = cluster.start(web, web, ("serve", "--only", "scheduler"), ("worker", "--processes", 1))
        for role, process in zip(("Operator", "Market staff"), webs, strict=True):
            demo.links[role] = demo.links[role].replace(demo.url, process.url)
    operator = visit(demo.links["Operator"])
    expect(operator.locator("#verdict")).to_contain_text("All is well")
    expect(operator.locator("#coming")).to_contain_text("No start or stop is scheduled")

    # Three clicks, with a look at the effect before the last.
    go(operator, "Units")
    press(operator, "Sound")
    operator.evaluate(COUNT_TONES)
    press(operator, "Override gas")
    fill(operator, "What if?", {"HDL": "70", "Reason": "Fuel pressure"})
    expect(operator.locator("#study .tile", has_text="overload")).to_contain_text("Up 10.0 MW")
    assert_accessible(operator)
    expect(cell(operator, "gas", "Basepoint")).not_to_have_text("70.0")
    press(operator, "Apply override")
    expect(cell(operator, "gas", "Basepoint")).to_have_text("70.0")
    operator.wait_for_function("window.tones > 0")

    go(operator, "Alarms")
    operator.get_by_role("link", name="WE1 would overload").click()
    expect(operator.locator("#relief tbody tr", has_text="gas")).to_contain_text("Clear the override of")
    assert_accessible(operator)

    # Two clicks from any page to the constraint, its shadow price and the marginal unit.
    staff = visit(demo.links["Market staff"])
    go(staff, "Review")
    staff.locator("#flags").get_by_role("link", name="Why this price?").first.click()
    expect(staff.locator("#parts tr", has_text="WE1 after WE2")).to_contain_text("4,000.00")
    expect(staff.locator("#movers tbody")).to_contain_text("coal")
    assert_accessible(staff)
    with staff.expect_download() as download:
        staff.get_by_role("link", name="Export the evidence").click()
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert {"WE1 after WE2", "coal", "LMP"} <= {row["Item"] for row in rows}
    press(staff, "Correct prices")
    staff.get_by_label("Reason").fill("The override was a mistake")
    confirm(staff, "Correct prices")
    expect(staff.locator(".title")).to_contain_text("Corrected to $45.00")
    go(operator, "Audit trail")
    expect(operator.locator("main")).to_contain_text("The override was a mistake")
    if cluster:
        assert "finished a job" in worker.output
        assert [process.output for process in cluster.processes if "Traceback" in process.output] == []
        return

    for number, section in enumerate(staff.locator("#sections a").all_inner_texts()):
        go(staff, section)
        if number % 2:
            press(staff, "Theme")
        assert_accessible(staff)


@pytest.mark.long
def test_a_trainer_plays_back_forks_injects_watches_and_debriefs(start_demo, visit, tmp_path):
    (tmp_path / "data" / "drills").mkdir(parents=True)
    (tmp_path / "data" / "drills" / "gas.toml").write_text(DRILL.replace("seed = 7", "speed = 600"))
    demo = start_demo("--system", SMALL_GRID, "--speed", 600)
    demo.wait_for(lambda: demo.published() > 5)
    operator, trainer, trainee = (visit(demo.links[role]) for role in ("Operator", "Trainer", "Viewer"))
    press(operator, "Pause")

    # Oldest first, as a slow machine has made more than a page of runs by now.
    trainer.goto(f"{demo.url}/live/runs/?runs-sort=number")
    trainer.get_by_role("link", name="Play back").first.click()
    go(trainer, "Units")
    clock = trainer.locator("#clock [data-show=time]")
    expect(clock).to_have_text("14:00:00")
    trainer.get_by_role("link", name="Next dispatch").click()
    expect(clock).to_have_text("14:05:00")
    trainer.get_by_role("slider").fill("3")
    expect(clock).to_have_text("14:15:00")
    press(trainer, "Play")
    expect(clock).to_have_text(re.compile("14:[2-5]"))
    assert_accessible(trainer)

    # From here on, the live page's socket carries only its heartbeat.
    pushed = []
    operator.on("websocket", lambda socket: socket.on("framereceived", lambda frame: pushed.append('"main"' in frame)))
    go(operator, "Units")
    press(trainer, "Fork")
    trainer.get_by_label("Name").fill("Practice")
    confirm(trainer, "Fork")
    expect(trainer.locator(".workspace")).to_contain_text("Training")
    go(trainee, "Training")
    trainee.get_by_role("link", name="Enter Practice").click()
    expect(trainee.locator(".workspace")).to_contain_text("Training")
    press(trainer, "Unit trip")
    fill(trainer, "Inject", {"Unit": "wind"})
    expect(trainee.locator("#faults")).to_have_count(0)
    go(trainee, "Alarms")
    press(trainee, "Acknowledge wind is out of service")
    expect(trainer.locator("#entries tr", has_text="Acknowledged an alarm")).to_contain_text("demo-viewer")
    assert_accessible(trainer)
    press(trainer, "End the session")
    confirm(trainer, "End the session")
    go(trainee, "Debrief")
    expect(trainee.locator("#entries")).to_contain_text("wind trips")
    expect(cell(operator, "wind", "Basepoint")).to_have_text("40.0")
    assert pushed and not any(pushed)

    go(trainer, "Training")
    press(trainer, "Set up Gas trips")
    confirm(trainer, "Set up the drill")
    press(trainer, "Begin")
    trainer.get_by_role("link", name="Open the debrief").click()
    expect(trainer.locator("#measures thead")).to_contain_text("With no action")
    expect(trainer.locator("#objectives tbody tr").first).to_contain_text("Not met")
    assert_accessible(trainer)


@pytest.mark.long
def test_staff_run_review_and_post_the_day_ahead_market(start_demo, visit):
    demo = start_demo("--system", SMALL_GRID, "--speed", 20)
    participant, staff = visit(demo.links["Participant"]), visit(demo.links["Market staff"])
    go(staff, "Day-ahead")
    expect(staff.locator("#market-state")).to_contain_text("Awaiting review")
    go(participant, "Day-ahead")
    expect(participant.locator("#none")).to_contain_text("No market has been posted")
    press(staff, "Reopen bids")
    confirm(staff, "Reopen bids")
    expect(staff.locator("#market-state")).to_contain_text("Open for bids")
    participant.get_by_role("link", name="Inputs").click()
    press(participant, "Load or virtual bid")
    participant.get_by_label("MW", exact=True).fill("18:00 30; 20:00 0")
    fill(participant, "Enter", {"Name": "Pumps", "At": "WEST", "Price": "25"})
    expect(participant.locator("#terms")).to_contain_text("Pumps")
    assert_accessible(participant)

    staff.get_by_role("button", name="Run for").click()
    expect(staff.locator("#schedule tr", has_text="Pumps")).to_contain_text("−60")
    staff.get_by_role("link", name="1A Bid load").click()
    expect(staff.locator("#schedule")).to_contain_text("Pass 1A")
    assert_accessible(staff)
    press(staff, "Post")
    confirm(staff, "Post")
    go(participant, "Day-ahead")
    expect(participant.locator("#schedule")).to_contain_text("Pumps")
    go(staff, "Week ahead")
    assert_accessible(staff)


@pytest.mark.long
def test_a_participant_mends_a_bad_upload_sees_it_accepted_and_opens_the_statement(start_demo, visit, tmp_path):
    def upload(text):
        (tmp_path / "bids.csv").write_text(text)
        participant.get_by_label("Excel or CSV file").set_input_files(tmp_path / "bids.csv")
        confirm(participant, "Upload")

    participant = visit(start_demo("--system", SMALL_GRID, "--speed", 300).links["Participant"])
    go(participant, "Bids")
    press(participant, "Edit the bid for gas")
    participant.get_by_label("Offer: MW").fill("100 45\n150 40")
    expect(participant.locator(".preview")).to_contain_text("must not fall")
    press(participant, "Cancel")

    press(participant, "Upload bids")
    upload("Unit;MW 1;Price 1\ngas;100;47,5\n")
    expect(participant.get_by_role("alert")).to_contain_text("line 2: unit 'gas': the offer ends at 100 MW, short of")
    upload("Unit;MW 1;Price 1\ngas;150;47,5\n")
    expect(participant.locator("#submissions tr", has_text="$47.50")).to_contain_text("Bid accepted")
    expect(participant.locator("#submissions")).to_contain_text("Validation failed")
    assert_accessible(participant)

    go(participant, "Statements")
    participant.locator("#lines").get_by_role("link", name="gas").first.click()
    expect(participant.locator("#intervals")).to_contain_text("Real-time price")
    assert_accessible(participant)
    go(participant, "Postings")
    assert_accessible(participant)
