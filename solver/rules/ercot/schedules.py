"""Output schedules: which counts, whether a QSE's are valid, and their proxy offers (FR12, appendix A)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.case import Case, Resource, Settings
from solver.case.ercot import DSR_STATUSES, SCHEDULED_STATUSES, Qse
from solver.case.fields import values_of
from solver.model.offers import Offers
from solver.rules.ercot.profiles import Course

_VALIDATION_RESUMES_MINUTES = 60


def output_schedules(case: Case, courses: Sequence[Course]) -> tuple[np.ndarray, list[str]]:
    """By resource, NaN where it is on none; and the QSEs whose dynamic schedules are invalid."""
    submitted_mw = case.per_interval(course.inputs.output_schedule_mw for course in courses)
    is_dsr = [course.inputs.telemetry.status in DSR_STATUSES for course in courses]
    invalid = []
    for qse in case.ercot.qses if case.ercot else ():
        units = [unit for unit, course in enumerate(courses) if is_dsr[unit] and course.inputs.qse == qse.id]
        first_mw = [_telemetered_mw(courses[unit], otherwise=submitted_mw[unit, 0]) for unit in units]
        net_mw = np.nansum(first_mw) - sum(_deployed_non_spin_mw(case.resources[unit], courses[unit]) for unit in units)
        if units and not _is_valid(qse, net_mw, case.settings):
            invalid.append(qse.id)

    schedule_mw = np.full(submitted_mw.shape, np.nan)
    for unit, (resource, course) in enumerate(zip(case.resources, courses, strict=True)):
        has_offer = resource.offer or resource.offer_points or resource.later_offers or resource.demand_curve
        only_schedules = course.inputs.output_schedule_mw is not None and not has_offer
        is_on_one = course.online & [only_schedules or status in SCHEDULED_STATUSES for status in course.statuses]
        if not is_on_one.any():
            continue
        mw, fill_mw = submitted_mw[unit], resource.initial_mw or 0.0
        if is_dsr[unit] and course.inputs.qse in invalid:
            mw[0] = np.nan
        elif is_dsr[unit]:
            mw = np.where(np.isnan(mw), _telemetered_mw(course, otherwise=np.nan), mw)
            mw[0] = _telemetered_mw(course, otherwise=mw[0])
        elif not course.is_online_now:
            fill_mw = 0.0
        elif course.inputs.type != "QF" and resource.kind not in ("wind", "solar"):
            fill_mw = fill_mw if (then_mw := course.inputs.telemetry.adjustment_end_mw) is None else then_mw
        schedule_mw[unit] = np.where(is_on_one, np.nan_to_num(mw, nan=fill_mw), np.nan)
    return schedule_mw, invalid


def with_proxies(offers: Offers, schedule_mw: np.ndarray, settings: Settings) -> Offers:
    is_proxied = ~np.isnan(schedule_mw)
    if not len(units := np.intersect1d(np.flatnonzero(is_proxied.any(axis=1)), offers.owner)):
        return offers
    lowest_mw = np.array([[offers.from_mw[offers.owner == unit].min()] for unit in units])
    highest_mw = np.array([[offers.to_mw[offers.owner == unit].max()] for unit in units])
    is_on, at_mw = is_proxied[units], np.clip(np.nan_to_num(schedule_mw[units]), lowest_mw, highest_mw)
    ones = np.ones(at_mw.shape)
    own_from_mw, own_to_mw, own_price = (
        np.broadcast_to(table, (len(offers.owner), ones.shape[1]))
        for table in (offers.from_mw, offers.to_mw, offers.price)
    )
    return replace(
        offers,
        owner=np.concatenate([offers.owner, units, units]),
        from_mw=np.vstack([own_from_mw, lowest_mw * ones, at_mw]),
        to_mw=np.vstack(
            [
                np.where(is_proxied[offers.owner], own_from_mw, own_to_mw),
                np.where(is_on, at_mw, lowest_mw),
                np.where(is_on, highest_mw, at_mw),
            ]
        ),
        price=np.vstack([own_price, settings.proxy_offer_floor * ones, settings.offer_cap * ones]),
        slope=np.vstack([offers.slope, np.zeros((2 * len(units), 1))]),
    )


def _telemetered_mw(course: Course, otherwise: float) -> float:
    telemetry = course.inputs.telemetry
    if telemetry.output_schedule_mw is None or telemetry.output_schedule_quality == "BAD":
        return otherwise
    return telemetry.output_schedule_mw


def _deployed_non_spin_mw(resource: Resource, course: Course) -> float:
    if resource.responsibility_mw is None or not course.inputs.telemetry.non_spin_deployed:
        return 0.0
    return values_of(resource.responsibility_mw.non_spin)[0]


def _is_valid(qse: Qse, scheduled_mw: float, settings: Settings) -> bool:
    was_moved = qse.minutes_on_schedule is not None and qse.minutes_on_schedule < _VALIDATION_RESUMES_MINUTES
    if was_moved or qse.dsr_load_mw < 0:
        return True
    tolerance_mw = max(settings.dsr_tolerance_mw, settings.dsr_tolerance_share * qse.dsr_load_mw)
    return abs(scheduled_mw - qse.self_trade_mw - qse.dsr_load_mw) <= tolerance_mw + 1e-9
