"""A week of the year's highest loads, with units tripping at random, as `basepoint simulate` runs it."""

import json
import os
import sqlite3
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from statistics import median

import pytest

from tests.conftest import ROOT
from tests.trips import unexplained

pytestmark = pytest.mark.validation
START, DAYS = datetime.fromisoformat("2020-07-20T00:00-07:00"), 7
# Caches fill, and the allocator meets each kind of run, in the first days.
WARM_DAYS = 3
MOST_GROWTH = 0.05


def market_day(folder):
    """How many days the simulation has finished, by its temporary database; None while there is none to read."""
    for path in folder.glob("basepoint-*/*.sqlite3"):
        with suppress(sqlite3.Error), closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
            for (reached,) in database.execute("SELECT reached FROM market_workspace"):
                return (datetime.fromisoformat(reached).replace(tzinfo=UTC) - START).days
    return None


def resident_mb(pid):
    """Of the market's process, and of all that it has started."""
    listed = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,rss="], text=True)
    processes = {int(key): (int(parent), int(kib)) for key, parent, kib in map(str.split, listed.splitlines())}

    def below(key):
        return sum(kib + below(child) for child, (parent, kib) in processes.items() if parent == key)

    return {"market": processes[pid][1] * 1024 / 1e6, "solver": below(pid) * 1024 / 1e6}


def test_a_week_with_trips_has_no_failed_run_no_unexplained_shortage_and_flat_memory(tmp_path):
    command = [sys.executable, ROOT / "manage.py", "simulate", "--rules", "nyiso", "--start", START.isoformat()]
    command += ["--hours", str(24 * DAYS), "--trips", "3", "--settle", "metered", "--json"]
    samples_mb = defaultdict(list)
    with (tmp_path / "summary.json").open("w") as output:
        process = subprocess.Popen(command, stdout=output, env=os.environ | {"TMPDIR": str(tmp_path)})
    try:
        while process.poll() is None:
            day = market_day(tmp_path)
            for name, mb in resident_mb(process.pid).items():
                samples_mb[name, day].append(mb)
            time.sleep(2)
    finally:
        process.kill()
    summary = json.loads((tmp_path / "summary.json").read_text())
    daily_mb = {name: [round(median(samples_mb[name, d])) for d in range(DAYS)] for name in ("market", "solver")}
    rents = [day["rents"]["Unexplained"] for day in summary.pop("settlement").values()]
    print(json.dumps(summary, indent=1), f"Median resident MB on each day: {daily_mb}", sep="\n")

    assert (process.returncode, summary["runs"]["failed"]) == (0, 0)
    assert summary["runs"]["rtc"] >= DAYS * timedelta(days=1) / timedelta(minutes=15)
    # 21 are expected, and fewer than 10 come for one seed in 360.
    assert len(summary["trips"]) >= 10
    assert unexplained(summary) == []
    assert rents == [0] * DAYS
    for name, mb in daily_mb.items():
        assert max(mb[WARM_DAYS:]) <= (1 + MOST_GROWTH) * max(mb[:WARM_DAYS]), name
