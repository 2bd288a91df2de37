"""Which of a resource's limits, rates and availability bids are in force."""

import numpy as np

from solver.case import Case, RunKind
from solver.case.resources import FAST_START_MINUTES
from solver.model.fleet import Fleet
from solver.model.ramps import Ramps


def is_turbine(fleet: Fleet) -> np.ndarray:
    return (fleet.start_minutes <= FAST_START_MINUTES) & ~fleet.is_self_scheduled.any(axis=1, keepdims=True)


def in_force(case: Case, fleet: Fleet, kind: RunKind) -> Fleet:
    is_pickup = case.corrective_action is not None and case.corrective_action.rules.is_pickup
    is_block = is_turbine(fleet) & (fleet.min_mw == fleet.max_mw).all(axis=1, keepdims=True)
    rates = list(fleet.rates)
    for unit, resource in enumerate(fleet.resources):
        emergency_rate = resource.emergency_ramp_curve or resource.emergency_ramp_mw_per_min
        if is_block[unit, 0]:
            rates[unit] = None
        elif is_pickup and emergency_rate is not None:
            rates[unit] = emergency_rate
    max_mw = fleet.emergency_max_mw if is_pickup or case.emergency_limits else fleet.max_mw
    is_day_ahead = kind == "scuc" and "spinning_bids" not in case.settings.model_fields_set
    return fleet.changed(
        min_mw=np.where(is_block, max_mw, fleet.min_mw),
        max_mw=max_mw,
        ramps=Ramps.of(rates, fleet.shape[1]),
        has_spinning_bids=fleet.has_spinning_bids or is_day_ahead,
    )


def notices(fleet: Fleet) -> list[str]:
    return [
        f"resource {resource.id}: its bid for spinning reserve counts as $0 in real time"
        for resource in fleet.resources
        if resource.reserve_offers.get("spin10") and not fleet.has_spinning_bids
    ]
