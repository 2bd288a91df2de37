"""The non-firm selector: contracts that will not pay for congestion take what transfer capability is left."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from solver.case import Case, Result, id_order
from solver.case.day_ahead import Bilateral
from solver.case.result import table
from solver.model.grid import Grid
from solver.rules.day_ahead.places import weights_at

_HALF_A_CENT = 0.005
# A contract that puts less than this share of itself on a limit does not use it.
_LEAST_FACTOR = 1e-4


@dataclass(frozen=True)
class Selection:
    # By contract.
    mw: pd.DataFrame
    congestion: pd.DataFrame
    # `total`, `firm` and `non_firm`, each by interface or proxy and direction.
    capability_mw: dict[str, pd.DataFrame]


def select(case: Case, contracts: Sequence[Bilateral], flows: Result, prices: Result) -> Selection:
    """Firm contracts are approved as they stand. `flows` is a result of `case`."""
    case = case.in_id_order()
    contracts = sorted(contracts, key=lambda item: (-item.nerc_level, item.order, id_order(item.id)))
    limits, index = _Limits(case, flows), flows.lmp.index
    firm_room_mw, taken_mw = limits.room_mw.copy(), case.per_interval(item.mw for item in contracts)
    congestion = [congestion_of(case, item, prices) for item in contracts]
    for item, mw, cost in zip(contracts, taken_mw, congestion, strict=True):
        if not item.firm:
            mw[:] = limits.take(item, _injection(case, item), mw * ~is_congested(cost))
    ids, posted = [item.id for item in contracts], slice(len(limits.posted))
    amounts = {"total": limits.limit_mw, "firm": firm_room_mw, "non_firm": limits.room_mw}
    is_limited = np.isfinite(limits.limit_mw[posted]).all(axis=1)
    names = [name for name, is_so in zip(limits.posted, is_limited, strict=True) if is_so]
    return Selection(
        table(taken_mw, ids, index),
        table(np.reshape(congestion, taken_mw.shape), ids, index),
        {name: table(mw[posted][is_limited], names, index) for name, mw in amounts.items()},
    )


def congestion_of(case: Case, contract: Bilateral, prices: Result) -> np.ndarray:
    """What it would pay, in $/MWh by interval."""
    # Across a regulator or a DC line, congestion shows as a difference between two islands' energy prices.
    cost = -(prices.lmp - prices.lmp_loss)[[bus.id for bus in case.buses]].to_numpy() @ _injection(case, contract)
    for proxy, sign in ((contract.source, 1), (contract.sink, -1)):
        cost = cost + sign * np.asarray(prices.proxy_shadow_price.get(proxy, 0.0))
    return cost


def is_congested(congestion: np.ndarray) -> np.ndarray:
    return congestion >= _HALF_A_CENT


def _injection(case: Case, contract: Bilateral) -> np.ndarray:
    source, sink = weights_at(case, contract.source), weights_at(case, contract.sink)
    return np.array([source.get(bus.id, 0.0) - sink.get(bus.id, 0.0) for bus in case.buses])


class _Limits:
    """Rows: both directions of interfaces, proxies and branches in turn. Contingencies are screened apart."""

    def __init__(self, case: Case, flows: Result) -> None:
        self._case, self._grid = case, Grid(case)
        branches, interfaces, proxies = case.branches or (), case.interfaces, case.proxies
        # By branch: the firm flows, and then those of each contract taken.
        self._flows_mw = [flows.flow_mw.to_numpy().T]
        self._in_interfaces = np.array(
            [[item.branches.get(branch.id, 0.0) for branch in branches] for item in interfaces]
        ).reshape(len(interfaces), len(branches))
        rated = [
            *((item.limit_mw, item.reverse_limit_mw, item.margin_mw) for item in interfaces),
            *((item.import_limit_mw, item.export_limit_mw, 0.0) for item in proxies),
            *((item.limit_mw, item.limit_mw, item.margin_mw) for item in branches),
        ]
        self.limit_mw = case.per_interval((mw for *both, _ in rated for mw in both), np.inf)
        self.limit_mw -= np.repeat([margin_mw for *_, margin_mw in rated], 2)[:, None]
        self._net_mw = flows.interchange_mw.to_numpy(dtype=float, copy=True).T
        self.room_mw = np.maximum(self.limit_mw - self._rows(self._flows_mw[0], self._net_mw), 0.0)
        self.posted = [f"{item.id}{side}" for item in interfaces for side in ("", " reverse")]
        self.posted += [f"{item.id} {side}" for item in proxies for side in ("import", "export")]

    def take(self, contract: Bilateral, injection: np.ndarray, wanted_mw: np.ndarray) -> np.ndarray:
        """As much as there is room for. A flow the other way makes no room."""
        case, grid, count = self._case, self._grid, len(wanted_mw)
        by_branch = np.zeros((len(case.branches or ()), count))
        for network in grid.networks if case.branches else ():
            with_it, without = network.power_flow.flows_mw(injection[:, None] * [1, 0]).T
            by_branch[np.ix_(network.branches, network.intervals)] = (with_it - without)[:, None]
        by_proxy = np.array([(p.id == contract.source) - (p.id == contract.sink) for p in case.proxies], dtype=float)
        factors = self._rows(by_branch, by_proxy[:, None] * np.ones(count))
        factors *= factors > _LEAST_FACTOR
        most_mw = np.divide(self.room_mw, factors, out=np.full(factors.shape, np.inf), where=factors > 0)
        is_joined = (np.abs(grid.total(injection[:, None] * np.ones(count))) < _LEAST_FACTOR).all(axis=0)
        mw = np.minimum(wanted_mw, most_mw.min(axis=0, initial=np.inf)) * is_joined
        mw = self._within_ramps(by_proxy, self._within_contingencies(by_branch, mw))
        self._flows_mw.append(by_branch * mw)
        self.room_mw = np.maximum(self.room_mw - factors * mw, 0.0)
        return mw

    def _within_contingencies(self, by_branch: np.ndarray, mw: np.ndarray) -> np.ndarray:
        for network in self._grid.networks if self._case.branches else ():
            own, security = np.ix_(network.branches, network.intervals), network.security
            over = security.contingency_loadings((sum(self._flows_mw) + by_branch * mw)[own], 1.0, 0.0)
            weights = security.weights(over.element, over.contingency)
            factor, firm_mw, *taken_mw = (
                over.direction * (weights @ table[own])[np.arange(len(over)), over.interval]
                for table in (by_branch, *self._flows_mw)
            )
            limit_mw = security.limit_mw(over.element, over.contingency, over.direction, over.interval)
            room_mw, uses = limit_mw - firm_mw - sum(np.maximum(each, 0.0) for each in taken_mw), factor > _LEAST_FACTOR
            np.minimum.at(mw, network.intervals[over.interval[uses]], np.maximum(room_mw[uses], 0.0) / factor[uses])
        return mw

    def _within_ramps(self, by_proxy: np.ndarray, mw: np.ndarray) -> np.ndarray:
        """Interval by interval, it may not take a proxy's change, or that of all, beyond its limit."""
        proxies, with_total = self._case.proxies, np.vstack([np.eye(len(by_proxy)), np.ones(len(by_proxy))])
        ramp_mw = np.array([*(p.ramp_mw for p in proxies), self._case.settings.interchange_ramp_mw], dtype=float)
        signs, before_mw = with_total @ by_proxy, np.array([proxy.initial_mw for proxy in proxies], dtype=float)
        for at in range(len(mw)) if by_proxy.any() else ():
            change_mw = self._net_mw[:, at] - before_mw
            room_mw = ramp_mw - signs * np.append(change_mw, change_mw.sum())
            mw[at] = max(np.nanmin([mw[at], *room_mw[signs != 0]]), 0.0)
            self._net_mw[:, at] += by_proxy * mw[at]
            before_mw = self._net_mw[:, at]
        return mw

    def _rows(self, by_branch: np.ndarray, by_proxy: np.ndarray) -> np.ndarray:
        one_way = np.vstack([self._in_interfaces @ by_branch, by_proxy, by_branch])
        return np.stack([one_way, -one_way], axis=1).reshape(-1, one_way.shape[1])
