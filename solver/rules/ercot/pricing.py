"""The pricing run: each interval alone, with ramps and stored energy turned into limits (FR30)."""

from dataclasses import replace

import numpy as np

from solver.model.fleet import Fleet
from solver.model.limits import Limits, Range
from solver.model.problem import Problem
from solver.model.ramps import Ramps
from solver.model.schedule import Schedule


def pricing_run(problem: Problem, dispatch: Schedule) -> tuple[Problem, Limits]:
    fleet, limits, mw = problem.fleet, dispatch.limits, dispatch.output_mw
    low_mw, high_mw = limits.low_mw.copy(), limits.high_mw.copy()
    wanted_mw = np.array([limits.operating_low_mw, limits.operating_high_mw]) * limits.online
    for interval, minutes in list(enumerate(fleet.minutes))[1:]:
        now, before_mw = [interval], mw[:, [interval - 1]]
        lowest_mw = fleet.ramps.fall(before_mw, minutes, interval)
        lowest_mw = np.where(fleet.follows_weather[:, None], np.minimum(lowest_mw, wanted_mw[1][:, now]), lowest_mw)
        reach_mw = lowest_mw, fleet.ramps.rise(before_mw, minutes, interval)
        low_mw[:, now], high_mw[:, now] = np.clip(wanted_mw[:, :, now], *reach_mw)
    stores, allowed = fleet.storage, _within_stored_energy(fleet, dispatch.storage_mwh)
    low_mw[stores], high_mw[stores] = np.clip([low_mw[stores], high_mw[stores]], *allowed)

    in_block = fleet.continues_block.copy()
    for unit, resource in enumerate(fleet.resources):
        for block in resource.ercot.blocks if resource.ercot else ():
            in_block[unit, block.first - 1] = True
    low_mw, high_mw = np.where(in_block, mw, [np.minimum(low_mw, mw), np.maximum(high_mw, mw)])
    unlimited = np.full(fleet.shape, np.inf)
    apart = fleet.changed(
        ramps=Ramps(unlimited, unlimited, {}), storage=stores[:0], continues_block=np.zeros(fleet.shape, dtype=bool)
    )
    limits = replace(limits, low_mw=low_mw, high_mw=high_mw, ramp_up_mw=unlimited, ramp_down_mw=unlimited)
    return replace(problem, fleet=apart), limits


def _within_stored_energy(fleet: Fleet, level_mwh: np.ndarray) -> Range:
    stores = fleet.storage
    before_mwh = np.hstack([fleet.initial_mwh[stores], level_mwh[:, :-1]]) * fleet.retention[stores]
    least_mwh = np.minimum(np.maximum(fleet.service_mwh[0], fleet.target_mwh[0])[stores], level_mwh)
    most_mwh = np.maximum(np.minimum(fleet.service_mwh[1], fleet.target_mwh[1])[stores], level_mwh)

    def to_reach(after_mwh: np.ndarray) -> np.ndarray:
        drawn_mw = (before_mwh - after_mwh) / fleet.hours
        return np.where(
            drawn_mw > 0, drawn_mw * fleet.discharge_efficiency[stores], drawn_mw / fleet.charge_efficiency[stores]
        )

    return Range(to_reach(np.minimum(most_mwh, fleet.capacity_mwh[stores])), to_reach(least_mwh))
