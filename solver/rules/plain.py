"""The textbook rulebook: one lossless pass, priced from its duals. It exists for comparing with other tools."""

from solver.case import Result, RunKind
from solver.model.limits import dispatch_limits
from solver.model.market import Choices, Market
from solver.model.report import report


def run(market: Market, kind: RunKind, choices: Choices | None) -> Result:
    """Commit if the run may; then dispatch and price with the commitment fixed."""
    choices = choices or (market.as_scheduled() if kind == "rtd" else market.commit())
    clearing = market.clear(dispatch_limits(market.fleet, choices.online), choices.storage_mode)
    market.notices += [
        f"resource {resource.id}: {field} has no effect under the plain rules"
        for resource in market.case.resources
        for field in ("responsibility_mw", "mitigated_cap")
        if getattr(resource, field) is not None
    ]
    return report(market, kind, schedule=clearing.schedule, pricing=clearing, bound=choices.bound)
