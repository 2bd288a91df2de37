"""The textbook rulebook: one lossless pass, priced from its duals. It exists for comparing with other tools."""

from dataclasses import replace

import numpy as np

from solver.case import Result, RunKind
from solver.model.commitment import pinned_states
from solver.model.commitment_rules import day_ahead_states
from solver.model.limits import dispatch_limits
from solver.model.market import Market
from solver.model.report import Report


def run(market: Market, kind: RunKind) -> Result:
    """Commit if the run may; then dispatch and price with the commitment fixed."""
    clearing = market.clear(dispatch_limits(market.problem.fleet, commit(market, kind)))
    return Report(market).result(kind, scheduling=clearing, pricing=clearing)


def commit(market: Market, kind: RunKind) -> np.ndarray:
    fleet, transactions = market.problem.fleet, market.problem.transactions
    if kind == "rtd":
        return market.commit(fleet.follow(fleet.pinned))
    market.problem = replace(market.problem, transactions=transactions.opened(~transactions.is_short_notice))
    return market.commit(day_ahead_states(market.case, fleet) if kind == "scuc" else pinned_states(fleet))
