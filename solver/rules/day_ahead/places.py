"""Where a bid or a contract takes or gives its power."""

import numpy as np

from solver.case import Case


def weights_at(case: Case, place: str) -> dict[str, float]:
    """By bus, adding up to 1. The name is tried as a proxy's, a bus's and a zone's, which is spread like its load."""
    weights = next((proxy.buses for proxy in case.proxies if proxy.id == place), None)
    if weights is None:
        buses = [bus for bus in case.buses if bus.id == place] or [bus for bus in case.buses if bus.zone == place]
        weights = {bus.id: mw for bus in buses if (mw := float(np.mean(bus.load_mw))) > 0} or {b.id: 1.0 for b in buses}
    total = sum(weights.values())
    return {bus: weight / total for bus, weight in weights.items()}
