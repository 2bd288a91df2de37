"""Each transmission shadow price agrees with the pricing pass's own flow and the element's penalty curve."""

from collections.abc import Iterator

import numpy as np

from solver.verify.findings import TOLERANCE_MW, Finding, Rows
from solver.verify.published import Published, column, total_by
from solver.verify.transmission import PRICING, Flows


def priced_overload_mw(flows: Flows) -> np.ndarray:
    """The pricing pass's overloads that the listed prices speak for. A relaxed one may have no priced side."""
    return np.where(flows.listed.relaxed, flows.overload_mw[PRICING], np.maximum(flows.excess_mw[PRICING], 0))


def check_shadow_prices(run: Published, flows: Flows) -> Iterator[Finding]:
    listed, tolerance, excess_mw = flows.listed, run.price_tolerance, flows.excess_mw[PRICING]
    price, rows, penalty = listed.shadow_price, listed.rows, listed.payer_penalty
    yield from rows.flag("shadow_price_sign", price < 0, "the shadow price is {}", price)
    cap = column(constraint.max_shadow_price for constraint in run.result.constraints)
    yield from rows.equal("max_shadow_price", "max_shadow_price", cap, listed.penalty.last_price, tolerance)
    allowed = flows.exists & run.case.settings.relax_unresolvable
    yield from rows.flag("relaxed", listed.relaxed & ~allowed, "it is relaxed, but may not be")
    is_relaxed = listed.worst_by_payer(listed.relaxed & allowed) > 0

    # Only the worst of a payer's constraints has a price, but limits raised by different amounts hide which that is.
    worst_mw = np.maximum(listed.worst_by_payer(excess_mw), 0)
    slack_mw = np.where(is_relaxed, 0, worst_mw)[listed.payer] - excess_mw
    idle = (price > tolerance) & (slack_mw > TOLERANCE_MW)
    yield from rows.flag("shadow_price_slack", idle, "the shadow price is {} with {} MW to spare", price, slack_mw)

    payers = Rows("constraint", [rows.ids[row] for row in listed.first_of_payer])
    total = total_by(listed.payer, price, len(worst_mw))
    low, high = penalty.price_range(worst_mw)
    # A result does not say by how much a limit was raised. But that is the least overload beyond the other steps, so
    # these are used up, unless load or another limit has given way in its place.
    is_least = not (np.abs(run.imbalance_mw) > TOLERANCE_MW).any() and (total < penalty.last_price - tolerance).all()
    last_step_mw = penalty.begins_mw[..., -1]
    dearest_other_step = penalty.price(np.minimum(worst_mw, last_step_mw) - TOLERANCE_MW)
    low = np.where(is_relaxed, dearest_other_step * is_least, low)
    yield from payers.within("shadow_price_penalty", "the shadow price", total, low, high, tolerance)
    over_mw = listed.worst_by_payer(flows.overload_mw[PRICING])
    needless = is_relaxed & is_least & (over_mw < last_step_mw - TOLERANCE_MW)
    yield from payers.flag("relaxed", needless, "it is relaxed, but its other steps hold the {} MW over", over_mw)
