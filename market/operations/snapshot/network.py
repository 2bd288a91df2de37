"""The network over a run's horizon, with its outages and derates."""

from typing import Any

import numpy as np

from market.models import Branch, Contingency, DcLine, Interface, LimitChange, Outage, Workspace
from market.models.workspace import case_fields
from market.operations.horizons import Horizon


def network_entries(
    workspace: Workspace, bus_codes: dict[int, str], outages: list[Outage], horizon: Horizon
) -> dict[str, Any]:
    def rows(model: Any) -> list[Any]:
        return list(model.objects.filter(workspace=workspace).order_by("pk"))

    branches = {branch.pk: branch.entry_between(bus_codes) for branch in rows(Branch)}
    as_adjusted(workspace, list(branches.values()))
    for outage in outages:
        if outage.branch_id is None:
            continue
        entry, touched = branches[outage.branch_id], horizon.overlapping(outage.start, outage.end)
        if outage.available_mw is None:
            in_service = (entry["in_service"] & ~touched).tolist()
            # One value keeps the stored network the same from run to run.
            entry["in_service"] = in_service if len(set(in_service)) > 1 else in_service[0]
            continue
        entry.setdefault("limit_mw", 1e9)
        for name in entry.keys() & {"limit_mw", "emergency_limit_mw"}:
            entry[name] = np.where(touched, np.minimum(entry[name], outage.available_mw), entry[name])
    return {
        "branches": list(branches.values()) if workspace.has_network else None,
        "dc_lines": [line.entry_between(bus_codes) for line in rows(DcLine)],
        "interfaces": as_adjusted(workspace, [interface.case_entry() for interface in rows(Interface)]),
        "contingencies": "all" if workspace.secures_every_branch else [row.case_entry() for row in rows(Contingency)],
    }


def as_adjusted(workspace: Workspace, entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Give these entries the operators' limits, in place, and return those that still have any."""
    changes = {change.element: change for change in LimitChange.objects.in_force(workspace)}
    for entry in (entry for entry in entries if entry["id"] in changes):
        change = changes[entry["id"]]
        entry.update(case_fields(change, ("limit_mw", "emergency_limit_mw")))
        for name in () if change.is_active else ("limit_mw", "emergency_limit_mw"):
            entry.pop(name, None)
    return [entry for entry in entries if entry["id"] not in changes or changes[entry["id"]].is_active]
