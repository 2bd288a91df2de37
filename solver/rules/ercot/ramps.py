"""One resource's effective ramp rates, by interval and direction (FR22, FR23)."""

import numpy as np

from solver.case import Case, Resource
from solver.case.ercot import ErcotResource
from solver.model.ramps import RampCurve, Rate
from solver.rules.ercot.limits import ServiceLimits
from solver.rules.ercot.status import Outlook, Source

_REGULATION_MINUTES = 5
_RATES_ON_A_CURVE = (1e-3, 1e6)


class Rates:
    """The rate or curve of each interval, and what regulation takes of it. Profiles may still change them."""

    def __init__(
        self,
        case: Case,
        resource: Resource,
        inputs: ErcotResource,
        outlook: Outlook | None,
        limits: ServiceLimits,
        is_next: np.ndarray,
    ) -> None:
        telemetry, count = inputs.telemetry, len(case.intervals)
        self._follows_curves = resource.can_follow_a_ramp_curve and limits.lasl_mw.min() >= 0
        own = resource.ramp_curve or resource.ramp_mw_per_min
        plan = outlook.plan if outlook and outlook.source is Source.PLAN and resource.kind != "wind" else None
        planned = plan.ramp_curve if plan else None
        normal = [planned if planned and is_next[interval] else own for interval in range(count)]
        up_rate = telemetry.ramp_up_mw_per_min
        self.start_rates = [_first_step(rate if up_rate is None else up_rate) for rate in normal]

        self.up = _with_telemetry(normal, up_rate)
        down = [planned if planned and is_next[at] else inputs.ramp_down_curve or own for at in range(count)]
        shared = limits.responsibility_mw[:2, :count] * case.settings.regulation_ramp_share / _REGULATION_MINUTES
        self.shared_up, self.shared_down = shared
        if outlook and outlook.status == "SHUTDOWN" and _step_count(down[0]) > 2:
            self.down, self.shared_down = down, np.zeros(count)
        elif outlook and outlook.status == "SHUTDOWN":
            stop_rate = down[0] if telemetry.ramp_down_mw_per_min is None else telemetry.ramp_down_mw_per_min
            self.down, self.shared_down = [_first_step(stop_rate)] * count, np.zeros(count)
        else:
            self.down = _with_telemetry(down, telemetry.ramp_down_mw_per_min)
        if case.ercot and case.ercot.rrs_deployed:
            curve, rate = resource.emergency_ramp_curve, resource.emergency_ramp_mw_per_min
            if curve or rate is not None:
                self.up = _with_telemetry([curve] * count, rate)
        if resource.kind == "retail":
            self.start_rates, self.up, self.down = [np.inf] * count, [None] * count, [None] * count

    def start_in(self, interval: int) -> None:
        self.up[interval], self.shared_up[interval] = self.start_rates[interval], 0.0

    def curve(self) -> RampCurve:
        curves = [rate for rate in (*self.up, *self.down) if isinstance(rate, tuple)] if self._follows_curves else []
        breaks_mw = np.array(sorted({mw for curve in curves for mw, _ in curve[:-1]}))
        within = _RATES_ON_A_CURVE if len(breaks_mw) else (0.0, np.inf)

        def by_step(rate: Rate) -> list[float]:
            if not len(breaks_mw) or not isinstance(rate, tuple):
                return [_first_step(rate)] * (len(breaks_mw) + 1)
            return [
                next((r for up_to_mw, r in rate[:-1] if mw <= up_to_mw), rate[-1][1]) for mw in (*breaks_mw, np.inf)
            ]

        up, down = (
            np.clip(np.array([by_step(rate) for rate in rates]) - shared[:, None], *within)
            for rates, shared in ((self.up, self.shared_up), (self.down, self.shared_down))
        )
        return RampCurve(breaks_mw, up, down)


def _step_count(rate: Rate) -> int:
    return len(rate) if isinstance(rate, tuple) else 1


def _first_step(rate: Rate) -> float:
    return rate[0][1] if isinstance(rate, tuple) else np.inf if rate is None else rate


def _with_telemetry(rates: list[Rate], telemetered: float | None) -> list[Rate]:
    if telemetered is None:
        return list(rates)
    return [telemetered if not interval or _step_count(rate) == 1 else rate for interval, rate in enumerate(rates)]
