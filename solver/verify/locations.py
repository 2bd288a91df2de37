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
            (weight / sum(proxy.buses.values()), run.bus_row[bus], index)
            for index, proxy in enumerate(run.case.proxies)
            for bus, weight in proxy.buses.items()
        ]
        shares, buses, proxies = np.array(entries).reshape(-1, 3).T
        shape = len(run.buses.ids), len(run.proxies.ids)
        self.proxies = sparse.coo_array((shares, (buses.astype(int), proxies.astype(int))), shape=shape)


def _resource_shares(run: Published, islands: Islands) -> sparse.coo_array:
    count = len(run.resource_bus)
    at_own_bus = np.ones(count)
    parts = [(at_own_bus, run.resource_bus, np.arange(count))]
    for row, resource in enumerate(run.case.resources):
        if resource.shares:
            weight = np.bincount([run.bus_row[bus] for bus in resource.shares], list(resource.shares.values()))
        elif resource.kind == "aggregator":
            own = run.resource_bus[row]
            beside = (run.bus_zone == run.bus_zone[own]) & (islands.of_bus == islands.of_bus[own]).all(axis=1)
            weight = np.maximum(islands.load_mw, 0).sum(axis=1) * beside
        else:
            continue
        if len(buses := np.flatnonzero(weight)):
            at_own_bus[row] = 0.0
            parts.append((weight[buses] / weight.sum(), buses, np.full(len(buses), row)))
    shares, buses, resources = (np.concatenate(part) for part in zip(*parts, strict=True))
    return sparse.coo_array((shares, (buses, resources)), shape=(len(run.buses.ids), count))
