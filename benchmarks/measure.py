"""Runs a function in a fresh process with one thread, and brings back its figures."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.child import Figures

ROOT = Path(__file__).parents[1]
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMEXPR", "NUMBA", "RAYON")
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES} | {"POLARS_MAX_THREADS": "1"}
_SHORT_SECONDS = 10.0
_ERROR_LINES = 25


class BenchmarkError(Exception):
    """A measurement that could not be made."""


@dataclass(frozen=True)
class Options:
    """What the command line asks of every part."""

    data: Path
    peers_python: Path | None
    cases: tuple[str, ...] = ()
    repeats: int = 3
    days: int = 10

    def wants(self, case: str) -> bool:
        return not self.cases or any(word in case for word in self.cases)

    def file(self, name: str) -> Path:
        if not (path := self.data / name).exists():
            raise BenchmarkError(f"{path} is missing; --data names the folder that holds {name}")
        return path.resolve()


def measure(function: str, *, python: Path | None = None, **arguments: Any) -> Figures | None:
    """The dictionary that "module:function" returns, with `peak_mb` added; None if `child.timed` reached its limit.

    Arguments and figures travel as JSON, and paths arrive as strings. What the function prints is shown if it fails.
    """
    print(f"measuring {function} {Path(arguments.get('path', '')).name}", file=sys.stderr, flush=True)
    with TemporaryDirectory() as folder:
        answer = Path(folder) / "figures.json"
        call = [function, json.dumps(arguments, default=os.fspath), answer]
        process = subprocess.run(
            [python or sys.executable, "-m", "benchmarks.child", *call],
            cwd=ROOT,
            # A process that ends at its limit cannot remove its own temporary files.
            env=os.environ | _ONE_THREAD | {"TMPDIR": folder},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
        )
        if process.returncode == -signal.SIGALRM:
            return None
        if process.returncode:
            last_lines = "\n".join(process.stdout.splitlines()[-_ERROR_LINES:])
            raise BenchmarkError(f"{function} ended with status {process.returncode}:\n{last_lines}")
        return json.loads(answer.read_text())


def measure_median(function: str, repeats: int, *, python: Path | None = None, **arguments: Any) -> Figures | None:
    """As `measure`, but a short run is repeated, for the median of its `seconds` and the most of its `peak_mb`.

    Each repeat has a process of its own, so that none gains from what an earlier one left in a cache.
    """
    runs: list[Figures] = []
    while not runs or (len(runs) < repeats and runs[0]["seconds"] < _SHORT_SECONDS):
        if (figures := measure(function, python=python, **arguments)) is None:
            return None
        runs.append(figures)
    seconds, peak_mb = median(run["seconds"] for run in runs), max(run["peak_mb"] for run in runs)
    return runs[0] | {"seconds": seconds, "peak_mb": peak_mb, "runs": len(runs)}
