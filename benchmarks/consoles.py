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
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import cycle, islice, product
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryDirectory
from threading import Thread
from time import monotonic
from typing import Any

import numpy as np
from websockets.asyncio.client import connect
from websockets.typing import Origin

from benchmarks.measure import ROOT, BenchmarkError, Options
from benchmarks.table import Table, three_digits, yes_or_no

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
CONSOLES, TARGET_MS = 200, 250
# Every third is followed by an RTC, which competes for the cores.
_RUNS_A_REPEAT = 9
_PATIENCE_SECONDS = 600
_REVISION = re.compile(rb'"revision": ?(\d+)')


@dataclass(frozen=True)
class _Demo:
    host: str
    # By role.
    session_keys: dict[str, list[str]]
    # Of each dispatch after the demo's opening history and day-ahead market: its revision, and when it was committed.
    commits: SimpleQueue[tuple[int, float]]


def run(options: Options) -> Table:
    columns = "Crowd", "Different pages", "Median, ms", "99th percentile, ms", "Most, ms", f"Within {TARGET_MS} ms"
    table, runs = Table(f"Run stored to {CONSOLES} consoles", columns), _RUNS_A_REPEAT * options.repeats
    if not (crowds := {name: seats for name, seats in CROWDS.items() if options.wants(name)}):
        return table
    try:
        with _demo() as demo:
            demo.commits.get(timeout=_PATIENCE_SECONDS)
            for name, seats in crowds.items():
                figures_ms = np.percentile(asyncio.run(_delays_ms(demo, seats, runs)), [50, 99, 100])
                is_met = figures_ms[1] <= TARGET_MS
                table.rows.append((name, str(len(seats)), *map(three_digits, figures_ms), yes_or_no(is_met)))
    except (Empty, TimeoutError, ExceptionGroup) as error:
        raise BenchmarkError(f"the demo stopped answering: {error!r}") from None
    table.notes.append(f"Over {runs} dispatches of RTS-GMLC under `nyiso` for each crowd, at {SPEED} times wall time.")
    return table


@contextmanager
def _demo() -> Iterator[_Demo]:
    roles = sorted({role for crowd in CROWDS.values() for role, _ in crowd})
    command = [sys.executable, "-m", "benchmarks.timed_demo", str(SPEED), str(CONSOLES), *roles]
    with (
        TemporaryDirectory() as home,
        subprocess.Popen(
            command,
            cwd=ROOT,
            env=os.environ | {"BASEPOINT_HOME": home},
            stdout=subprocess.PIPE,
            text=True,
        ) as server,
    ):
        try:
            reports = (json.loads(line) for line in server.stdout or ())
            if (opened := next(reports, None)) is None:
                raise BenchmarkError("the demo did not start")
            demo = _Demo(**opened, commits=SimpleQueue())
            Thread(target=lambda: [demo.commits.put(tuple(report)) for report in reports], daemon=True).start()
            yield demo
        finally:
            server.terminate()


async def _delays_ms(demo: _Demo, crowd: Sequence[tuple[str, str]], runs: int) -> list[float]:
    """For every console and every dispatch."""
    seats = list(islice(cycle(crowd), CONSOLES))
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
    return [
        1000 * (next(at for shown, at in pages if shown >= revision) - stored_at)
        for (revision, stored_at), pages in product(commits, received)
    ]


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
    print(run(Options(Path(), None)).markdown())
