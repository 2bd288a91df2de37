"""Loading a system's `ercot` inputs into a workspace."""

from typing import Any

import numpy as np

from market.models import Bus, Plan, SuppliedLimit, Unit, Workspace
from market.operations.overlay import MarketSystem
from market.operations.snapshot.ercot import caused_mw
from solver import Case

_STANDING = {"hubs", "constraints", "qse", "output_schedule_mw", *Unit.ERCOT_FIELDS}


def load(workspace: Workspace, market_system: MarketSystem) -> None:
    case = market_system.system.case
    if case.rules != "ercot":
        return
    if case.ercot:
        workspace.hubs, document = [hub.model_dump() for hub in case.ercot.hubs], case.to_dict()
        workspace.save(update_fields=["hubs"])
        SuppliedLimit.objects.bulk_create(
            SuppliedLimit(
                workspace=workspace,
                code=limit.id,
                idle_flow_mw=limit.flow_mw - caused_mw(limit.shift_factors, document),
                **limit.model_dump(include=set(SuppliedLimit.CASE_FIELDS)),
            )
            for limit in case.ercot.constraints
        )
    plans: dict[str, dict[str, Any]] = {}
    for resource in case.resources:
        (scheduled_mw,) = case.per_interval([resource.ercot.output_schedule_mw if resource.ercot else None])
        if given_mw := scheduled_mw[~np.isnan(scheduled_mw)].tolist():
            plans[resource.id] = {"status": Plan.Status.ONOS, "output_schedule_mw": given_mw[0]}
    plans |= market_system.plans
    buses = {bus.code: bus for bus in Bus.objects.filter(workspace=workspace)}
    Plan.objects.bulk_create(
        Plan(workspace=workspace, unit=unit, **terms | {"follows_bus": buses.get(terms.get("follows_bus", ""))})
        for unit in Unit.objects.filter(workspace=workspace, code__in=plans)
        for terms in [plans[unit.code]]
    )


def left_out(case: Case) -> list[str]:
    """What a live market makes for itself, run by run."""
    stated = [("ercot", case.ercot), *((f"{resource.id}: ercot", resource.ercot) for resource in case.resources)]
    return [
        f"{where}: {name} belongs to a single run, and is not loaded into the market."
        for where, inputs in stated
        for name in sorted(inputs.model_fields_set - _STANDING if inputs else ())
    ]
