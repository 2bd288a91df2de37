"""Everything that both steps share, made from the case once."""

from dataclasses import replace

import numpy as np

from solver.case import PRESCHEDULED
from solver.case.ercot import SuppliedConstraint
from solver.model.fleet import Fleet
from solver.model.limits import MW_TOLERANCE, Limits, Range, dispatch_limits, operating_limits, reach_from
from solver.model.offers import Offers
from solver.model.problem import Problem
from solver.model.ramps import Ramps
from solver.model.supplied import Supplied
from solver.rules.ercot.inputs import dc_tie_mw
from solver.rules.ercot.limits import given_instead
from solver.rules.ercot.profiles import Course, Hours
from solver.rules.ercot.schedules import output_schedules, with_proxies


class Prepared:
    def __init__(self, given: Problem) -> None:
        case, hours, nothing = given.case, Hours(given.case), np.full((given.fleet.shape[0], 1), np.nan)
        without_overrides = {"override_hdl_mw": nothing, "override_ldl_mw": nothing}
        sustained, online = (
            operating_limits(given.fleet.changed(**without_overrides)),
            given.fleet.follow(given.fleet.pinned),
        )
        self.courses = [
            Course(case, hours, resource, Range(*mw), is_online)
            for resource, *mw, is_online in zip(case.resources, *sustained, online, strict=True)
        ]
        fleet = self._fleet(given)
        self.limits, self.original_limits = self._limits(fleet), self._limits(fleet.changed(**without_overrides))
        self.schedule_mw, self.invalid_schedules = output_schedules(case, self.courses)

        reached_mw = (mw for limits in (self.limits, self.original_limits) for mw in (limits.low_mw, limits.high_mw))
        offers = Offers.of(case, given.fleet, fleet.min_mw, fleet.max_mw, *reached_mw)
        self.as_offered = replace(given, offers=offers)
        ties_mw = dc_tie_mw(case, given.transactions)
        constraints = case.ercot.constraints if case.ercot else ()

        def supplied(items: tuple[SuppliedConstraint, ...]) -> Supplied | None:
            return Supplied.of(case, given.grid, items, ties_mw) if items else None

        self.problem = self.competitive = replace(
            given,
            fleet=fleet,
            offers=with_proxies(offers, self.schedule_mw, case.settings),
            transactions=replace(given.transactions, given_net_mw=ties_mw),
            supplied=supplied(constraints),
        )
        if not all(item.competitive for items in (case.branches or (), case.interfaces, constraints) for item in items):
            seen = tuple(item for item in constraints if item.competitive)
            self.competitive = replace(self.problem, grid=given.grid.competitive(), supplied=supplied(seen))

    @property
    def notices(self) -> list[str]:
        notices = [
            f"QSE {qse}: its dynamic schedules do not match its load, so its DSRs are held at their output"
            for qse in self.invalid_schedules
        ]
        notices += [
            f"transaction {item.id}: it is neither pre-scheduled nor has scheduled_mw, so it is no tag"
            for item in self.problem.case.transactions
            if item.category not in PRESCHEDULED and item.scheduled_mw is None
        ]
        first_range_mw = (self.limits.high_mw - self.limits.low_mw)[:, 0].sum()
        if first_range_mw <= MW_TOLERANCE:
            notices.append("the HDLs add up to the LDLs, so there is nothing to dispatch; telemetry may have failed")
        return notices

    def _table(self, name: str, shape: tuple[int, ...]) -> np.ndarray:
        return np.array([getattr(course, name) for course in self.courses]).reshape(shape)

    def _fleet(self, given: Problem) -> Fleet:
        fleet = given.fleet
        lasl_mw, hasl_mw = self._table("lasl_mw", fleet.shape), self._table("hasl_mw", fleet.shape)
        continues_block, never = np.zeros((2, *fleet.shape), dtype=bool)
        for unit, course in enumerate(self.courses):
            for block in course.inputs.blocks:
                continues_block[unit, block.first : block.last] = True
        return fleet.changed(
            min_mw=lasl_mw,
            max_mw=hasl_mw,
            emergency_min_mw=np.minimum(fleet.emergency_min_mw, lasl_mw),
            emergency_max_mw=np.maximum(fleet.emergency_max_mw, hasl_mw),
            self_schedule_mw=np.full(fleet.shape, np.nan),
            is_self_scheduled=never,
            is_self_fixed=never,
            ramps=Ramps.along([course.ramp_curve for course in self.courses], fleet.shape[1]),
            continues_block=continues_block,
            service_mwh=self._service_mwh(given),
        )

    def _service_mwh(self, given: Problem) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most level at which each store can deliver its services, or else where idling leaves it."""
        fleet, service_hours = given.fleet, np.array(given.case.settings.service_minutes)[:, None] / 60
        carried_mw = self._table("responsibility_mw", (fleet.shape[0], len(service_hours), fleet.shape[1]))
        reg_up, reg_down, rrs, non_spin = (carried_mw * service_hours).transpose(1, 0, 2)
        idle_mwh = fleet.initial_mwh * np.cumprod(fleet.retention, axis=1)
        return (
            np.minimum((reg_up + rrs + non_spin) / fleet.discharge_efficiency, idle_mwh),
            np.maximum(fleet.capacity_mwh - reg_down * fleet.charge_efficiency, idle_mwh),
        )

    def _limits(self, fleet: Fleet) -> Limits:
        online = self._table("online", fleet.shape).astype(bool)
        operating, band = operating_limits(fleet), reach_from(fleet, fleet.initial_mw, fleet.minutes[0])
        for unit in np.flatnonzero(online[:, 0]):
            course = self.courses[unit]
            if course.ldl_mw is None and course.hdl_mw is None:
                continue
            wanted_mw = np.array([operating.low_mw[unit, :1], operating.high_mw[unit, :1]])
            lowest_mw = np.minimum(band.low_mw[unit], wanted_mw[1] if fleet.follows_weather[unit] else np.inf)
            reached = Range(*np.clip(wanted_mw, lowest_mw, band.high_mw[unit]))
            is_overridden = ~np.isnan([fleet.override_ldl_mw[unit, 0], fleet.override_hdl_mw[unit, 0]])
            first = _as_telemetered(course, reached, *is_overridden)
            operating.low_mw[unit, :1], operating.high_mw[unit, :1] = first
            band.low_mw[unit], band.high_mw[unit] = -np.inf, np.inf
        return dispatch_limits(fleet, online, operating, band)


def _as_telemetered(course: Course, reached: Range, ldl_is_overridden: bool, hdl_is_overridden: bool) -> Range:
    """The first interval's limits. A held block keeps as near its MW as they allow, and an override comes first."""
    low_mw, high_mw = given_instead(course.ldl_mw, course.hdl_mw, *reached)
    if course.begins_in_a_held_block:
        low_mw, high_mw = np.clip(reached, low_mw, high_mw)
    if ldl_is_overridden:
        low_mw, high_mw = reached.low_mw, np.maximum(high_mw, reached.low_mw)
    if hdl_is_overridden:
        low_mw, high_mw = np.minimum(low_mw, reached.high_mw), reached.high_mw
    return Range(low_mw, high_mw)
