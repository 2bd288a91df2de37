"""What a bid must be: a valid resource, within what its unit can do, and within its rulebook's limits."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

import numpy as np
from django.core.exceptions import ValidationError

from market.daily import all_values, check_daily
from market.models import Bid, Unit
from market.operations.changes import check_as, check_length
from market.operations.procedures import procedures_of
from solver.case import WEATHER_KINDS, Resource
from solver.case.resources import FAST_START_MINUTES

LABELS = {
    "self_schedule_mw": "The self-schedule",
    "min_mw": "Minimum generation",
    "min_gen_cost": "The cost of minimum generation",
    "startup_cost": "The start-up cost",
    "max_mw": "The normal upper limit",
    "emergency_max_mw": "The emergency upper limit",
    "emergency_ramp_mw_per_min": "The emergency rate",
    "regulation_mw": "Regulation capacity",
}
_QUARTER_HOURS = [datetime(2001, 1, 1, tzinfo=UTC) + timedelta(minutes=15 * quarter) for quarter in range(96)]

# NYISO's limits.
MOST_BLOCKS = 12
MOST_RESPONSE_RATES = 3
RATE_STEP_MW_PER_MIN = 0.2
LEAST_REGULATION_MW_PER_MIN = 1.0
MOST_STOPS = 9
_TURBINE_MINUTES = {
    "start_minutes": (10, FAST_START_MINUTES),
    "min_run_minutes": (15, 60),
    "min_down_minutes": (0, 168 * 60),
}
_TURBINE_LABELS = {"start_minutes": "start time", "min_run_minutes": "run time", "min_down_minutes": "down time"}


def check_bid(bid: Bid) -> None:
    unit = bid.unit
    for name, every_minutes in Bid.DAILY_FIELDS.items():
        check_daily(getattr(bid, name), every_minutes, f"{unit}: {LABELS[name].lower()}")
    for curve in (bid.offer, bid.offer_points, bid.startup_curve, bid.ramp_curve):
        check_length(curve or (), unit)
    entry = bid.resource_entry(unit, _QUARTER_HOURS) | {"bus": unit.bus.code}
    check_as(Resource, entry, unit)
    resource = Resource.model_validate(entry)
    faults = [*_faults_of_offer(bid, resource), *_faults_of_capability(bid, unit, resource)]
    if procedures_of(bid.workspace).limits_bids:
        faults += _faults_under_nyiso(bid, resource)
    if faults:
        raise ValidationError([f"{unit}: {fault[0].lower()}{fault[1:]}." for fault in faults])


def _faults_of_offer(bid: Bid, resource: Resource) -> Iterator[str]:
    if not (curve := bid.offer or bid.offer_points):
        yield "A bid needs an offer curve"
        return
    covers_emergency = procedures_of(bid.workspace).limits_bids and resource.emergency_max_mw is not None
    most_mw = np.max(resource.emergency_max_mw or 0.0) if covers_emergency else np.max(resource.max_mw)
    if curve[-1][0] < most_mw:
        limit = "emergency maximum" if covers_emergency else "maximum"
        yield f"The offer ends at {curve[-1][0]:g} MW, short of its {most_mw:g} MW {limit}"
    cap = bid.workspace.settings_in_force.shortage_curve[-1][1]
    if any(abs(price) > cap for price in (curve[0][1], curve[-1][1], *bid.reserve_offers.values())):
        yield f"Prices must lie within ±${cap:,.0f}/MWh, at which load is shed instead"


def _faults_of_capability(bid: Bid, unit: Unit, resource: Resource) -> Iterator[str]:
    most = {
        "max_mw": unit.max_mw,
        "emergency_max_mw": unit.emergency_max_mw or unit.max_mw,
        "emergency_ramp_mw_per_min": unit.emergency_ramp_mw_per_min or unit.ramp_mw_per_min,
        "regulation_mw": unit.regulation_mw,
    }
    for name, limit in most.items():
        if limit is not None and (getattr(bid, name) or 0.0) > limit:
            yield f"{LABELS[name]} is above the {limit:g} that the unit is registered for"
    if bid.min_mw is not None and min(all_values(bid.min_mw)) < unit.min_mw and unit.kind not in WEATHER_KINDS:
        yield f"Minimum generation is below the unit's physical minimum of {unit.min_mw:g} MW"
    if unit.ramp_mw_per_min is not None and any(rate > unit.ramp_mw_per_min for _, rate in bid.ramp_curve or ()):
        yield f"A response rate is above the {unit.ramp_mw_per_min:g} MW/min that the unit is registered for"
    if resource.self_schedule_mw is not None:
        scheduled_mw = np.array(resource.self_schedule_mw)
        is_off = (scheduled_mw == 0) & (unit.start_minutes is not None)
        if (~is_off & ((scheduled_mw < np.array(resource.min_mw)) | (scheduled_mw > np.array(resource.max_mw)))).any():
            yield "The self-schedule must lie between minimum generation and the normal upper limit"
    for name, (least, most_minutes) in _TURBINE_MINUTES.items():
        if (minutes := getattr(bid, name)) is None:
            continue
        if not unit.is_fast_start:
            yield f"Only a fast-start unit bids its {_TURBINE_LABELS[name]}"
        elif not least <= minutes <= most_minutes:
            yield f"The {_TURBINE_LABELS[name]} must be from {least} to {most_minutes:,} minutes"
    if not 0 <= (bid.most_stops_a_day or 0) <= MOST_STOPS:
        yield f"The most stops a day must be from 0 to {MOST_STOPS}"


def _faults_under_nyiso(bid: Bid, resource: Resource) -> Iterator[str]:
    if bid.offer_points or len(bid.offer or ()) > MOST_BLOCKS:
        yield f"The offer must be in steps, and at most {MOST_BLOCKS} of them"
    if bid.reserve_offers.get("spin10"):
        yield "Spinning reserve must be bid at $0 in real time"
    if len(bid.ramp_curve or ()) > MOST_RESPONSE_RATES:
        yield f"There may be at most {MOST_RESPONSE_RATES} energy response rates"
    rates = [rate for _, rate in bid.ramp_curve or ()]
    if bid.emergency_ramp_mw_per_min is not None:
        rates.append(bid.emergency_ramp_mw_per_min)
    steps = np.array(rates) / RATE_STEP_MW_PER_MIN
    if (np.abs(steps - np.maximum(steps.round(), 1)) > 1e-6).any():
        yield f"Response rates must be multiples of {RATE_STEP_MW_PER_MIN} MW/min, so that five minutes give whole MW"
    if (rate := bid.regulation_mw_per_min) is not None:
        known = [*rates, resource.ramp_mw_per_min, resource.emergency_ramp_mw_per_min]
        least = max(LEAST_REGULATION_MW_PER_MIN, min(filter(None, known), default=0.0))
        if rate < least:
            yield f"The regulation rate must be at least {least:g} MW/min: 1, and no slower than its slowest other rate"
        elif (bid.regulation_mw or 0.0) > 5 * rate:
            yield f"Regulation of {bid.regulation_mw:g} MW cannot be reached in five minutes at {rate:g} MW/min"
