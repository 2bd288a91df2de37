"""Where resources and proxies inject. The same shares weight the prices that they are paid."""

import numpy as np
from scipy import sparse

from solver.verify.islands import Islands
from solver.verify.published import Published


class Locations:
    """Each matrix has a row for each bus, and a column of shares for each resource or proxy."""

    def __init__(self, run: Published, islands: Islands) -> None:
        self.resources = _resource_shares(run, islands)
        entries = [
            (share, run.bus_row[bus], index)
            for index, proxy in enumerate(run.case.proxies)
            for bus, share in proxy.shares.items()
        ]
        shares, buses, proxies = np.array(entries).reshape(-1, 3).T
        shape = len(run.buses.ids), len(run.proxies.ids)
        self.proxies = sparse.coo_array((shares, (buses.astype(int), proxies.astype(int))), shape=shape)


def _resource_shares(run: Published, islands: Islands) -> sparse.coo_array:
    count = len(run.resource_bus)
    at_own_bus = np.ones(count)
    parts = [(at_own_bus, run.resource_bus, np.arange(count))]
    for row in np.flatnonzero([resource.kind == "aggregator" for resource in run.case.resources]):
        own = run.resource_bus[row]
        beside = (run.bus_zone == run.bus_zone[own]) & (islands.of_bus == islands.of_bus[own]).all(axis=1)
        load_mw = np.maximum(islands.load_mw, 0).sum(axis=1) * beside
        if len(buses := np.flatnonzero(load_mw)):
            at_own_bus[row] = 0.0
            parts.append((load_mw[buses] / load_mw.sum(), buses, np.full(len(buses), row)))
    shares, buses, resources = (np.concatenate(part) for part in zip(*parts, strict=True))
    return sparse.coo_array((shares, (buses, resources)), shape=(len(run.buses.ids), count))
