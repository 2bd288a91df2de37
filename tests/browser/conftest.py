import json
import os
import re
import shutil
from contextlib import closing
from urllib.request import urlopen

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import unavailable
from tests.processes import Cluster, Process
from tests.services import PATIENCE_SECONDS

expect.set_options(timeout=1000 * PATIENCE_SECONDS)


class Demo(Process):
    def __init__(self, home, *arguments, **variables):
        self.home = home
        super().__init__(home / "output.txt", {"BASEPOINT_HOME": home / "data"} | variables, "demo", *arguments)

    def start(self):
        super().start()
        self.links = dict(re.findall(r"^  (\S.*?) +(http\S+)$", self.output, re.MULTILINE))
        self.wait_for(self.published)

    def published(self):
        with urlopen(f"{self.url}/healthz", timeout=PATIENCE_SECONDS) as response:
            return json.load(response)["runs"]


@pytest.fixture
def start_demo(tmp_path):
    demos = []

    def start(*arguments, **variables):
        demos.append(Demo(tmp_path, *arguments, **variables))
        demos[-1].start()
        return demos[-1]

    yield start
    for demo in demos:
        demo.stop()
        assert "Traceback" not in demo.output, demo.output


@pytest.fixture
def cluster(tmp_path, postgres, redis):
    redis.start()
    services = {"BASEPOINT_DATABASE_URL": postgres.new_database(), "BASEPOINT_REDIS_URL": redis.url}
    with closing(Cluster(tmp_path, BASEPOINT_BROKER_URL=redis.url, BASEPOINT_LOG_LEVEL="INFO", **services)) as cluster:
        yield cluster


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
