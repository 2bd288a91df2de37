"""A price taken apart: energy, each constraint and losses, as figures and as sentences."""

from dataclasses import dataclass

from solver.case import Constraint, Result
from solver.explain.solved import Solved, cell
from solver.explain.words import HALF_A_CENT, money, power

# Published numbers are rounded, so the products of them miss by up to this share.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Part:
    label: str
    value: float
    sentence: str
    # Of a constraint's part.
    constraint: str | None = None
    shadow_price: float | None = None
    shift_factor: float | None = None


def price_parts(run: Solved, bus: str, interval: int) -> list[Part]:
    """They add up to the LMP."""
    run.check_interval(interval)
    result, position = run.result, run.bus_position(bus)
    energy, congestion, loss = (
        cell(t, bus, interval) for t in (result.lmp_energy, result.lmp_congestion, result.lmp_loss)
    )
    parts = [Part("Energy", energy, f"Energy costs {money(energy)} at the reference, which is the mean over the load.")]
    if run.is_deenergised(bus, interval):
        words = f"Bus {bus} has no supply, so each part is the mean of its nearest energised neighbours'."
        parts.append(Part("Congestion, as at its neighbours", congestion, words))
    else:
        priced = (row for row in result.constraints if row.shadow_price[interval])
        found = [
            _of_constraint(row, bus, interval, float(run.shift_factors(row, interval)[position])) for row in priced
        ]
        parts += sorted((part for part in found if abs(part.value) > 1e-9), key=lambda part: -abs(part.value))
        rest = congestion - sum(part.value for part in parts[1:])
        if abs(rest) > _ROUNDING * max([1.0, *(part.shadow_price or 0.0 for part in found)]):
            parts.append(Part("Other congestion", rest, f"{money(rest)} of congestion belongs to no one constraint."))
    if run.case.settings.losses:
        factor = cell(result.delivery_factor, bus, interval)
        words = f"Losses {'add' if loss >= 0 else 'take off'} {money(abs(loss))}: "
        words += f"a MW injected here delivers {factor:.4f} MW to the reference."
        parts.append(Part("Losses", loss, words))
    return parts


def penalties(result: Result, interval: int) -> list[str]:
    """Each shortage or violation whose penalty is in this interval's prices, as a sentence."""
    if result.pricing is None:
        return []
    imbalance_mw, words = result.pricing.imbalance_mw.iloc[interval], []
    if short_mw := imbalance_mw.clip(lower=0).sum():
        words.append(f"{power(short_mw)} of load is not served, and is priced on the shortage curve.")
    if surplus_mw := -imbalance_mw.clip(upper=0).sum():
        words.append(f"{power(surplus_mw)} cannot be taken, and is priced on the surplus curve.")
    for requirement, mw in result.pricing.reserve_shortage_mw.iloc[interval].items():
        if mw and (price := cell(result.reserve_shadow_price, str(requirement), interval)):
            words.append(f"Reserve {requirement} is {power(mw)} short, at {money(price)} on its demand curve.")
    for row in result.constraints:
        if is_penalised(row, interval):
            how = "was relaxed, as nothing could meet it" if row.relaxed[interval] else "is priced on its penalty curve"
            words.append(f"{row.id} is {power(row.violation_mw[interval])} over its limit, and {how}.")
    return words


def is_penalised(row: Constraint, interval: int) -> bool:
    price = row.shadow_price[interval]
    return bool(price and (row.violation_mw[interval] or price > row.max_shadow_price - HALF_A_CENT))


def _of_constraint(row: Constraint, bus: str, interval: int, factor: float) -> Part:
    shadow_price = row.shadow_price[interval]
    value, state = -shadow_price * factor, "over" if row.violation_mw[interval] else "at"
    sentence = (
        f"{row.id} is {state} its limit of {power(row.limit_mw[interval])}, with a shadow price of "
        f"{money(shadow_price)}. A MW taken at bus {bus} {'adds' if factor < 0 else 'takes'} {abs(factor):.4f} MW "
        f"{'to' if factor < 0 else 'off'} it, which {'adds' if value >= 0 else 'takes off'} {money(abs(value))}."
    )
    return Part(row.id, value, sentence, row.id, shadow_price, factor)
