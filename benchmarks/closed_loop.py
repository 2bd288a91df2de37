"""The market and its simulated plant, as `simulate` runs them, with a stopwatch on each run. For a fresh process."""

import json
import os
from collections import defaultdict
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import django

from benchmarks import work
from benchmarks.child import Figures, peak_mb

os.environ["DJANGO_SETTINGS_MODULE"] = "console.settings"
django.setup()

from market.management.database import scratch_database  # noqa: E402
from market.memory import quieten_collector  # noqa: E402
from market.models import Run, Workspace  # noqa: E402
from market.operations import store  # noqa: E402
from market.operations.horizons import Occasion  # noqa: E402
from market.operations.systems import Source, create_workspace  # noqa: E402
from market.operations.worker import Worker  # noqa: E402
from market.simulation.loop import ClosedLoop  # noqa: E402
from market.simulation.summary import summarise  # noqa: E402

# A run's stages that are spent in HiGHS and Clarabel, and in adding the rows that their solutions call for.
_OPTIMISING = ("commit", "dispatch", "price")


def iso(path: str, rules: str, hours: float) -> Figures:
    document = work.iso_system(Path(path), rules)
    with TemporaryDirectory() as folder:
        (system := Path(folder) / "system.json").write_text(json.dumps(document))
        return simulate(str(system), rules, document["start"], hours)


def simulate(system: str, rules: str, start: str, hours: float, count: int = 1) -> Figures:
    """`count` spells of `hours`: for each, its seconds and the memory after it; and for each kind of run, its times."""
    runs: dict[str, list[Figures]] = defaultdict(list)
    spells, began = [], perf_counter()
    with closing(Worker()) as worker, scratch_database():
        source, since = Source(system, rules), datetime.fromisoformat(start).astimezone(UTC)
        workspace = create_workspace(source, since, "benchmark", Workspace.Kind.STUDY)
        loop = ClosedLoop(workspace, source.series, worker)
        make_run = loop.scheduler._run

        def timed_run(occasion: Occasion) -> None:
            began = perf_counter()
            make_run(occasion)
            seconds, stages = perf_counter() - began, store.cached(Run.objects.latest("pk")).result.seconds
            optimising = sum(stages.get(stage, 0.0) for stage in _OPTIMISING)
            runs[occasion.kind].append({"seconds": seconds, "besides": seconds - optimising})

        loop.scheduler._run = timed_run
        quieten_collector()
        for spell in range(1, count + 1):
            loop.run_until(since + spell * timedelta(hours=hours))
            spells.append({"seconds": perf_counter() - began, "market_mb": peak_mb(), "solver_mb": peak_mb(worker.pid)})
            began = perf_counter()
        return {"runs": runs, "spells": spells, "summary": summarise(workspace)}
