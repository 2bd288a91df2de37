"""Why energy charges differ from energy payments. Each reason is worked out from MW, limits and shadow prices."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from market.settlement.priced import PricedRun
from solver.case.day_ahead_checks import loop_ends
from solver.case.result import row

DA_CONGESTION, RT_CONGESTION = "Day-ahead congestion rent", "Balancing congestion rent"
DC_LINES, PROXIES, LOSSES = "DC lines and regulators", "Interchange limits", "Loss rent"
OFF_LIMIT, IMBALANCE, LOOP_FLOWS, DEAD = "Flows off their limits", "Imbalance", "Loop flows", "De-energised buses"
UNPAID, CORRECTIONS, ROUNDING, UNEXPLAINED = "Over-generation", "Price corrections", "Rounding", "Unexplained"
MEANINGS = {
    DA_CONGESTION: "Each limit that bound day-ahead, times its shadow price.",
    RT_CONGESTION: "Real-time shadow prices times what the day-ahead schedules had not used of each limit.",
    DC_LINES: "What they deliver less what they take, each at its own bus's price.",
    PROXIES: "Net imports times the shadow prices of the interfaces with neighbours.",
    LOSSES: "Marginal losses collected, less the energy lost.",
    OFF_LIMIT: "Shadow prices times the flow beyond each limit: meters, overloads, hybrid pricing and phase shifts.",
    IMBALANCE: "Energy that meters and schedules leave unaccounted for, at the energy price.",
    LOOP_FLOWS: "Neighbours' unscheduled power, which pays for nothing.",
    DEAD: "Energy metered where the price is borrowed from neighbours.",
    UNPAID: "Output beyond its tolerance, which load pays for and the unit is not paid for.",
    CORRECTIONS: "Balancing energy times the changes to its prices.",
    ROUNDING: "Of every line, to the cent.",
    UNEXPLAINED: "What is left. It should be nothing.",
}


@dataclass(frozen=True)
class Injections:
    """What participants put into the grid."""

    by_bus_mw: np.ndarray
    by_proxy_mw: Counter[str]


def day_ahead_rents(run: PricedRun, hour: int, sold: Injections) -> dict[str, float]:
    """$/h."""
    scheduled_mw, loops = (
        row(run.result.basepoint_mw, hour),
        run.case.day_ahead.loop_flows if run.case.day_ahead else (),
    )
    loop_mw = run.at_buses((run.resource_weights[end], scheduled_mw[end]) for f in loops for end in loop_ends(f.id))
    dc_mw = run.dc_mw(hour, (line.id for line in run.case.dc_lines))
    prices = _Prices(run, hour)
    found = prices.rents(sold.by_bus_mw + dc_mw + loop_mw, dc_mw, run.loss_mw(hour), sold.by_proxy_mw)
    return found | {DA_CONGESTION: prices.at_limits, LOOP_FLOWS: float(prices.lmp @ loop_mw)}


def balancing_rents(
    run: PricedRun, interval: int, metered: Injections, sold: Injections, market: tuple[PricedRun, int] | None
) -> dict[str, float]:
    """$/h. The day-ahead `market`, if there is one, is bought back whole at real-time prices."""
    lines, prices = [line.id for line in run.case.dc_lines], _Prices(run, interval)
    dc_mw = run.dc_mw(interval, lines)
    found = prices.rents(metered.by_bus_mw + dc_mw, dc_mw, run.loss_mw(interval), metered.by_proxy_mw)
    found[RT_CONGESTION] = prices.at_limits
    if market:
        dc_mw = market[0].dc_mw(market[1], lines)
        back = prices.rents(sold.by_bus_mw + dc_mw, dc_mw, market[0].loss_mw(market[1]), sold.by_proxy_mw)
        found[RT_CONGESTION] -= back.pop(OFF_LIMIT) + prices.at_limits
        found |= {name: found[name] - dollars for name, dollars in back.items()}
    return found


class _Prices:
    def __init__(self, run: PricedRun, interval: int) -> None:
        result = run.result
        self.lmp, self._energy, self._loss = (
            table.to_numpy()[interval] for table in (result.lmp, result.lmp_energy, result.lmp_loss)
        )
        dead = row(result.deenergised, interval)
        self._is_dead = np.array([dead.get(bus, 0) for bus in run.bus_ids], dtype=bool)
        self._proxy_shadow_price = row(result.proxy_shadow_price, interval)
        binding = [(limit, price) for limit in result.constraints if (price := limit.shadow_price[interval])]
        self.at_limits = sum((price * limit.limit_mw[interval] for limit, price in binding), 0.0)
        self._per_mw = sum((price * run.shift_factors(limit, interval) for limit, price in binding), 0 * self.lmp)

    def rents(
        self, net_mw: np.ndarray, dc_mw: np.ndarray, loss_mw: np.ndarray, import_mw: Counter[str]
    ) -> dict[str, float]:
        """All but the rent at the limits."""
        live_mw = net_mw * ~self._is_dead
        found = {
            DC_LINES: self.lmp @ dc_mw,
            PROXIES: sum(self._proxy_shadow_price.get(proxy, 0.0) * mw for proxy, mw in import_mw.items()),
            LOSSES: -self._loss @ live_mw - self._energy @ loss_mw,
            OFF_LIMIT: self._per_mw @ live_mw - self.at_limits,
            IMBALANCE: -self._energy @ (live_mw - loss_mw),
            DEAD: -self.lmp @ (net_mw - live_mw),
        }
        return {name: float(dollars) for name, dollars in found.items()}
