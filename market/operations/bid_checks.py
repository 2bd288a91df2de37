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
    "regulation_mw_per_min": "The regulation rate",
}
# For refusals that come from the case format, which has its own words for these.
_FORMAT_WORDS = {
    "self_schedule_mw goes with bid_mode 'self_flexible' or 'self_fixed', and each needs it": (
        "a self-schedule goes with a self-scheduled mode, and each of those needs one"
    ),
    "emergency_ramp_curve": "emergency rates",
    "ramp_curve": "response rates",
    "startup_curve": "start-up by time offline",
    "demand_curve": "demand curve",
} | {name: LABELS[name].lower() for name in sorted(LABELS, key=len, reverse=True)}
_QUARTER_HOURS = [datetime(2001, 1, 1, tzinfo=UTC) + timedelta(minutes=15 * quarter) for quarter in range(96)]

# NYISO's limits.
MOST_BLOCKS = 12
MOST_RESPONSE_RATES = 3
RATE_STEP_MW_PER_MIN = 0.2
LEAST_REGULATION_MW_PER_MIN = 1.0
MOST_STOPS = 9
MOST_MOVEMENT_PRICE = 50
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
    for curve in (bid.offer, bid.offer_points, bid.startup_curve, bid.ramp_curve, bid.emergency_ramp_curve):
        check_length(curve or (), unit)
    if not 0 <= (bid.movement_price or 0.0) <= MOST_MOVEMENT_PRICE:
        raise ValidationError(f"{unit}: the price of movement must be from $0 to ${MOST_MOVEMENT_PRICE}/MW.")
    entry = bid.resource_entry(unit, _QUARTER_HOURS, bid.workspace.settings_in_force) | {"bus": unit.bus.code}
    if unit.kind == "retail":
        entry.setdefault("demand_curve", [[0.0, 0.0]])
    check_as(Resource, entry, unit, _FORMAT_WORDS)
    resource = Resource.model_validate(entry)
    faults = [*_faults_of_offer(bid, resource), *_faults_of_capability(bid, unit, resource)]
    if procedures_of(bid.workspace).limits_bids:
        faults += _faults_under_nyiso(bid, resource)
    if faults:
        raise ValidationError([f"{unit}: {fault[0].lower()}{fault[1:]}." for fault in faults])


def _faults_of_offer(bid: Bid, resource: Resource) -> Iterator[str]:
    cap = bid.workspace.settings_in_force.shortage_curve[-1][1]
    curve = bid.offer or bid.offer_points
    prices = [price for _, price in curve or bid.demand_curve or ()]
    if any(abs(price) > cap for price in (*prices, *bid.reserve_offers.values())):
        yield f"Prices must lie within ±${cap:,.0f}/MWh, at which load is shed instead"
    hour_at_cap = cap * max(bid.unit.max_mw, 1.0)
    if np.abs(resource.min_gen_cost or 0.0).max() > hour_at_cap:
        yield f"The cost of minimum generation must lie within ±${hour_at_cap:,.0f}/h, its full output at that price"
    if max(np.max(resource.startup_cost), *(cost for _, cost in bid.startup_curve or [(0, 0)])) > hour_at_cap:
        yield f"A start may cost at most ${hour_at_cap:,.0f}, an hour of its full output at the shortage price"
    if not curve:
        if resource.kind != "retail":
            yield "A bid needs an offer curve"
        return
    covers_emergency = procedures_of(bid.workspace).limits_bids and resource.emergency_max_mw is not None
    most_mw = np.max(resource.emergency_max_mw or 0.0) if covers_emergency else np.max(resource.max_mw)
    if curve[-1][0] < most_mw:
        limit = "emergency maximum" if covers_emergency else "maximum"
        yield f"The offer ends at {curve[-1][0]:g} MW, short of its {most_mw:g} MW {limit}"


def _faults_of_capability(bid: Bid, unit: Unit, resource: Resource) -> Iterator[str]:
    fastest_rate = unit.emergency_ramp_mw_per_min or unit.ramp_mw_per_min
    most = {
        "max_mw": unit.max_mw,
        "emergency_max_mw": unit.emergency_max_mw or unit.max_mw,
        "emergency_ramp_mw_per_min": fastest_rate,
        "regulation_mw": unit.max_mw - unit.min_mw if unit.regulation_mw is None else unit.regulation_mw,
        "regulation_mw_per_min": fastest_rate and max(fastest_rate, LEAST_REGULATION_MW_PER_MIN),
    }
    for name, limit in most.items():
        if limit is not None and getattr(bid, name) is not None and getattr(bid, name) > limit:
            yield f"{LABELS[name]} is above the {limit:g} that the unit is registered for"
    if bid.min_mw is not None and min(all_values(bid.min_mw)) < unit.min_mw and unit.kind not in WEATHER_KINDS:
        yield f"Minimum generation is below the unit's physical minimum of {unit.min_mw:g} MW"
    for words, curve, limit in (
        ("A response rate", bid.ramp_curve, unit.ramp_mw_per_min),
        ("An emergency rate", bid.emergency_ramp_curve, fastest_rate),
    ):
        if limit is not None and any(rate > limit for _, rate in curve or ()):
            yield f"{words} is above the {limit:g} MW/min that the unit is registered for"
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
    for word, curve in (("energy", bid.ramp_curve), ("emergency", bid.emergency_ramp_curve)):
        if len(curve or ()) > MOST_RESPONSE_RATES:
            yield f"There may be at most {MOST_RESPONSE_RATES} {word} response rates"
    rates = [rate for curve in (bid.ramp_curve, bid.emergency_ramp_curve) for _, rate in curve or ()]
    if bid.emergency_ramp_mw_per_min is not None:
        rates.append(bid.emergency_ramp_mw_per_min)
    steps = np.array(rates) / RATE_STEP_MW_PER_MIN
    if (np.abs(steps - np.maximum(steps.round(), 1)) > 1e-6).any():
        yield f"Response rates must be positive multiples of {RATE_STEP_MW_PER_MIN} MW/min"
    if (rate := bid.regulation_mw_per_min) is not None:
        known = [*rates, resource.ramp_mw_per_min, resource.emergency_ramp_mw_per_min]
        least = max(LEAST_REGULATION_MW_PER_MIN, min(filter(None, known), default=0.0))
        if rate < least:
            yield f"The regulation rate must be at least {least:g} MW/min: 1, and no slower than its slowest other rate"
        elif (bid.regulation_mw or 0.0) > 5 * rate:
            yield f"Regulation of {bid.regulation_mw:g} MW cannot be reached in five minutes at {rate:g} MW/min"
