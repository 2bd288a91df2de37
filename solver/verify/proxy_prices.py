"""Proxy prices agree with the limits behind them, and at those prices no open transaction would rather deviate."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from solver.case import PRESCHEDULED
from solver.verify.context import Context
from solver.verify.findings import TOLERANCE_MW, Finding
from solver.verify.interchange import Interchange
from solver.verify.penalties import Penalty
from solver.verify.published import Published, column


def check_proxy_prices(run: Published, context: Context) -> Iterator[Finding]:
    if not run.proxies.ids:
        return
    result, rows, tolerance = run.result, run.proxies, run.price_tolerance
    weights, interchange = context.locations.proxies.T, context.interchange
    price, loss, shadow_price = (
        run.read(table, rows) for table in (result.proxy_lmp, result.proxy_lmp_loss, result.proxy_shadow_price)
    )
    yield from rows.equal("proxy_price", "proxy_lmp", price, weights @ run.lmp - shadow_price, tolerance)
    yield from rows.equal(
        "proxy_price", "proxy_lmp_loss", loss, weights @ run.read(result.lmp_loss, run.buses), tolerance
    )
    unexplained = _unexplained(run, interchange, shadow_price)
    template = "the shadow price is {}, which is {} from what its limits and ramps allow"
    yield from rows.flag("proxy_shadow_price", unexplained > tolerance, template, shadow_price, unexplained)
    yield from _check_blocks(run, interchange, price)


def _unexplained(run: Published, interchange: Interchange, shadow_price: np.ndarray) -> np.ndarray:
    """How far each shadow price is from the nearest that duals of the limits and ramps in use could add up to."""
    net_mw, choice = interchange.net_mw(run), interchange.has_choice
    most = np.where(choice & (net_mw > interchange.most_net_mw - TOLERANCE_MW), np.inf, 0.0)
    least = np.where(choice & (net_mw < interchange.least_net_mw + TOLERANCE_MW), -np.inf, 0.0)
    penalty = Penalty.of(((None, run.case.settings.interchange_ramp_penalty),))
    (rise_low, fall_low), (rise_high, fall_high) = penalty.price_range(interchange.ramp_excess_mw(run))
    if rise_high.any() or fall_high.any():
        ramp_bounds = rise_low - fall_high, rise_high - fall_low
        shadow_price = shadow_price - choice * _ramp_part(run, shadow_price, choice, (least, most), ramp_bounds)
    return np.abs(shadow_price - np.clip(shadow_price, least, most))


def _ramp_part(
    run: Published,
    shadow_price: np.ndarray,
    choice: np.ndarray,
    limit_bounds: tuple[np.ndarray, np.ndarray],
    ramp_bounds: tuple[np.ndarray, np.ndarray],
) -> np.ndarray:
    """The ramps' share of each shadow price, for those duals within `ramp_bounds` that leave the least unexplained.

    A result has no ramp duals, and one ramp joins two intervals and may join all proxies, so this takes a small LP.
    """
    proxies, count = shadow_price.shape
    # One more MW steepens the ramp into its interval and eases the next. A ramp's dual is in $/MW, not $/MWh.
    in_time = sparse.diags_array(1 / run.hours) @ (sparse.eye_array(count) - sparse.eye_array(count, k=1))
    effect = sparse.kron(np.hstack([np.eye(proxies), np.ones((proxies, 1))]), in_time, format="csr")
    used = np.flatnonzero(choice)
    (least, most), wanted = (bound.ravel()[used] for bound in limit_bounds), shadow_price.ravel()[used]
    # The last variable is the largest miss.
    miss = np.ones((len(used), 1))
    solution = milp(
        np.append(np.zeros(effect.shape[1]), 1.0),
        bounds=Bounds(np.append(ramp_bounds[0], 0.0), np.append(ramp_bounds[1], np.inf)),
        constraints=[
            LinearConstraint(sparse.hstack([effect[used], miss]), lb=wanted - most),
            LinearConstraint(sparse.hstack([effect[used], -miss]), ub=wanted - least),
        ],
    )
    return (effect @ solution.x[:-1]).reshape(proxies, count) if solution.success else np.zeros_like(shadow_price)


def _check_blocks(run: Published, interchange: Interchange, price: np.ndarray) -> Iterator[Finding]:
    priorities = dict(zip(PRESCHEDULED, run.case.settings.priority_prices, strict=True))
    worth = column(priorities.get(transaction.category, 0.0) for transaction in run.case.transactions)
    mw, hours = run.transaction_mw, np.broadcast_to(run.hours, run.transaction_mw.shape)
    begins = ~interchange.continues_block
    block = np.cumsum(begins).reshape(mw.shape) - 1

    def over_block(values: np.ndarray) -> np.ndarray:
        return np.bincount(block.ravel(), values.ravel())[block]

    margin = over_block((interchange.sign.T @ price - interchange.cost_per_mwh + worth) * hours) / over_block(hours)
    # A wheel has two prices, each of which may be off by the tolerance.
    tolerance = 2 * run.price_tolerance
    wants_more = (margin > tolerance) & (over_block(mw > interchange.bid_mw - TOLERANCE_MW) == 0)
    wants_less = (margin < -tolerance) & (mw > TOLERANCE_MW)
    wrong = interchange.is_open & begins & (wants_more | wants_less)
    yield from run.transactions.flag("transaction_deviation", wrong, "stays at {} MW with ${} on each MWh", mw, margin)
