"""A back-test's day. It depends on nothing but its arguments, so any machine gives the same answer."""

from datetime import datetime
from typing import Any

from market.management.database import scratch_database
from market.models import Workspace
from market.operations.horizons import UNHURRIED
from market.operations.systems import Source, create_workspace
from market.operations.worker import SameProcess
from market.simulation.loop import ClosedLoop
from market.simulation.summary import summarise
from solver import CaseError

_NOT_SUMMED = ("runs", "zone_lmp")


def simulated_day(
    location: str, rules: str, fingerprint: str, start: datetime, end: datetime, seed: int
) -> dict[str, Any]:
    source = Source(location, rules)
    if source.fingerprint != fingerprint:
        raise CaseError(f"{location}: is not the same system here as where the back-test was started")
    with scratch_database():
        workspace = create_workspace(source, start, "back-test", Workspace.Kind.STUDY, seed)
        workspace.settings |= UNHURRIED
        workspace.save(update_fields=["settings"])
        ClosedLoop(workspace, source.series, SameProcess()).run_until(end)
        return summarise(workspace)


def total_of(days: list[dict[str, Any]]) -> dict[str, Any]:
    runs = {kind: sum(day["runs"][kind] for day in days) for kind in days[0]["runs"]}
    sums = {name: round(sum(day[name] for day in days), 6) for name in days[0] if name not in _NOT_SUMMED}
    return {"runs": runs} | sums
