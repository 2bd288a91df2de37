"""A workspace as it stood when one of its runs was made."""

from copy import copy
from datetime import timedelta

from market.models import Posting, Pruning, Run, Telemetry, Workspace
from market.models.telemetry import UnitTelemetry
from market.operations import store
from market.operations.postings import latest_posting


def as_of(run: Run) -> tuple[Workspace, Posting] | None:
    """A copy that is only to be read, and the posting then in force. None before the first, or if that is pruned."""
    workspace = copy(run.workspace)
    workspace.as_of_run = run.pk
    if (posting := latest_posting(workspace)) is None:
        return None
    if run.start > posting.start + timedelta(minutes=posting.minutes) and Pruning.covers(workspace, run.start):
        return None
    workspace.reached = workspace.clock_market_time = posting.start
    workspace.paused, workspace.emergency_limits = True, store.cached(posting.source).case.emergency_limits
    workspace.load_offset_mw, workspace.non_spin_deployed = posting.run.load_offset_mw, posting.run.non_spin_deployed
    return workspace, posting


def telemetry_at(posting: Posting) -> Telemetry:
    """As the run saw it. It is not stored."""
    case, actual_mw, units = store.cached(posting.source).case, store.unpack(posting.values)["actual_mw"], {}
    for resource in case.resources:
        minutes = resource.minutes_in_state
        since = None if minutes is None else case.start.timestamp() - 60 * minutes
        units[resource.id] = unit = UnitTelemetry(mw=actual_mw[resource.id], online=resource.online, since=since)
        if resource.kind == "storage":
            unit["mwh"] = resource.initial_mwh or 0.0
    telemetry = Telemetry(workspace_id=posting.workspace_id, units=units)
    if case.ercot and case.ercot.rrs_deployed:
        telemetry.rrs_deployed_mw = sum(r.ercot.telemetry.rrs_deployed_mw for r in case.resources if r.ercot)
        telemetry.rrs_deployed_at = posting.start
    return telemetry
