"""Installed as a user would, far from the checkout. Only the dependencies are borrowed from this environment."""

import html
import os
import re
import subprocess
import sys
import sysconfig
import venv
import zipfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import HTTPCookieProcessor, build_opener

import pytest

from tests.browser.conftest import Demo
from tests.conftest import ROOT, unavailable
from tests.console.routes import LIVE_PAGES, PAGES
from tests.services import PATIENCE_SECONDS

pytestmark = pytest.mark.long
PIP = ("-m", "pip", "--disable-pip-version-check")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
# Where a wheel has each folder of the checkout.
PLACES = {name: name for name in ("console", "market", "solver")}
PLACES |= {"templates": "console/templates", "static": "console/static", "fixtures": "market/fixtures"}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    if not (ROOT / ".git").exists():
        unavailable("this is no git checkout")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(folder, what):
    """Gives its site-packages. A folder that a .pth file names has its own unread, so editable installs stay out."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": folder}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    python = folder / "bin" / "python"
    run(python, *PIP, "install", *OFFLINE, "--ignore-installed", "--no-compile", what)
    paths = run(python, "-c", "import sys; print(*sys.path, sep='\\n')").splitlines()
    assert [path for path in paths if (Path(path) / "console" / "cli.py").exists()] == [str(packages)]
    return packages


class InstalledDemo(Demo):
    def command(self, port):
        return [self.home / "venv" / "bin" / "basepoint", *super().command(port)[2:]]


@contextmanager
def serving(folder, *arguments):
    demo = InstalledDemo(folder, *arguments)
    try:
        demo.start()
        yield demo
    finally:
        demo.stop()
    assert "Traceback" not in demo.output


def fetch_all(demo, *lacking):
    """One page of each kind that a link leads to, and every file that a page, script or style sheet names."""
    found = {}
    for role in ("Operator", "Trainer"):
        browser, waiting = build_opener(HTTPCookieProcessor), [demo.links[role]]
        for url in waiting:
            with browser.open(url, timeout=PATIENCE_SECONDS) as response:
                kind, content = response.headers.get_content_type(), response.read()
            found[role, url.removeprefix(demo.url).partition("?")[0]] = content
            if kind == "text/html":
                named = re.findall(r'(?:href|src|content)="(/(?:live/|static/)[^"]*)"', html.unescape(content.decode()))
            else:
                named = re.findall(r'(?:from |import |url\()"(\.?\.?/[^"]+)"', content.decode(errors="ignore"))
            for link in (urljoin(url, name) for name in named if "plotly" not in url):
                if link.partition("?")[0] not in (each.partition("?")[0] for each in waiting):
                    waiting.append(link)
    paths = {path for _, path in found}
    statics = {f"/static/{path.relative_to(ROOT / 'static')}" for path in (ROOT / "static").rglob("*.*")}
    routes = {route.partition("?")[0] for route in PAGES | LIVE_PAGES} - {"constraint/", *lacking}
    assert paths >= {f"/live/{route}" for route in routes}
    assert paths >= statics | {"/static/plotly/plotly.min.js"}
    for drill in (ROOT / "fixtures" / "drills").iterdir():
        assert drill.stem.encode() in found["Trainer", "/live/training/"]
    return found


def test_a_wheel_holds_the_project_and_nothing_else_and_its_demo_serves_rts_gmlc(tmp_path):
    run(sys.executable, *PIP, "wheel", *OFFLINE, ROOT)
    (wheel,) = tmp_path.glob("*.whl")
    listed = run("git", "-C", ROOT, "ls-files", "--cached", "--others", "--exclude-standard", *PLACES).splitlines()
    parts = (name.partition("/") for name in listed if (ROOT / name).exists())
    with zipfile.ZipFile(wheel) as built:
        assert {name for name in built.namelist() if ".dist-info/" not in name} == {
            f"{PLACES[folder]}/{rest}" for folder, _, rest in parts
        }
        assert not [name for name in built.namelist() if os.fsencode(f"{ROOT}/") in built.read(name)]
    install(tmp_path / "venv", wheel)
    with serving(tmp_path, "--speed", 1) as demo:
        # That neighbour is only in the overlay.
        assert b"NORTH" in fetch_all(demo)["Operator", "/live/interchange/"]


def test_installed_from_git_the_demo_serves_the_example_grid(tmp_path):
    packages = install(tmp_path / "venv", f"git+{ROOT.as_uri()}")
    with serving(tmp_path, "--speed", 1, "--system", packages / "market" / "fixtures" / "example-grid") as demo:
        assert b"Mill steam" in fetch_all(demo, "corrective/", "interchange/")["Operator", "/live/units/"]
