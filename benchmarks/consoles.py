"""How long after a run is stored each of 200 open consoles has its figures.

    .venv/bin/python -m benchmarks.consoles

A real `demo` of RTS-GMLC under `nyiso` runs on loopback, and each console has its own user, session and socket. A push
is the whole page, so nothing more is fetched. The time runs from the commit of a dispatch until the page made after it
has been received in full, and leaves out the browser's own drawing. No open peer has a console.
"""

import asyncio
import json
import os
import re
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle, islice, product
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from threading import Thread
from time import monotonic
from typing import Any

import numpy as np
from websockets.asyncio.client import connect
from websockets.typing import Origin

# Every page that shows a dispatch's figures; the overview's address is empty.
PUBLIC_PAGES = (
    "",
    "units/",
    "prices/",
    "map/",
    "constraints/",
    "reserves/",
    "commitment/",
    "interchange/",
    "congestion/",
)
PAGES = (*PUBLIC_PAGES, "corrective/", "alarms/", "runs/")
# A participant is named by its number among those that own units.
_PARTICIPANTS = [f"participant {number}" for number in range(5)]
# Each pair of a role and a page is rendered once, so their number decides the time more than that of the consoles.
CROWDS = {
    "Operators": list(product(["operator"], PAGES)),
    "Operators and participants": [*product(["operator"], PAGES), *product(_PARTICIPANTS, ("", "units/"))],
    "Every role on every page": [
        *product(["operator", "staff", "trainer", "viewer"], PAGES),
        *product(_PARTICIPANTS, PUBLIC_PAGES),
    ],
}
# A dispatch every five seconds, and a change of telemetry every second.
SPEED = 60
_PATIENCE_SECONDS = 600
_REVISION = re.compile(rb'"revision": ?(\d+)')


@dataclass(frozen=True)
class Delays:
    crowd: str
    consoles: int
    renderings: int
    runs: int
    median_ms: float
    p99_ms: float
    most_ms: float


@dataclass(frozen=True)
class _Demo:
    host: str
    # By role.
    session_keys: dict[str, list[str]]
    # Of each dispatch after the demo's opening history and day-ahead market: its revision, and when it was committed.
    commits: SimpleQueue[tuple[int, float]]


def measure(consoles: int = 200, runs: int = 20) -> list[Delays]:
    with _demo(consoles) as demo:
        demo.commits.get(timeout=_PATIENCE_SECONDS)
        return [asyncio.run(_crowd(demo, name, consoles, runs)) for name in CROWDS]


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("--consoles", type=int, default=200)
    parser.add_argument("--runs", type=int, default=20, help="dispatches for each crowd")
    options = parser.parse_args(arguments)
    print("| Crowd | Consoles | Different pages | Dispatches | Median, ms | 99th percentile, ms | Most, ms |")
    print("|---|---|---|---|---|---|---|")
    for row in measure(options.consoles, options.runs):
        counts, times = (row.consoles, row.renderings, row.runs), (row.median_ms, row.p99_ms, row.most_ms)
        print("|", " | ".join([row.crowd, *(f"{figure:,.0f}" for figure in (*counts, *times))]), "|")


@contextmanager
def _demo(consoles: int) -> Iterator[_Demo]:
    roles = sorted({role for crowd in CROWDS.values() for role, _ in crowd})
    command = [sys.executable, "-m", "benchmarks.timed_demo", str(SPEED), str(consoles), *roles]
    with (
        TemporaryDirectory() as home,
        subprocess.Popen(
            command,
            cwd=Path(__file__).parents[1],
            env=os.environ | {"BASEPOINT_HOME": home},
            stdout=subprocess.PIPE,
            text=True,
        ) as server,
    ):
        try:
            reports = (json.loads(line) for line in server.stdout or ())
            demo = _Demo(**next(reports), commits=SimpleQueue())
            Thread(target=lambda: [demo.commits.put(tuple(report)) for report in reports], daemon=True).start()
            yield demo
        finally:
            server.terminate()


async def _crowd(demo: _Demo, name: str, consoles: int, runs: int) -> Delays:
    seats = list(islice(cycle(CROWDS[name]), consoles))
    received: list[list[tuple[int, float]]] = [[] for _ in seats]

    async def until(revision: int) -> None:
        while not all(pages and pages[-1][0] >= revision for pages in received):
            await asyncio.sleep(0.2)

    async with asyncio.timeout(_PATIENCE_SECONDS + 10 * runs), asyncio.TaskGroup() as group:
        watching = [
            group.create_task(_watch(demo.host, demo.session_keys[role][number], page, received[number]))
            for number, (role, page) in enumerate(seats)
        ]
        await until(0)
        opened, commits = monotonic(), list[tuple[int, float]]()
        while len(commits) < runs:
            await asyncio.sleep(0.2)
            if not demo.commits.empty() and (commit := demo.commits.get())[1] > opened:
                commits.append(commit)
        await until(commits[-1][0])
        for task in watching:
            task.cancel()
    delays_ms = [
        1000 * (next(at for shown, at in pages if shown >= revision) - stored_at)
        for (revision, stored_at), pages in product(commits, received)
    ]
    return Delays(name, consoles, len(set(seats)), runs, *np.percentile(delays_ms, [50, 99, 100]).tolist())


async def _watch(host: str, session_key: str, page: str, received: list[tuple[int, float]]) -> None:
    """Notes the revision of each page that comes, and when. One process plays every browser, so it parses no more."""
    options: dict[str, Any] = {"additional_headers": {"Cookie": f"sessionid={session_key}"}, "open_timeout": 60}
    async with connect(f"ws://{host}/socket/", origin=Origin(f"http://{host}"), proxy=None, **options) as socket:
        await socket.send(json.dumps({"watch": f"/live/{page}"}))
        while True:
            message = await socket.recv(decode=False)
            if b'"main":' in message and (revision := _REVISION.search(message)):
                received.append((int(revision[1]), monotonic()))


if __name__ == "__main__":
    main()
