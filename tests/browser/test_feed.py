"""The example client against the real `serve`, and the API's own page."""

import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from market.home import FIXTURES
from tests.conftest import ROOT
from tests.processes import MANAGE, Process
from tests.services import PATIENCE_SECONDS


@pytest.mark.long
def test_the_example_client_drives_the_example_grid(tmp_path, visit):
    rehearsal = ("--start", "2031-03-04T20:50:00+00:00", "--speed", 40)
    server = Process(
        tmp_path / "output.txt",
        {"BASEPOINT_HOME": tmp_path},
        "serve",
        "--system",
        FIXTURES / "example-grid",
        *rehearsal,
    )

    def output_of(*words, **variables):
        environment, command = server.environment | variables, [sys.executable, *words]
        ended = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=PATIENCE_SECONDS)
        assert ended.returncode == 0, ended.stderr
        return ended.stdout.strip()

    scopes = ("telemetry", "forecasts", "basepoints", "prices")
    server.launch()
    try:
        # As in the manual, both commands find no database yet.
        token = output_of(MANAGE, "token", "issue", "ems", "--role", "operator", "--scopes", *scopes)
        server.await_ready()
        client = ROOT / "docs/examples/ems_client.py"
        lines = output_of(client, "--url", server.url, "--dispatches", "3", BASEPOINT_TOKEN=token).splitlines()
        page = visit(f"{server.url}/api/v1/docs")
        page.get_by_role("button", name="Authorize").click()
        page.get_by_role("textbox").fill(token)
        page.get_by_role("button", name="Apply credentials").click()
        page.get_by_role("button", name="Close").last.click()
        page.get_by_text("/api/v1/status").click()
        page.get_by_role("button", name="Try it out").click()
        page.get_by_role("button", name="Execute").click()
        expect(page.locator(".live-responses-table")).to_contain_text("2031-03-04")
    finally:
        server.stop()
    assert "Traceback" not in server.output, server.output
    # Within an hour of its peak of 560 MW, the client's load is over 556. Steam at $26 runs out before it is met.
    assert len(lines) == 3
    for line in lines:
        assert 556 < sum(map(float, re.findall(r" (-?[\d.]+)(?:,| MW)", line.partition(";")[0]))) < 560.5, line
        assert "Ridge wind 90.0" in line
