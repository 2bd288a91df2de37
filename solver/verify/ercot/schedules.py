"""Output schedules, and the validation of dynamically scheduled resources."""

import numpy as np

from solver.case.ercot import Qse
from solver.verify.ercot.status import Fleet
from solver.verify.published import Published, column, mask, or_else

DSR = frozenset({"ONDSR", "ONDSRREG"})
ON_SCHEDULE = DSR | {"ONOS", "ONOSREG"}
SETTLING_MINUTES = 60.0
# A miss of exactly the tolerance is valid.
ROUNDING_MW = 1e-9


class Schedules:
    """`applies` and `mw` are by resource and interval. `invalid` names the QSEs that fail validation."""

    def __init__(self, run: Published, fleet: Fleet) -> None:
        case, resources, inputs = run.case, run.case.resources, [own.inputs for own in fleet.standings]
        by_status = np.array([[status in ON_SCHEDULE for status in own] for own in fleet.statuses], dtype=bool)
        has_offer = mask(bool(r.offer or r.offer_points or r.later_offers or r.demand_curve) for r in resources)
        has_schedule = mask(own.output_schedule_mw is not None for own in inputs)
        self.applies = run.online & (by_status.reshape(run.online.shape) | (has_schedule & ~has_offer))

        submitted_mw = case.per_interval(own.output_schedule_mw for own in inputs)
        actual_mw = np.nan_to_num(run.initial_mw)
        is_good = mask(own.telemetry.output_schedule_quality == "GOOD" for own in inputs)
        telemetered_mw = np.where(is_good, column(own.telemetry.output_schedule_mw for own in inputs), np.nan)
        first_mw = or_else(telemetered_mw, submitted_mw[:, :1])
        self.invalid = [qse.id for qse in (case.ercot.qses if case.ercot else ()) if _fails(run, fleet, qse, first_mw)]
        is_valid = mask(own.qse not in self.invalid for own in inputs)
        dsr_mw = or_else(submitted_mw, np.where(is_valid, telemetered_mw, np.nan))
        dsr_mw[:, :1] = np.where(is_valid, first_mw, np.nan)

        is_dsr = mask(own.now in DSR for own in fleet.standings)
        follows_output = mask(own.type == "QF" for own in inputs) | mask(r.kind in ("wind", "solar") for r in resources)
        adjusted_mw = np.where(follows_output, np.nan, column(own.telemetry.adjustment_end_mw for own in inputs))
        was_online = np.where(fleet.has_status, fleet.runs_now, fleet.online[:, :1])
        adjusted_mw = np.where(was_online, adjusted_mw, 0.0)
        self.mw = or_else(np.where(is_dsr, dsr_mw, or_else(submitted_mw, adjusted_mw)), actual_mw) * self.applies


def _fails(run: Published, fleet: Fleet, qse: Qse, first_mw: np.ndarray) -> bool:
    rows = [row for row, own in enumerate(fleet.standings) if own.now in DSR and own.inputs.qse == qse.id]
    is_settling = qse.minutes_on_schedule is not None and qse.minutes_on_schedule < SETTLING_MINUTES
    if not rows or qse.dsr_load_mw < 0 or is_settling:
        return False
    case, settings = run.case, run.case.settings
    deployed = [
        case.resources[r].responsibility_mw for r in rows if fleet.standings[r].inputs.telemetry.non_spin_deployed
    ]
    non_spin_mw = case.per_interval(own.non_spin for own in deployed if own)[:, 0].sum()
    error_mw = np.nansum(first_mw[rows]) - non_spin_mw - qse.self_trade_mw - qse.dsr_load_mw
    allowed_mw = max(settings.dsr_tolerance_mw, settings.dsr_tolerance_share * qse.dsr_load_mw)
    return bool(abs(error_mw) > allowed_mw + ROUNDING_MW)
