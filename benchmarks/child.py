"""The side of a measurement that runs in the fresh process. It uses only the standard library, as peers run it too."""

import gc
import json
import resource
import signal
import sys
import time
from collections.abc import Callable
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, TypeVar

Figures = dict[str, Any]
ResultT = TypeVar("ResultT")


def timed(work: Callable[[], ResultT], limit_seconds: float | None = None) -> tuple[float, ResultT]:
    """Seconds and the result. At the limit the process ends, which `measure` reports as unfinished."""
    gc.collect()
    # The alarm has no handler, as Python could not run one while a solver holds the thread.
    signal.setitimer(signal.ITIMER_REAL, limit_seconds or 0)
    began = time.perf_counter()
    try:
        result = work()
        return time.perf_counter() - began, result
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def peak_mb(pid: int | None = None) -> float:
    """The most resident memory that this process has held, imports included; or on Linux, another."""
    # Linux's ru_maxrss starts from the size of the parent, so it is the second choice.
    status = Path(f"/proc/{pid or 'self'}/status")
    for line in status.read_text().splitlines() if status.exists() else ():
        if line.startswith("VmHWM:"):
            return int(line.split()[1]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _main(function: str, arguments: str, answer: str) -> None:
    figures = resolve_name(function)(**json.loads(arguments))
    Path(answer).write_text(json.dumps({"peak_mb": peak_mb()} | figures))


if __name__ == "__main__":
    _main(*sys.argv[1:])
