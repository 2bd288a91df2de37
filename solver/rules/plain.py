"""The textbook rulebook: one lossless pass, priced from its duals. It exists for comparing with other tools."""

from dataclasses import replace

from solver.case import Result, RunKind
from solver.model.commitment import pinned_states
from solver.model.limits import dispatch_limits
from solver.model.market import Market
from solver.model.report import Report


def run(market: Market, kind: RunKind) -> Result:
    """Commit if the run may; then dispatch and price with the commitment fixed."""
    fleet, transactions = market.problem.fleet, market.problem.transactions
    if kind == "rtd":
        online = market.commit(fleet.follow(fleet.pinned))
    else:
        market.problem = replace(market.problem, transactions=transactions.opened(~transactions.is_short_notice))
        online = market.commit(pinned_states(fleet))
    clearing = market.clear(dispatch_limits(fleet, online))
    return Report(market).result(kind, scheduling=clearing, pricing=clearing)
