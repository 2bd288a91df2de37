"""Transactions keep to their windows and blocks, and each proxy's net to its limits."""

from collections.abc import Iterator

import numpy as np

from solver.case import PRESCHEDULED, Case
from solver.verify.clock import clock_period
from solver.verify.findings import Finding, Rows
from solver.verify.published import Published, column, mask, or_else, previous
from solver.verify.terms import Terms


def incidence(case: Case) -> np.ndarray:
    """By proxy and transaction: 1 at its source and -1 at its sink."""
    signs = [
        [(item.source == proxy.id) - (item.sink == proxy.id) for item in case.transactions] for proxy in case.proxies
    ]
    return np.array(signs, dtype=float).reshape(len(case.proxies), len(case.transactions))


def unchosen_mw(case: Case) -> np.ndarray:
    """What each transaction takes wherever the run may not choose."""
    bid_mw = case.per_interval(item.mw if item.category in PRESCHEDULED else 0.0 for item in case.transactions)
    return or_else(case.per_interval(item.scheduled_mw for item in case.transactions), bid_mw)


class Interchange:
    """What the case and the rulebook settle about transactions, before any is chosen."""

    def __init__(self, run: Published, terms: Terms) -> None:
        case, proxies, transactions = run.case, run.case.proxies, run.case.transactions
        self.sign = incidence(case)
        self.bid_mw = case.per_interval(transaction.mw for transaction in transactions)
        scheduled_mw = case.per_interval(transaction.scheduled_mw for transaction in transactions)
        self.is_open = np.isnan(scheduled_mw) & terms.may_schedule
        self.binding = self.is_open & terms.settles & (self.bid_mw > 0)
        self.fixed_mw = unchosen_mw(case) * ~self.is_open
        # An import costs its price, and an export or a wheel earns it.
        prices = case.per_interval((transaction.price for transaction in transactions), 0.0)
        self.cost_per_mwh = np.where(mask(transaction.sink is None for transaction in transactions), prices, -prices)

        hourly = np.abs(self.sign).T @ mask(not proxy.quarter_hourly for proxy in proxies) > 0
        period = clock_period(case, np.where(hourly, 60.0, 15.0))
        is_bid = self.is_open & (self.bid_mw > 0)
        self.continues_block = is_bid & previous(is_bid, np.zeros_like(hourly))
        self.continues_block &= period == previous(period, period[:, :1])

        self.most_net_mw = case.per_interval((proxy.import_limit_mw for proxy in proxies), np.inf)
        self.least_net_mw = -case.per_interval((proxy.export_limit_mw for proxy in proxies), np.inf)
        self.fixed_net_mw = np.clip(self.sign @ self.fixed_mw, self.least_net_mw, self.most_net_mw)
        self.cut_mw = self.sign @ self.fixed_mw - self.fixed_net_mw
        # By proxy: whether the run has anything to choose there.
        self.has_choice = np.abs(self.sign) @ is_bid > 0

    def net_mw(self, run: Published) -> np.ndarray:
        return self.sign @ run.transaction_mw - self.cut_mw

    def ramp_excess_mw(self, run: Published) -> np.ndarray:
        """How far the rise, and the fall, exceeds its limit: by proxy and then for their sum. -inf without a limit."""
        proxies = run.case.proxies
        net_mw = self.net_mw(run)
        change_mw = net_mw - previous(net_mw, column(proxy.initial_mw for proxy in proxies))
        change_mw = np.vstack([change_mw, change_mw.sum(axis=0)])
        choice = np.vstack([self.has_choice, self.has_choice.any(axis=0)])
        holds = (choice | previous(choice, choice[:, :1])) & ~np.isnan(change_mw)
        ramp_mw = column([*(proxy.ramp_mw for proxy in proxies), run.case.settings.interchange_ramp_mw], np.inf)
        return np.where(holds, np.array([change_mw, -change_mw]) - ramp_mw, -np.inf)


def check_transactions(run: Published, interchange: Interchange) -> Iterator[Finding]:
    rows, mw, is_open = run.transactions, run.transaction_mw, interchange.is_open
    yield from rows.equal("transaction_fixed", "transaction_mw", mw, np.where(is_open, np.nan, interchange.fixed_mw))
    yield from rows.within("transaction_bid", "transaction_mw", np.where(is_open, mw, 0), 0.0, interchange.bid_mw)
    before_mw = np.where(interchange.continues_block, previous(mw, mw[:, :1]), np.nan)
    yield from rows.equal("transaction_block", "transaction_mw", mw, before_mw)
    limits_mw = interchange.least_net_mw, interchange.most_net_mw
    yield from run.proxies.within("interchange_limit", "the net import", interchange.net_mw(run), *limits_mw)


def check_interchange_report(run: Published, interchange: Interchange) -> Iterator[Finding]:
    result = run.result
    for check, name, rows, expected in (
        ("transaction_binding", "transaction_binding", run.transactions, interchange.binding),
        ("interchange_net", "interchange_mw", run.proxies, interchange.net_mw(run)),
        ("interchange_cut", "interchange_cut_mw", run.proxies, interchange.cut_mw),
    ):
        yield from rows.equal(check, name, run.read(getattr(result, name), rows), expected)
    over_mw = np.maximum(interchange.ramp_excess_mw(run), 0).sum(axis=(0, 1))
    reported_mw = np.array([result.interchange_ramp_violation_mw])
    yield from Rows("total", ["interchange_ramp_violation_mw"]).equal("interchange_ramp", "it", reported_mw, over_mw)
