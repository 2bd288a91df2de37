"""The cases that are measured: public test grids, with synthetic ramps, ratings and load shapes."""

from pathlib import Path
from typing import Any

import numpy as np

import solver

Document = dict[str, Any]
LOOK_AHEAD_SHARES = 0.95 + 0.005 * np.arange(12)
MINUTES, RAMP_SHARE_PER_MIN = 5, 0.01
_EMERGENCY_SHARE = 1.2
_FAST_START_MOST_MW = 100.0
_RISE_STEPS = 24


def look_ahead(path: Path) -> solver.Case:
    """Twelve five-minute intervals of rising load, with no initial condition."""
    return solver.Case.from_dict(_with_ramps_and_load(path, LOOK_AHEAD_SHARES))


def iso_system(path: Path, rules: str, hours: int = 5) -> Document:
    """Full N-1, fast starts and a spinning requirement. Load rises from 90% for two hours, and then stays."""
    document = _with_ramps_and_load(path, 0.9 + 0.005 * np.minimum(np.arange(12 * hours), _RISE_STEPS))
    for branch in (branch for branch in document["branches"] if "limit_mw" in branch):
        branch["emergency_limit_mw"] = _EMERGENCY_SHARE * branch["limit_mw"]
    for resource in document["resources"]:
        if resource.get("fuel") == "ng" and resource["max_mw"] < _FAST_START_MOST_MW:
            resource["start_minutes"] = 10
    largest_mw = max(resource["max_mw"] for resource in document["resources"])
    reserves = [{"id": "spin", "product": "spin10", "mw": largest_mw}]
    return document | {"rules": rules, "contingencies": "all", "reserves": reserves}


def _with_ramps_and_load(path: Path, shares: np.ndarray) -> Document:
    document = solver.read_case(path).to_dict()
    for bus in document["buses"]:
        bus["load_mw"] = (bus.get("load_mw", 0.0) * shares).tolist()
    for resource in document["resources"]:
        resource["ramp_mw_per_min"] = abs(resource["max_mw"]) * RAMP_SHARE_PER_MIN
    return document | {"intervals": [MINUTES] * len(shares)}
