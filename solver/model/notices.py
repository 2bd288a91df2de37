"""What a result says in words about the network and interchange."""

import numpy as np

from solver.case import Constraint
from solver.model.limits import MW_TOLERANCE
from solver.model.prices import Prices
from solver.model.problem import Problem
from solver.model.schedule import Schedule

_MOST_NAMED = 10


def network_notices(problem: Problem, schedule: Schedule, prices: Prices, constraints: list[Constraint]) -> list[str]:
    case, grid, notices = problem.case, problem.grid, []
    bus_ids = np.array(grid.topology.bus_ids)
    for word, island_mw in (("short", schedule.shortage_mw), ("in surplus", schedule.surplus_mw)):
        for island in np.flatnonzero(island_mw.any(axis=1)):
            worst = island_mw[island].argmax()
            buses = bus_ids[grid.island[:, worst] == island].tolist()
            where = f"the island of bus {_some(buses)}" if len(buses) < len(bus_ids) else "the system"
            notices.append(f"{where} is {word} by up to {island_mw[island, worst]:.6g} MW")
    negative = [branch.id for branch in case.branches or () if branch.r < 0 and case.settings.losses]
    named = {
        "bus {}: de-energised, so priced from the nearest energised buses": bus_ids[
            prices.borrowed.any(axis=1)
        ].tolist(),
        "contingency {}: would split the network, so not secured": grid.unsecured_contingencies,
        "constraint {}: cannot be met at any price, so its limit is relaxed": [
            c.id for c in constraints if any(c.relaxed)
        ],
        "branch {}: a negative resistance counts as zero": negative,
    }
    notices += [sentence.format(_some(names)) for sentence, names in named.items() if names]
    if prices.delivery_factor_error > case.settings.delivery_factor_tolerance:
        notices.append(f"losses: the delivery factors settled only to within {prices.delivery_factor_error:.2g}")
    return notices


def interchange_notices(problem: Problem) -> list[str]:
    return [
        f"proxy {proxy.id}: up to {most_mw:.6g} MW of {trade} must be cut to meet its limit"
        for proxy, cut_mw in zip(problem.case.proxies, problem.transactions.cut_mw, strict=True)
        for trade, most_mw in (("imports", cut_mw.max()), ("exports", -cut_mw.min()))
        if most_mw > MW_TOLERANCE
    ]


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
