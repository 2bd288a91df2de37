"""The network over a run's horizon, with its outages and derates."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
from django.db.models import QuerySet
from pydantic import ValidationError

from market.models import Branch, Bus, LimitChange, Outage, Workspace
from market.models.workspace import case_fields
from market.operations import registry
from market.operations.horizons import Horizon
from market.prepared import Rows, prepared
from solver import case

Entry = dict[str, Any]


def network_entries(workspace: Workspace, buses: Rows[Bus], outages: list[Outage], horizon: Horizon) -> Entry:
    bus_codes = {bus.pk: bus.code for bus in buses}
    registered = _as_registered(registry.branches(workspace), buses)
    adjusted, out = {change.element for change in _limit_changes(workspace)}, {row.branch_id for row in outages}
    changed = {key: dict(entry) for key, (entry, _) in registered.items() if key in out or entry["id"] in adjusted}
    as_adjusted(workspace, list(changed.values()))
    for outage in outages:
        if outage.branch_id is not None:
            _apply_outage(changed[outage.branch_id], outage, horizon)
    contingencies = () if workspace.secures_every_branch else registry.contingencies(workspace).shared()
    return {
        "branches": [changed.get(key, item) for key, (_, item) in registered.items()]
        if workspace.has_network
        else None,
        "dc_lines": [line.entry_between(bus_codes) for line in registry.dc_lines(workspace)],
        "interfaces": as_adjusted(workspace, [row.case_entry() for row in registry.interfaces(workspace)]),
        "contingencies": "all" if workspace.secures_every_branch else [row.case_entry() for row in contingencies],
    }


def as_adjusted(workspace: Workspace, entries: list[Entry]) -> list[Entry]:
    """Give these entries the operators' limits, in place, and return those that still have any."""
    changes = {change.element: change for change in _limit_changes(workspace)}
    for entry in (entry for entry in entries if entry["id"] in changes):
        change = changes[entry["id"]]
        entry.update(case_fields(change, ("limit_mw", "emergency_limit_mw")))
        for name in () if change.is_active else ("limit_mw", "emergency_limit_mw"):
            entry.pop(name, None)
    return [entry for entry in entries if entry["id"] not in changes or changes[entry["id"]].is_active]


@prepared
def _limit_changes(workspace: Workspace) -> QuerySet[LimitChange]:
    return LimitChange.objects.filter(workspace=workspace, cleared_at=None)


@lru_cache(maxsize=2)
def _as_registered(branches: Rows[Branch], buses: Rows[Bus]) -> dict[int, tuple[Entry, case.Branch | Entry]]:
    """By key: each branch's entry, and the same as a case's item, so that it is validated once."""
    bus_codes = {bus.pk: bus.code for bus in buses}
    return {row.pk: (entry := row.entry_between(bus_codes), _validated(entry)) for row in branches}


def _validated(entry: Entry) -> case.Branch | Entry:
    """One that is wrong is left for the case to refuse, in its own words."""
    with suppress(ValidationError):
        return case.Branch.model_validate(entry)
    return entry


def _apply_outage(entry: Entry, outage: Outage, horizon: Horizon) -> None:
    touched = horizon.overlapping(outage.start, outage.end)
    if outage.available_mw is None:
        in_service = (entry["in_service"] & ~touched).tolist()
        # One value keeps the stored network the same from run to run.
        entry["in_service"] = in_service if len(set(in_service)) > 1 else in_service[0]
        return
    entry.setdefault("limit_mw", 1e9)
    for name in entry.keys() & {"limit_mw", "emergency_limit_mw"}:
        entry[name] = np.where(touched, np.minimum(entry[name], outage.available_mw), entry[name])
