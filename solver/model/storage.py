"""Storage: the level links the intervals, and backs the reserves that a store carries."""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy import sparse

from solver.case import Settings
from solver.model.fleet import Fleet
from solver.model.limits import Limits
from solver.model.reserves import Reserves
from solver.model.statement import Statement, TieOrder, curve_steps, pick, scaled


@dataclass(frozen=True)
class Storage:
    """A row for each of the fleet's stores."""

    charge_mw: cp.Variable
    discharge_mw: cp.Variable
    level_mwh: cp.Variable
    # 1 to discharge, 0 to charge; None unless the pass chooses.
    mode: cp.Variable | None


def state_storage(
    statement: Statement,
    settings: Settings,
    fleet: Fleet,
    limits: Limits,
    output_mw: cp.Variable,
    reserves: Reserves | None,
    mode: np.ndarray | None,
) -> Storage:
    """`mode` is None to leave directions open, NaN where the pass is to choose one, or the direction to hold."""
    units, count = fleet.storage, fleet.shape[1]
    stores = pick(units, fleet.shape[0])
    most_charge_mw, most_discharge_mw = np.maximum(-limits.low_mw[units], 0.0), np.maximum(limits.high_mw[units], 0.0)
    if mode is not None:
        most_charge_mw, most_discharge_mw = most_charge_mw * (mode != 1), most_discharge_mw * (mode != 0)
    charge_mw, discharge_mw = statement.variable(0.0, most_charge_mw), statement.variable(0.0, most_discharge_mw)
    statement.share_ties(TieOrder.OTHER, charge_mw, most_charge_mw)
    statement.share_ties(TieOrder.OTHER, discharge_mw, most_discharge_mw)
    statement.require(stores @ output_mw == discharge_mw - charge_mw)

    level_mwh = statement.variable(0.0, fleet.capacity_mwh[units])
    before_mwh = level_mwh @ sparse.eye_array(count, k=1) + np.eye(1, count) * fleet.initial_mwh[units]
    before_mwh = scaled(fleet.retention[units], before_mwh)
    stored_mwh = scaled(fleet.hours * fleet.charge_efficiency[units], charge_mw)
    drawn_mwh = scaled(fleet.hours / fleet.discharge_efficiency[units], discharge_mw)
    statement.require(level_mwh == before_mwh + stored_mwh - drawn_mwh)
    # True whenever it goes one way at a time. It stops a full store from wasting energy, which spares most searches.
    statement.require(before_mwh + stored_mwh <= np.broadcast_to(fleet.capacity_mwh[units], level_mwh.shape))

    for (least_mwh, most_mwh), penalty in (
        (fleet.target_mwh, settings.storage_target_penalty),
        (fleet.service_mwh, settings.firm_penalty),
    ):
        for sign, bound_mwh, needed in ((1, least_mwh, least_mwh > 0), (-1, most_mwh, most_mwh < fleet.capacity_mwh)):
            if needed[units].any():
                curves = [curve_steps(((None, penalty),))] * len(units)
                missed = statement.violation(curves, fleet.capacity_mwh[units], weight=statement.weight)
                statement.require(sign * (level_mwh - bound_mwh[units]) + scaled(fleet.hours, missed.total) >= 0)

    if reserves and any(award.is_online for award in reserves.awards):
        carried_mw = stores @ reserves.online_mw("regulation", "spin10", "reserve30")
        sustain_hours = settings.reserve_sustain_minutes / 60 / fleet.discharge_efficiency[units]
        statement.require(scaled(sustain_hours, carried_mw) <= level_mwh)

    choice = None
    if mode is not None and np.isnan(mode).any():
        choice = statement.variable(np.nan_to_num(mode, nan=0.0), np.nan_to_num(mode, nan=1.0), integer=True)
        statement.require(discharge_mw <= scaled(most_discharge_mw, choice))
        statement.require(charge_mw <= scaled(most_charge_mw, 1 - choice))
    return Storage(charge_mw, discharge_mw, level_mwh, choice)
