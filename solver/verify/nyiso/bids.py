"""Classes of bid, and the corrective action in force."""

import numpy as np

from solver.verify.published import Published

SLOWEST_TURBINE_MINUTES = 30
# Stated here and not taken from the case's own table of modes, so that a slip in that table is caught.
PICKUP_MODES = ("reserve_pickup", "max_gen_pickup")
COMMITTING_MODES = ("reserve_pickup", "asap_commit")


def corrective_mode(run: Published) -> str | None:
    return run.case.corrective_action.mode if run.case.corrective_action else None


def is_turbine(run: Published) -> np.ndarray:
    return (run.start_minutes <= SLOWEST_TURBINE_MINUTES) & np.isnan(run.self_schedule_mw).all(axis=1, keepdims=True)


def is_single_block(run: Published) -> np.ndarray:
    return is_turbine(run) & (run.min_mw == run.max_mw).all(axis=1, keepdims=True)
