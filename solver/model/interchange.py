"""Interchange: transactions at proxy buses, within their interfaces' limits and ramps."""

from dataclasses import dataclass
from typing import Self

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.case import PRESCHEDULED, Case, Settings
from solver.model.fleet import MINUTE_TOLERANCE
from solver.model.statement import Statement, TieOrder, Violation, curve_steps, pick


@dataclass(frozen=True)
class Transactions:
    """The case's transactions and proxies as arrays. Net MW are imports less exports."""

    bid_mw: np.ndarray
    # What the case settles, NaN elsewhere; and what flows there if the run does not choose.
    scheduled_mw: np.ndarray
    default_mw: np.ndarray
    is_short_notice: np.ndarray
    cost_per_mwh: np.ndarray
    priority_per_mwh: np.ndarray
    # The same number for the intervals that must take the same MW.
    block: np.ndarray
    # Where the run may choose, and where its choice binds.
    is_open: np.ndarray
    is_binding: np.ndarray

    # [proxy, transaction]
    to_proxies: np.ndarray
    import_limit_mw: np.ndarray
    export_limit_mw: np.ndarray
    # By proxy, and then for all together.
    ramp_mw: np.ndarray
    initial_mw: np.ndarray
    # By proxy: a net that replaces that of its transactions, and is never cut.
    given_net_mw: np.ndarray | None = None

    @classmethod
    def of(cls, case: Case) -> Self:
        """With nothing open."""
        items, proxies, settings = case.transactions, case.proxies, case.settings
        to_proxies = np.array([[(t.source == p.id) - (t.sink == p.id) for t in items] for p in proxies], dtype=float)
        to_proxies = to_proxies.reshape(len(proxies), len(items))
        priorities = dict(zip(PRESCHEDULED, settings.priority_prices, strict=True))
        priority_per_mwh = np.array([priorities.get(item.category, 0.0) for item in items])[:, None]
        bid_mw = case.per_interval(item.mw for item in items)
        is_hourly = np.array([not proxy.quarter_hourly for proxy in proxies], dtype=bool) @ (to_proxies != 0)
        is_import = np.array([item.sink is None for item in items], dtype=bool)[:, None]
        initial_mw = np.array([proxy.initial_mw for proxy in proxies], dtype=float)
        return cls(
            bid_mw=bid_mw,
            scheduled_mw=case.per_interval(item.scheduled_mw for item in items),
            default_mw=bid_mw * (priority_per_mwh > 0),
            is_short_notice=np.array([item.category == "short_notice" for item in items], dtype=bool)[:, None],
            cost_per_mwh=case.per_interval((item.price for item in items), 0.0) * np.where(is_import, 1, -1),
            priority_per_mwh=priority_per_mwh,
            block=clock_minutes(case) // np.where(is_hourly, 60, 15)[:, None],
            is_open=np.zeros(bid_mw.shape, dtype=bool),
            is_binding=np.zeros(bid_mw.shape, dtype=bool),
            to_proxies=to_proxies,
            import_limit_mw=case.per_interval((proxy.import_limit_mw for proxy in proxies), np.inf),
            export_limit_mw=case.per_interval((proxy.export_limit_mw for proxy in proxies), np.inf),
            ramp_mw=np.array([*(proxy.ramp_mw for proxy in proxies), settings.interchange_ramp_mw], dtype=float),
            initial_mw=np.append(initial_mw, initial_mw.sum()),
        )

    def opened(self, where: np.ndarray, binding: np.ndarray | bool = False) -> Self:
        """With a choice `where` the case has settled nothing."""
        is_open = where & np.isnan(self.scheduled_mw)
        return type(self)(**vars(self) | {"is_open": is_open, "is_binding": is_open & binding & (self.bid_mw > 0)})

    def settled(self, where: np.ndarray, mw: np.ndarray) -> Self:
        """With the choices `where` made."""
        where = where & self.is_open
        made = {"scheduled_mw": np.where(where, mw, self.scheduled_mw), "is_open": self.is_open & ~where}
        return type(self)(**vars(self) | made)

    @property
    def fixed_mw(self) -> np.ndarray:
        """Zero where open."""
        return np.where(np.isnan(self.scheduled_mw), self.default_mw, self.scheduled_mw) * ~self.is_open

    @property
    def fixed_net_mw(self) -> np.ndarray:
        """By proxy, after any cut."""
        if self.given_net_mw is not None:
            return self.given_net_mw
        return np.clip(self.to_proxies @ self.fixed_mw, -self.export_limit_mw, self.import_limit_mw)

    @property
    def can_move(self) -> np.ndarray:
        """By proxy: whether the run has any choice."""
        return np.abs(self.to_proxies) @ (self.bid_mw * self.is_open) > 0

    @property
    def cut_mw(self) -> np.ndarray:
        return (self.to_proxies @ self.fixed_mw - self.fixed_net_mw) * (self.given_net_mw is None)


