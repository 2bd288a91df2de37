"""The limits of a dispatch, and of the pricing run that follows it."""

from dataclasses import replace

import numpy as np

from solver.case import Pass
from solver.verify.ercot.firm import Firm
from solver.verify.ercot.profiles import Profiles
from solver.verify.ercot.status import Fleet
from solver.verify.limits import Limits, limits_onward, overridden_limits, replaced_limits, within_band
from solver.verify.passes import Dispatch
from solver.verify.published import Published, mask
from solver.verify.ramps import Ramping, Ramps
from solver.verify.storage import kept_mwh, mwh_per_mw, targets_mwh


def dispatch_limits(run: Published, fleet: Fleet, profiles: Profiles, *, with_overrides: bool) -> Limits:
    low_mw, high_mw, ramping = profiles.lasl_mw, profiles.hasl_mw, profiles.ramping
    if with_overrides:
        floor_mw = np.minimum(np.minimum(run.min_mw, 0), low_mw)
        low_mw, high_mw = overridden_limits(run, low_mw, high_mw, floor_mw, np.maximum(run.emergency_max_mw, high_mw))
    first_mw = within_band(run, low_mw, high_mw, ramping.band_mw(run.initial_mw, 0, run.minutes[0]), 0)
    telemetered_mw = replaced_limits(first_mw, *fleet.telemetered_mw)
    is_held = mask(any(b.first == 1 and b.held_mw is not None for b in own.inputs.blocks) for own in fleet.standings)
    telemetered_mw = np.where(is_held, np.clip(first_mw, *telemetered_mw), telemetered_mw)
    is_overridden = ~np.isnan([run.ldl_override_mw, run.hdl_override_mw]) & with_overrides
    telemetered_mw = replaced_limits(telemetered_mw, *np.where(is_overridden, first_mw, np.nan))
    first_mw = np.where(run.online[:, :1], telemetered_mw, first_mw)
    hdl_is_given = run.online[:, :1] & ~np.isnan(fleet.telemetered_mw).all(axis=0)
    return limits_onward(run, ramping, low_mw, high_mw, first_mw, hdl_is_given)


def pricing_run(dispatch: Dispatch, published: Pass, firm: Firm) -> Dispatch:
    """Each interval stands alone, so all that joins it to the others becomes a plain limit."""
    run, limits = dispatch.run, dispatch.limits
    mw = run.basepoint_mw
    box_mw = np.array([limits.ldl_mw, limits.hdl_mw])
    for interval, minutes in enumerate(run.minutes[1:], start=1):
        band_mw = limits.ramping.band_mw(mw[:, interval - 1, None], interval, minutes)
        box_mw[:, :, interval, None] = within_band(run, limits.low_mw, limits.high_mw, band_mw, interval)
    box_mw[:, run.store_rows] = np.clip(box_mw[:, run.store_rows], *_stored_energy_limits_mw(run, firm))
    ldl_mw, hdl_mw = np.where(firm.in_block, mw, [np.minimum(box_mw[0], mw), np.maximum(box_mw[1], mw)])
    free, free_mw = Ramping.steady(Ramps([None] * len(mw)), len(run.minutes)), np.full(mw.shape, np.inf)
    alone = replace(limits, ldl_mw=ldl_mw, hdl_mw=hdl_mw, rise_mw=free_mw, fall_mw=free_mw, ramping=free)
    # Its operating limits say nothing more, and must not bar a move that these allow.
    return Dispatch(run.without_stores().with_pass(published), replace(alone, low_mw=ldl_mw, high_mw=hdl_mw))


def _stored_energy_limits_mw(run: Published, firm: Firm) -> np.ndarray:
    least_mwh, most_mwh = firm.least_mwh.copy(), firm.most_mwh.copy()
    least_wanted_mwh, most_wanted_mwh = targets_mwh(run)
    least_mwh[:, -1:] = np.maximum(least_mwh[:, -1:], least_wanted_mwh)
    most_mwh[:, -1:] = np.minimum(most_mwh[:, -1:], most_wanted_mwh)
    drawn_mwh = kept_mwh(run) - [np.maximum(most_mwh, run.storage_mwh), np.minimum(least_mwh, run.storage_mwh)]
    charging, discharging = mwh_per_mw(run)
    return drawn_mwh / np.where(drawn_mwh > 0, discharging, charging)
