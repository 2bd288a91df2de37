"""The bands into which each pass clips the limits of its first interval."""

import numpy as np

from solver.verify.limits import band_around, operating_limits
from solver.verify.published import Published, column, or_else
from solver.verify.terms import Terms

TELEMETRY_AGE_MINUTES = 5.0


class Bands:
    """A band is a lowest and a highest MW, each a column by resource. docs/nyiso.md defines ACT, FBP and I2BP."""

    def __init__(self, run: Published, terms: Terms) -> None:
        resources, minutes = run.case.resources, run.minutes[0]
        actual_mw = run.initial_mw
        sent_mw = or_else(column(resource.previous_basepoint_mw for resource in resources), actual_mw)
        ideal_mw = or_else(column(resource.previous_ideal_mw for resource in resources), sent_mw)
        is_dispatch = run.result.run == "rtd"
        has_lag = is_dispatch and run.case.corrective_action is None
        has_telemetry = ~np.isnan(actual_mw)
        self.actual_mw = band_around(terms.ramps, actual_mw, minutes + TELEMETRY_AGE_MINUTES * has_lag)
        self.sent_mw = band_around(terms.ramps, np.where(has_lag & has_telemetry, sent_mw, actual_mw), minutes)
        ideal_band_mw = band_around(terms.ramps, np.where(is_dispatch & has_telemetry, ideal_mw, actual_mw), minutes)

        follows_schedule = run.online[:, :1] & ~run.has_override
        self.is_fixed = follows_schedule & run.is_self_fixed[:, :1]
        self.is_flexible = follows_schedule & run.is_self_flexible[:, :1]
        low_mw, high_mw = (mw[:, :1] for mw in operating_limits(run, terms.min_mw, terms.max_mw))
        floor_mw = np.where(run.is_weather, np.minimum(self.sent_mw[0], high_mw), self.sent_mw[0])
        self.ramped_schedule_mw = np.clip(low_mw, floor_mw, self.sent_mw[1])
        self.ramped_lower_limit_mw = np.minimum(low_mw, self.sent_mw[1])

        self.scheduling_mw = np.clip(self.sent_mw, *self.actual_mw)
        self.scheduling_mw[0, self.is_flexible & (actual_mw <= self.ramped_lower_limit_mw)] = -np.inf
        self.ideal_mw = np.where(self.is_fixed, self.scheduling_mw, ideal_band_mw)
