"""LASL and HASL: the limits that leave room for a resource's services, before any start or stop is profiled."""

from collections.abc import Sequence

import numpy as np

from solver.verify.ercot.status import HELD, Fleet
from solver.verify.limits import replaced_limits, self_scheduled_limits
from solver.verify.published import Published, column, mask, or_else

SERVICES = ("reg_up", "reg_down", "rrs", "non_spin")
REG_UP, REG_DOWN, RRS, NON_SPIN = range(len(SERVICES))


class ServiceLimits:
    """By resource and interval, as if online. `services_mw` has a leading axis over SERVICES."""

    def __init__(self, run: Published, fleet: Fleet) -> None:
        self._run, self._standings = run, fleet.standings
        self._telemetry = [own.inputs.telemetry for own in fleet.standings]
        self._is_wind = mask(resource.kind == "wind" for resource in run.case.resources)
        # One more column repeats the last interval in the next hour, for a start that the horizon does not reach.
        count = len(run.minutes)
        self._when, self._is_next = np.append(np.arange(count), count - 1), np.append(fleet.is_next_hour, True)
        limits_mw, services_mw = self._by_source()
        self._hold(limits_mw)
        self.lasl_mw, self.hasl_mw = limits_mw[:, :, :-1]
        self.services_mw = services_mw[:, :, :-1]
        self.next_hour_lasl_mw = limits_mw[0][:, [self._is_next.argmax()]]

    def _by_source(self) -> tuple[np.ndarray, np.ndarray]:
        plans, telemetry = [own.plan for own in self._standings], self._telemetry
        lsl_mw, hsl_mw = self._sustained_mw()
        own_mw, planned_mw = self._released(self._awarded_mw()), self._released(self._planned_services_mw())
        states = [own.storage_state for own in telemetry]
        limits_mw = _protected(self._in_state(lsl_mw, hsl_mw, states), own_mw)
        given_mw = column(own.lasl_mw for own in telemetry), column(own.hasl_mw for own in telemetry)
        limits_mw = np.where(self._is_wind, limits_mw, replaced_limits(limits_mw, *given_mw))

        hsl_mw = or_else(column(plan.hsl_mw for plan in plans), hsl_mw)
        lsl_mw = np.minimum(or_else(column(plan.lsl_mw for plan in plans), lsl_mw), hsl_mw)
        states = [state and (plan.storage_state or state) for state, plan in zip(states, plans, strict=True)]
        by_plan_mw = _protected(self._in_state(lsl_mw, hsl_mw, states), planned_mw)
        both, high_only = (
            self._is_next & mask(own.source == source for own in self._standings)
            for source in ("planned", "planned_hasl")
        )
        limits_mw[1] = np.where(high_only, np.maximum(by_plan_mw[1], limits_mw[0]), limits_mw[1])
        return np.where(both, by_plan_mw, limits_mw), np.where(both | high_only, planned_mw, own_mw)

    def _sustained_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """LSL and HSL as telemetered."""
        run = self._run
        hsl_mw = run.max_mw[:, self._when]
        weights = np.array(run.case.settings.wind_blend[1:])
        for row in np.flatnonzero(self._is_wind):
            averages, forecast = self._telemetry[row].average_hsl_mw, self._standings[row].inputs.wind_forecast_mw
            if averages or forecast:
                terms = np.array([[*(averages or [None] * 3), mw] for mw in forecast or [None] * 2], dtype=float)
                by_hour_mw = run.max_mw[row, 0] + np.nan_to_num(terms - run.max_mw[row, 0]) @ weights
                hsl_mw[row] = np.where(self._when > 0, by_hour_mw[self._is_next * 1], hsl_mw[row])
        lsl_mw = np.minimum(run.min_mw[:, self._when], hsl_mw)
        return self_scheduled_limits(run, lsl_mw, hsl_mw, self._when)

    def _awarded_mw(self) -> np.ndarray:
        case = self._run.case
        awards = [resource.responsibility_mw for resource in case.resources]
        by_service = [case.per_interval((getattr(own, name, None) for own in awards), 0.0) for name in SERVICES]
        return np.array(by_service)[:, :, self._when]

    def _planned_services_mw(self) -> np.ndarray:
        by_service = [column(getattr(own.plan, name) for own in self._standings) for name in SERVICES]
        return np.repeat(by_service, len(self._when), axis=2)

    def _released(self, services_mw: np.ndarray) -> np.ndarray:
        services_mw[RRS] = np.maximum(services_mw[RRS] - column(own.rrs_deployed_mw for own in self._telemetry), 0)
        services_mw[NON_SPIN] *= self._is_next | ~mask(own.non_spin_deployed for own in self._telemetry)
        return services_mw * ~self._is_wind

    def _in_state(self, lsl_mw: np.ndarray, hsl_mw: np.ndarray, states: Sequence[str | None]) -> np.ndarray:
        limits_mw = np.array([lsl_mw, hsl_mw])
        for row in self._run.store_rows.tolist():
            if state := states[row]:
                inputs = self._standings[row].inputs
                wanted_mw = {
                    "charge": (-np.inf, -inputs.least_charge_mw),
                    "discharge": (inputs.least_discharge_mw, np.inf),
                    "idle": (0.0, 0.0),
                }[state]
                limits_mw[:, row] = np.clip(column(wanted_mw), lsl_mw[row], hsl_mw[row])
        return limits_mw

    def _hold(self, limits_mw: np.ndarray) -> None:
        run = self._run
        rrs_deployed = run.case.ercot is not None and run.case.ercot.rrs_deployed
        for row, own in enumerate(self._standings):
            if own.now in HELD:
                held_mw = np.nan_to_num(run.initial_mw[row, 0]) * (own.now == "ONTEST" or rrs_deployed)
                limits_mw[:, row, ~self._is_next | (own.source == "held")] = held_mw


def _protected(sustained_mw: np.ndarray, services_mw: np.ndarray) -> np.ndarray:
    lsl_mw, hsl_mw = sustained_mw
    lasl_mw = np.minimum(lsl_mw + services_mw[REG_DOWN], hsl_mw)
    return np.array([lasl_mw, np.maximum(lasl_mw, hsl_mw - services_mw[[REG_UP, RRS, NON_SPIN]].sum(axis=0))])
