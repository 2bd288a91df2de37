"""How long each page takes to load in Chromium, on a 2,000-bus market with six hours of history.

    .venv/bin/python benchmarks/pages.py ../shared/data/activsg2000/case_ACTIVSg2000.m

No open peer has a console, so there is nothing to set beside it.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from argparse import ArgumentParser
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.request import urlopen

import numpy as np
from playwright.sync_api import Page, sync_playwright

import solver

MANAGE = Path(__file__).parents[1] / "manage.py"
REPEATS = 3
# For the page before to finish its own work, as the browser and the server share the cores.
SETTLE_MS = 700
_ITEMS = (
    ("units", "unit"),
    ("prices", "bus"),
    ("prices", "why"),
    ("constraints", "constraint"),
    ("runs", "run"),
    ("systems", "system"),
)
POST = """(url) => fetch(url, {
    method: "POST", headers: {"X-CSRFToken": document.querySelector('meta[name="csrf-token"]').content}
})"""
# From the request until every chart is drawn and the frame that shows them has been made.
DRAWN = """async () => {
    while (document.querySelector("[data-figure]:not(.js-plotly-plot)")) await new Promise(requestAnimationFrame);
    await new Promise(requestAnimationFrame);
    return performance.now() / 1000;
}"""


def system_file(source: Path, folder: Path, hours: int) -> Path:
    """With ramps, load that rises by a tenth, and ratings low enough to congest."""
    document = solver.read_case(source).to_dict() | {"intervals": [60] * (hours + 2)}
    for bus in document["buses"]:
        bus["load_mw"] = (bus.get("load_mw", 0.0) * np.linspace(0.9, 1.0, hours + 2)).round(3).tolist()
    for resource in document["resources"]:
        resource["ramp_mw_per_min"] = abs(resource["max_mw"]) / 100
    for branch in (branch for branch in document["branches"] if "limit_mw" in branch):
        branch["limit_mw"] *= 0.85
    (path := folder / "system.json").write_text(json.dumps(document))
    return path


def wait_for_runs(base: str, count: int) -> int:
    while (runs := json.load(urlopen(f"{base}/healthz"))["runs"]) < count:
        time.sleep(0.2)
    return runs


def addresses(page: Page, base: str) -> dict[str, str]:
    """By name: every section, the pages within those, a page of each kind of item, and one that is played back."""

    def link(address: str, holding: str) -> str:
        page.goto(address)
        return page.locator(f'main a[href*="{holding}"]').first.evaluate("link => link.href")

    page.goto(live := f"{base}/live/")
    sections = page.locator("#sections a").evaluate_all("links => links.map((link) => link.href)")
    found = {address.removeprefix(live).strip("/") or "overview": address for address in sections}
    found |= {name: f"{live}{name}/" for name in ("day-ahead/inputs", "week/forecast", "compare")}
    for section, item in _ITEMS:
        found[item] = link(found[section], f"/{item}/?id=")
    found["a statement"] = link(found["statements"], "participant=generation")
    found["its resource"] = link(found["a statement"], "/statements/resource/")
    found["playback"] = link(found["runs"], "/live--")
    return found


def measure(page: Page, base: str) -> None:
    def seconds(address: str) -> float:
        page.wait_for_timeout(SETTLE_MS)
        page.goto(address)
        return page.evaluate(DRAWN)

    print(f"{'Page':<18}{'After a new run, s':>20}{'Again, s':>10}")
    for name, address in addresses(page, base).items():
        # The first look at a run has to unpack it.
        runs = wait_for_runs(base, 0)
        page.goto(f"{base}/live/audit/")
        page.evaluate(POST, "/live/run/request/?id=rtd")
        wait_for_runs(base, runs + 1)
        first, again = seconds(address), median(seconds(address) for _ in range(REPEATS))
        print(f"{name:<18}{first:>20.2f}{again:>10.2f}", flush=True)


def main() -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("system", type=Path)
    parser.add_argument("--hours", type=int, default=6)
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder, sync_playwright() as playwright:
        system = system_file(arguments.system, Path(folder), arguments.hours)
        environment = os.environ | {"BASEPOINT_HOME": folder}
        # So that the Systems page has a preview to open.
        subprocess.run(
            [sys.executable, MANAGE, "import", system], env=environment, check=True, stdout=subprocess.DEVNULL
        )
        command = [sys.executable, MANAGE, "demo", "--port", "0", "--speed", "3600", "--system", system]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as demo:
            try:
                link = next(line.split()[-1] for line in demo.stdout or () if "Operator" in line)
                base = re.sub("/sign-in/.*", "", link)
                wait_for_runs(base, 12 * arguments.hours)
                # With a profile on disk, as people's browsers have, so that Plotly is compiled once.
                page = playwright.chromium.launch_persistent_context(
                    Path(folder) / "profile",
                    executable_path=shutil.which("chromium"),
                    viewport={"width": 1920, "height": 1080},
                ).new_page()
                page.goto(link)
                page.evaluate(POST, "/live/clock/?id=pause")
                print(f"The very first page, with nothing cached and the market busy: {page.evaluate(DRAWN):.2f} s")
                measure(page, base)
            finally:
                demo.terminate()


if __name__ == "__main__":
    main()
