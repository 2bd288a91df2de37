import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import unavailable

MANAGE = Path(__file__).parents[2] / "manage.py"
PATIENCE_SECONDS = 120
expect.set_options(timeout=1000 * PATIENCE_SECONDS)


class Demo:
    """The real `demo` command, in a process of its own, on loopback."""

    def __init__(self, home, *arguments):
        self.home, self._arguments, self.port = home, arguments, 0

    def command(self, port):
        return [sys.executable, MANAGE, "demo", "--port", str(port), *map(str, self._arguments)]

    @property
    def environment(self):
        return os.environ | {"BASEPOINT_HOME": str(self.home / "data")}

    @property
    def output(self):
        return (self.home / "output.txt").read_text()

    def start(self):
        with (self.home / "output.txt").open("w") as output:
            self._process = subprocess.Popen(
                self.command(self.port), stdout=output, stderr=output, env=self.environment
            )
        self.wait_for(lambda: "Ctrl-C" in self.output)
        self.links = dict(re.findall(r"^  (\S.*?) +(http\S+)$", self.output, re.MULTILINE))
        self.port = int(re.search(r":(\d+)/", self.links["Viewer"])[1])
        self.url = f"http://127.0.0.1:{self.port}"
        self.wait_for(self.published)

    def stop(self, number=signal.SIGINT):
        self._process.send_signal(number)
        return self._process.wait(PATIENCE_SECONDS)

    def published(self):
        with urlopen(f"{self.url}/healthz", timeout=PATIENCE_SECONDS) as response:
            return json.load(response)["runs"]

    def wait_for(self, condition):
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition():
            assert self._process.poll() is None and time.monotonic() < deadline, self.output
            time.sleep(0.1)


@pytest.fixture
def start_demo(tmp_path):
    demos = []

    def start(*arguments):
        demos.append(Demo(tmp_path, *arguments))
        demos[-1].start()
        return demos[-1]

    yield start
    for demo in demos:
        demo.stop()
        assert "Traceback" not in demo.output, demo.output


# Playwright runs an event loop while it is open, which Django's database tests must not see; hence not for a session.
@pytest.fixture(scope="module")
def browser():
    executable = os.environ.get("BASEPOINT_CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    if not executable:
        unavailable("no chromium on PATH, and BASEPOINT_CHROMIUM is not set")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=["--disable-gpu"])


def is_script_error(message):
    """The browser also logs each refused form and lost connection, which tests bring about on purpose."""
    return message.type == "error" and not re.search("Failed to load resource|WebSocket connection", message.text)


@pytest.fixture
def visit(browser):
    """Opens an address in a browser of its own. A script error, or a request to another host, fails the test."""
    contexts, faults = [], []

    def open_page(url):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}))
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda message: is_script_error(message) and faults.append(message.text))
        page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
