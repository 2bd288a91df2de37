"""The loss and congestion parts of one interval's prices, as a posting keeps them for the public reports."""

from typing import Any

import numpy as np

from solver import Case, Result


def price_parts(case: Case, result: Result, interval: int) -> dict[str, dict[str, Any]]:
    """By bus where they are not zero; by zone; and by proxy, after how far its price is above that of its buses."""
    buses = {bus.id: bus for bus in case.buses}
    codes = list(result.lmp.columns)
    tables = result.lmp, result.lmp_loss, result.lmp_congestion
    lmp, *parts = (table.to_numpy()[interval] for table in tables)
    load_mw = np.maximum(case.per_interval(buses[code].load_mw for code in codes)[:, interval], 1e-9)
    zones = np.array([buses[code].zone for code in codes])

    def means(weights: np.ndarray) -> list[float]:
        return [round(float(part @ weights / weights.sum()), 7) for part in (lmp, *parts)]

    found: dict[str, dict[str, Any]] = {
        name: {code: price for code, price in zip(codes, part.tolist(), strict=True) if price}
        for name, part in zip(("lmp_loss", "lmp_congestion"), parts, strict=True)
    }
    found |= {"zone_parts": {zone: means(load_mw * (zones == zone))[1:] for zone in case.zones}, "proxy_parts": {}}
    for proxy in case.proxies:
        at_buses, loss, congestion = means(np.array([proxy.buses.get(code, 0.0) for code in codes]))
        above = round(float(result.proxy_lmp[proxy.id].iloc[interval]) - at_buses, 7)
        found["proxy_parts"][proxy.id] = [above, loss, congestion + above]
    return found
