"""Each island balances, and DC lines stay within their limits."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.case import Case, id_order
from solver.verify.findings import Finding, Rows
from solver.verify.limits import Limits
from solver.verify.powerflow import Grid
from solver.verify.published import Published, column


def total_by(group: np.ndarray, values: np.ndarray, count: int) -> np.ndarray:
    """Add up the rows of `values` that share a `group`."""
    totals = np.zeros((count, values.shape[1]))
    np.add.at(totals, group, values)
    return totals


def delivered_mw(run: Published, sent_mw: np.ndarray) -> np.ndarray:
    """What each DC line delivers at its receiving end."""
    loss_mw = column(line.loss_mw for line in run.case.dc_lines)
    loss_fraction = column(line.loss_fraction for line in run.case.dc_lines)
    return (sent_mw * (1 - loss_fraction) - loss_mw) * run.dc_in_service


@dataclass(frozen=True)
class Islands:
    names: list[str]
    of_bus: np.ndarray
    # By bus: its load, and its share of its island's shortage, surplus and price reference.
    load_mw: np.ndarray
    weight: np.ndarray

    @classmethod
    def of(cls, case: Case, grid: Grid) -> Self:
        of_bus = np.zeros(len(case.buses), dtype=int) if case.branches is None else grid.island
        members: list[list[str]] = [[] for _ in range(of_bus.max() + 1)]
        for bus, island in zip(case.buses, of_bus.tolist(), strict=True):
            members[island].append(bus.id)
        load_mw = case.per_interval(bus.load_mw for bus in case.buses)
        share = np.maximum(load_mw, 0)
        share[total_by(of_bus, share, len(members))[of_bus] == 0] = 1.0
        weight = share / total_by(of_bus, share, len(members))[of_bus]
        return cls([min(ids, key=id_order) for ids in members], of_bus, load_mw, weight)

    def total(self, values: np.ndarray, bus: np.ndarray | slice = slice(None)) -> np.ndarray:
        """By island, the sum of `values`, whose rows are at the buses `bus`."""
        return total_by(self.of_bus[bus], values, len(self.names))

    def injection_mw(self, run: Published) -> np.ndarray:
        injection_mw = self.weight * run.imbalance_mw[self.of_bus] - self.load_mw
        np.add.at(injection_mw, run.resource_bus, run.basepoint_mw)
        np.add.at(injection_mw, run.dc_from_bus, -run.dc_flow_mw)
        np.add.at(injection_mw, run.dc_to_bus, delivered_mw(run, run.dc_flow_mw))
        return injection_mw

    def most_shortage_mw(self, run: Published, limits: Limits) -> np.ndarray:
        """Each island's load, plus what its resources and DC lines are forced to take."""
        standing_loss_mw = -delivered_mw(run, np.zeros_like(run.dc_flow_mw))
        load_mw = self.load_mw + total_by(run.dc_to_bus, standing_loss_mw, len(self.load_mw))
        # A line with both ends in one island takes only what it loses.
        is_inside = (self.of_bus[run.dc_from_bus] == self.of_bus[run.dc_to_bus])[:, None]
        loss_fraction = column(line.loss_fraction for line in run.case.dc_lines)
        # A resource that must consume later may have to begin now.
        intake_mw = -limits.hdl_mw
        for interval in reversed(range(intake_mw.shape[1] - 1)):
            early_mw = intake_mw[:, interval + 1] - limits.fall_mw[:, interval + 1]
            intake_mw[:, interval] = np.maximum(intake_mw[:, interval], early_mw)
        return (
            self.total(np.maximum(load_mw, 0))
            + self.total(np.maximum(intake_mw, 0), run.resource_bus)
            + self.total(np.maximum(run.dc_min_mw, 0) * np.where(is_inside, loss_fraction, 1), run.dc_from_bus)
            + self.total(np.maximum(-run.dc_max_mw, 0) * ~is_inside, run.dc_to_bus)
        )

    def deenergised(self, run: Published) -> np.ndarray:
        """By bus, whether its island has neither a resource online nor a DC line."""
        lines = np.broadcast_to(run.dc_in_service, run.dc_flow_mw.shape)
        sources = (
            self.total(run.online, run.resource_bus)
            + self.total(lines, run.dc_from_bus)
            + self.total(lines, run.dc_to_bus)
        )
        return sources[self.of_bus] == 0


def check_balance(run: Published, islands: Islands, limits: Limits) -> Iterator[Finding]:
    needed_mw = run.imbalance_mw - islands.total(islands.injection_mw(run))
    yield from run.islands.equal("balance", "imbalance_mw", run.imbalance_mw, needed_mw)
    most_mw = islands.most_shortage_mw(run, limits)
    yield from run.islands.within("shortage_limit", "imbalance_mw", run.imbalance_mw, -np.inf, most_mw)
    totals_mw = np.array([run.result.shortage_mw, run.result.surplus_mw])
    expected_mw = np.maximum([run.imbalance_mw, -run.imbalance_mw], 0).sum(axis=1)
    yield from Rows("total", ["shortage_mw", "surplus_mw"]).equal("imbalance_total", "it", totals_mw, expected_mw)
    yield from run.dc_lines.within("dc_limit", "dc_flow_mw", run.dc_flow_mw, run.dc_min_mw, run.dc_max_mw)