def clock_minutes(case: Case) -> np.ndarray:
    """When each interval begins, in minutes from the top of the first one's hour."""
    past_the_hour = case.start.minute + (case.start.second + case.start.microsecond / 1e6) / 60
    return past_the_hour + np.cumsum([0.0, *case.intervals[:-1]]) + MINUTE_TOLERANCE


@dataclass(frozen=True)
class Interchange:
    # The open MW; None if there are none.
    mw: cp.Variable | None
    net_mw: cp.Variable
    # Its duals are the proxies' prices.
    netting: cp.Constraint
    # Those that may hold back an open transaction.
    limits: list[cp.Constraint]
    ramp_violation: Violation | None


def state_interchange(
    statement: Statement, settings: Settings, transactions: Transactions, to_buses: sparse.csr_array
) -> Interchange:
    open_mw, fixed_mw = transactions.bid_mw * transactions.is_open, transactions.fixed_mw
    to_proxies, fixed_net_mw = transactions.to_proxies, transactions.fixed_net_mw
    # Unbounded, so that all that limits it shows in the proxy's price.
    net_mw = statement.variable(-np.inf, np.full(fixed_net_mw.shape, np.inf))
    statement.inject(net_mw, to_buses, fixed_net_mw)
    statement.pay_constant((transactions.cost_per_mwh * fixed_mw * statement.hours).sum())
    if not open_mw.any():
        return Interchange(None, net_mw, statement.require(net_mw == fixed_net_mw), [], None)

    mw = statement.variable(0.0, open_mw)
    statement.pay(transactions.cost_per_mwh - transactions.priority_per_mwh, mw)
    statement.pay_constant((transactions.priority_per_mwh * open_mw * statement.hours).sum())
    statement.share_ties(TieOrder.ENERGY, mw, open_mw)
    netting = statement.require(net_mw == fixed_net_mw + to_proxies @ mw)

    is_open = open_mw > 0
    continues = is_open[:, 1:] & is_open[:, :-1] & (np.diff(transactions.block, axis=1) == 0)
    if continues.any():
        statement.require(_where(continues, mw[:, 1:] - mw[:, :-1]) == 0)

    can_move = transactions.can_move
    limits = [
        statement.require(_where(held, sign * net_mw) <= limit_mw.T[held.T])
        for sign, limit_mw in ((1, transactions.import_limit_mw), (-1, transactions.export_limit_mw))
        if (held := can_move & np.isfinite(limit_mw)).any()
    ]
    ramps, violation = _state_ramps(statement, settings, transactions, net_mw, can_move)
    return Interchange(mw, net_mw, netting, limits + ramps, violation)


def _state_ramps(
    statement: Statement, settings: Settings, transactions: Transactions, net_mw: cp.Variable, can_move: np.ndarray
) -> tuple[list[cp.Constraint], Violation | None]:
    count, intervals = net_mw.shape
    with_total = np.vstack([np.eye(count), np.ones(count)])
    held = with_total @ can_move > 0
    held[:, 1:] |= held[:, :-1].copy()
    held[:, 0] &= ~np.isnan(transactions.initial_mw)
    held &= ~np.isnan(transactions.ramp_mw)[:, None]
    if not held.any():
        return [], None
    change_mw = with_total @ net_mw @ (sparse.eye_array(intervals) - sparse.eye_array(intervals, k=1))
    change_mw -= np.eye(1, intervals) * np.nan_to_num(transactions.initial_mw)[:, None]
    curve = curve_steps(((None, settings.interchange_ramp_penalty),)) * np.ones(intervals)
    curve[2] /= statement.hours
    violation = statement.violation([curve] * (count + 1), np.ones(held.shape))
    ramp_mw = np.broadcast_to(transactions.ramp_mw, held.T.shape)[held.T]
    rows = [statement.require(_where(held, sign * change_mw - violation.total) <= ramp_mw) for sign in (1, -1)]
    return rows, violation


def _where(mask: np.ndarray, table: cp.Expression) -> cp.Expression:
    """The entries of a table that a mask picks, interval by interval."""
    return pick(np.flatnonzero(mask.T), table.size) @ cp.vec(table, order="F")
