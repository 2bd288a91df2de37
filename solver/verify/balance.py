"""Each island balances, and DC lines stay within their limits."""

from collections.abc import Iterator

import numpy as np

from solver.verify.context import Context
from solver.verify.findings import Finding, Rows
from solver.verify.limits import Limits
from solver.verify.published import Published, column, total_by


def delivered_mw(run: Published, sent_mw: np.ndarray) -> np.ndarray:
    """What each DC line delivers at its receiving end."""
    loss_mw = column(line.loss_mw for line in run.case.dc_lines)
    loss_fraction = column(line.loss_fraction for line in run.case.dc_lines)
    return (sent_mw * (1 - loss_fraction) - loss_mw) * run.dc_in_service


def injection_mw(run: Published, context: Context) -> np.ndarray:
    islands, locations = context.islands, context.locations
    mw = islands.weight * islands.at_buses(run.imbalance_mw - run.loss_mw) - islands.load_mw
    mw += locations.resources @ run.basepoint_mw + locations.proxies @ context.interchange.net_mw(run)
    np.add.at(mw, run.dc_from_bus, -run.dc_flow_mw)
    np.add.at(mw, run.dc_to_bus, delivered_mw(run, run.dc_flow_mw))
    return mw


def sheddable_mw(run: Published, context: Context, limits: Limits) -> np.ndarray:
    """Each island's load, plus what its resources, DC lines and fixed exports are forced to take."""
    islands = context.islands
    standing_loss_mw = -delivered_mw(run, np.zeros_like(run.dc_flow_mw))
    load_mw = islands.load_mw + total_by(run.dc_to_bus, standing_loss_mw, len(islands.load_mw))
    # A line with both ends in one island takes only what it loses.
    is_inside = islands.of_bus[run.dc_from_bus] == islands.of_bus[run.dc_to_bus]
    loss_fraction = column(line.loss_fraction for line in run.case.dc_lines)
    # A resource that must consume later may have to begin now.
    intake_mw = -limits.hdl_mw
    for interval in reversed(range(intake_mw.shape[1] - 1)):
        early_mw = intake_mw[:, interval + 1] - limits.fall_mw[:, interval + 1]
        intake_mw[:, interval] = np.maximum(intake_mw[:, interval], early_mw)
    export_mw = context.locations.proxies @ np.maximum(-context.interchange.fixed_net_mw, 0)
    return (
        islands.total(np.maximum(load_mw, 0) + export_mw + context.locations.resources @ np.maximum(intake_mw, 0))
        + islands.total(np.maximum(run.dc_min_mw, 0) * np.where(is_inside, loss_fraction, 1), run.dc_from_bus)
        + islands.total(np.maximum(-run.dc_max_mw, 0) * ~is_inside, run.dc_to_bus)
    )


def deenergised(run: Published, context: Context) -> np.ndarray:
    """By bus, whether its island has no resource online, no DC line and no proxy."""
    islands = context.islands
    lines = np.broadcast_to(run.dc_in_service, run.dc_flow_mw.shape)
    sources = (
        islands.total(context.locations.resources @ run.online)
        + islands.total(lines, run.dc_from_bus)
        + islands.total(lines, run.dc_to_bus)
        + islands.total(context.locations.proxies @ np.ones((len(run.proxies.ids), len(run.minutes))))
    )
    return islands.at_buses(sources) == 0


def check_balance(run: Published, context: Context, limits: Limits, injected_mw: np.ndarray) -> Iterator[Finding]:
    islands = context.islands
    needed_mw = (run.imbalance_mw - islands.total(injected_mw)) * (islands.total(islands.weight) > 0)
    yield from run.islands.equal("balance", "imbalance_mw", run.imbalance_mw, needed_mw)
    most_mw = sheddable_mw(run, context, limits) + np.maximum(run.loss_mw, 0)
    yield from run.islands.within("shortage_limit", "imbalance_mw", run.imbalance_mw, -np.inf, most_mw)
    yield from run.dc_lines.within("dc_limit", "dc_flow_mw", run.dc_flow_mw, run.dc_min_mw, run.dc_max_mw)


def check_imbalance_totals(run: Published) -> Iterator[Finding]:
    totals_mw = np.array([run.result.shortage_mw, run.result.surplus_mw])
    expected_mw = np.maximum([run.imbalance_mw, -run.imbalance_mw], 0).sum(axis=1)
    yield from Rows("total", ["shortage_mw", "surplus_mw"]).equal("imbalance_total", "it", totals_mw, expected_mw)
