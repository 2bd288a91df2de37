"""The hardware and the versions that a set of figures belongs to."""

import os
import platform
import re
import subprocess
from importlib.metadata import version
from pathlib import Path

from benchmarks.child import Figures
from benchmarks.measure import ROOT, Options, measure

_OURS = ("cvxpy", "highspy", "clarabel", "numpy", "scipy")
_PEERS = ("ltbams", "pypsa", "gridx-egret", "gridx-prescient", "linopy", "pyomo", "cvxpy", "highspy", "clarabel")


def description(options: Options) -> str:
    memory_gb = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 1e9
    lines = [
        f"- Hardware: {_processor()}, {os.cpu_count()} cores, {memory_gb:.0f} GB, {platform.system()}",
        f"- Basepoint {_revision()}: {versions(_OURS)['text']}",
    ]
    if options.peers_python:
        peers = measure("benchmarks.machine:versions", python=options.peers_python, packages=_PEERS)
        lines.append(f"- Peers: {peers and peers['text']}")
    return "\n".join(lines) + "\n"


def versions(packages: tuple[str, ...]) -> Figures:
    return {
        "text": ", ".join([f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in packages)])
    }


def _processor() -> str:
    listing = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return name[1] if name else platform.processor() or platform.machine()


def _revision() -> str:
    try:
        command = ["git", "describe", "--always", "--dirty"]
        return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return version("basepoint")
