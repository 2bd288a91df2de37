"""The limits of the scheduling pass and of the two ideal ones."""

from dataclasses import replace

import numpy as np

from solver.verify.commitment import minutes_in_state
from solver.verify.findings import TOLERANCE_MINUTES
from solver.verify.limits import Limits, derive_limits, operating_limits
from solver.verify.nyiso.bands import Bands
from solver.verify.nyiso.bids import is_turbine
from solver.verify.published import Published, column, mask
from solver.verify.terms import Terms

# A turbine that makes no more than this in an ideal pass is not needed there.
NEEDED_MW = 1e-5


def scheduling_limits(run: Published, terms: Terms, bands: Bands) -> Limits:
    low_mw, high_mw = operating_limits(run, terms.min_mw, terms.max_mw)
    action = run.case.corrective_action
    if action and action.mode == "max_gen_pickup":
        is_called = mask(zone in (action.zones or run.zones.ids) for zone in run.zones.ids)[run.resource_zone]
        low_mw = np.where(is_called & mask(unit.kind == "generator" for unit in run.case.resources), high_mw, low_mw)
    return derive_limits(run, terms.ramps, low_mw, high_mw, bands.scheduling_mw)


def blocked_on(initial_ideal: Published) -> np.ndarray:
    run = initial_ideal
    min_run_minutes = column(resource.min_run_minutes for resource in run.case.resources)
    is_inside_run_time = run.online & (minutes_in_state(run) + TOLERANCE_MINUTES < min_run_minutes)
    return is_turbine(run) & is_inside_run_time & (run.basepoint_mw <= NEEDED_MW)


def ideal_limits(run: Published, terms: Terms, bands: Bands, blocked: np.ndarray) -> Limits:
    turbine = is_turbine(run)
    min_mw = np.where(turbine & ~blocked, np.minimum(terms.min_mw, 0), terms.min_mw)
    band_mw = np.array([np.where(blocked[:, :1], -np.inf, bands.ideal_mw[0]), bands.ideal_mw[1]])
    low_mw, high_mw = operating_limits(run, min_mw, terms.max_mw)
    real_low_mw, real_high_mw = operating_limits(run, terms.min_mw, terms.max_mw)
    # Where the limits are the real ones, they already hold reserves within that span.
    span_mw = np.where(low_mw < real_low_mw, real_high_mw - real_low_mw, np.inf)
    return replace(derive_limits(run, terms.ramps, low_mw, high_mw, band_mw), span_mw=span_mw)
