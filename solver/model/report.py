"""From a run's passes to its Result."""

from functools import partial

import numpy as np

from solver.case import PRODUCTS, Constraint, PricingPass, Result, RunKind
from solver.case.result import interval_index, table, tidy
from solver.model.constraint_report import report_constraints
from solver.model.limits import limit_notices
from solver.model.market import Clearing, Market
from solver.model.offers import offer_notices
from solver.model.reserves import counts_toward
from solver.model.schedule import Schedule

_MOST_NAMED = 10


def report(market: Market, run: RunKind, schedule: Schedule, pricing: Clearing, bound: float | None) -> Result:
    """MW from `schedule` and prices from `pricing`. `bound` is the commitment search's, if there was one."""
    case, fleet, topology, prices = market.case, market.fleet, market.grid.topology, pricing.prices
    index = interval_index(case.start, case.intervals)
    frame = partial(table, index=index)
    by_resource, by_bus = partial(frame, ids=fleet.ids), partial(frame, ids=topology.bus_ids)
    by_requirement = partial(frame, ids=[reserve.id for reserve in case.reserves])
    stores = [fleet.ids[unit] for unit in fleet.storage]
    borrowing = np.flatnonzero(prices.borrowed.any(axis=1))

    branches = case.branches or ()
    flow_mw = np.zeros((len(branches), len(index)))
    flow_mw[np.array([branch.in_service for branch in branches], dtype=bool)] = schedule.flow_mw
    constraints = report_constraints(market.grid, case.settings, schedule.flow_mw, prices)
    cost = float(schedule.cost.sum())
    total = cost + schedule.penalty_cost
    return Result(
        status="violations" if _violates(schedule, constraints) else "ok",
        name=case.name,
        run=run,
        rules=case.rules,
        start=case.start,
        intervals=list(case.intervals),
        cost=round(cost, 6),
        interval_cost=schedule.cost.round(6).tolist(),
        penalty_cost=round(schedule.penalty_cost, 6),
        gap=0.0 if bound is None else round(max(total - bound, 0.0) / max(abs(total), 1.0), 9),
        basepoint_mw=by_resource(schedule.output_mw),
        online=by_resource(schedule.limits.online),
        ldl_mw=by_resource(schedule.limits.low_mw),
        hdl_mw=by_resource(schedule.limits.high_mw),
        storage_mwh=frame(schedule.storage_mwh, stores),
        storage_mode=(
            frame(flow_mw[:0], []) if schedule.storage_mode is None else frame(schedule.storage_mode > 0, stores)
        ),
        lmp=by_bus(tidy(prices.energy) + tidy(prices.congestion)),
        lmp_energy=by_bus(prices.energy),
        lmp_congestion=by_bus(prices.congestion),
        lmp_loss=by_bus(np.zeros_like(prices.energy)),
        deenergised=frame(prices.borrowed[borrowing], [topology.bus_ids[bus] for bus in borrowing]),
        flow_mw=frame(flow_mw, [branch.id for branch in branches]),
        dc_flow_mw=frame(schedule.dc_flow_mw, [line.id for line in case.dc_lines]),
        constraints=constraints,
        unsecured_contingencies=list(market.grid.security.contingencies.unsecured),
        reserve_mw={product: by_resource(mw) for product, mw in schedule.reserve_mw.items()},
        reserve_price={
            product: frame(counts_toward(case, product, case.zones).T @ prices.reserve_shadow_price, case.zones)
            for product in PRODUCTS
        },
        reserve_shortage_mw=by_requirement(schedule.reserve_shortage_mw),
        reserve_shadow_price=by_requirement(prices.reserve_shadow_price),
        shortage_mw=tidy(schedule.shortage_mw.sum(axis=0)).tolist(),
        surplus_mw=tidy(schedule.surplus_mw.sum(axis=0)).tolist(),
        imbalance_mw=frame(
            schedule.shortage_mw - schedule.surplus_mw, [topology.bus_ids[bus] for bus in topology.first_bus]
        ),
        pricing=PricingPass(
            mw=by_resource(pricing.schedule.output_mw),
            low_mw=by_resource(pricing.schedule.limits.low_mw),
            high_mw=by_resource(pricing.schedule.limits.high_mw),
            offers=prices.offers.by_resource(fleet.ids),
        ),
        notices=[
            *case.assumptions,
            *market.notices,
            *offer_notices(fleet),
            *limit_notices(fleet, schedule.limits),
            *_network_notices(market, schedule, borrowing),
        ],
        seconds=market.seconds,
    )


def _violates(schedule: Schedule, constraints: list[Constraint]) -> bool:
    amounts = schedule.shortage_mw, schedule.surplus_mw, schedule.reserve_shortage_mw
    overloaded = any(any(constraint.violation_mw) for constraint in constraints)
    return overloaded or any(mw.any() for mw in amounts) or schedule.penalty_cost > 1e-2


def _network_notices(market: Market, schedule: Schedule, borrowing: np.ndarray) -> list[str]:
    topology, notices = market.grid.topology, []
    for word, island_mw in (("short", schedule.shortage_mw), ("in surplus", schedule.surplus_mw)):
        for island in np.flatnonzero(island_mw.any(axis=1)):
            buses = _some([topology.bus_ids[bus] for bus in np.flatnonzero(topology.island == island)])
            where = f"the island of bus {buses}" if topology.island_count > 1 else "the system"
            notices.append(f"{where} is {word} by up to {island_mw[island].max():.6g} MW")
    if len(borrowing):
        buses = _some([topology.bus_ids[bus] for bus in borrowing])
        notices.append(f"bus {buses}: de-energised, so priced from the nearest energised buses")
    if unsecured := market.grid.security.contingencies.unsecured:
        notices.append(f"contingency {_some(unsecured)}: would split the network, so not secured")
    return notices


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
