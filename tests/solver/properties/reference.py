"""docs/model.md written out the slow way: one number at a time, with bus angles for every contingency.

It shares no code with the solver or the verifier, and finds only the least total of cost and penalties
for a given commitment. It has no losses and relaxes no limit. Of `nyiso` it knows the scheduling pass in normal
operation, without the preset reserve curves.
"""

import math
from itertools import pairwise, product

from solver.case import PRODUCTS_COUNTED, WEATHER_KINDS
from tests.solver.properties.program import Program, at
from tests.solver.properties.reference_interchange import add_interchange
from tests.solver.properties.reference_network import add_network, bus_shares, normalised
from tests.solver.properties.reference_offers import STEPS, area, offer_at, offer_steps
from tests.solver.properties.reference_ramps import add_climbing_time, climb, descend, rate_steps


def slope_error(case):
    curves = {(unit.id, offer_at(unit, t).offer_points) for unit in case.resources for t in range(len(case.intervals))}
    pieces = [pair for _, points in curves for pair in pairwise(points or ())]
    return sum((b[0] - a[0]) * (b[1] - a[1]) for a, b in pieces) / (8 * STEPS**2) * sum(case.intervals) / 60


def commitments(case, run):
    """For each resource, the sequences of states that it may go through."""
    sequences = list(product((False, True), repeat=len(case.intervals)))
    return [[states for states in sequences if _allowed(case, run, unit, states)] for unit in case.resources]


def _override(case, unit):
    return next(((o.ldl_mw, o.hdl_mw) for o in case.overrides if o.resource == unit.id), (None, None))


def _history(case, unit, states):
    """For each interval: when it begins, the state before it, and how long that state had lasted by then."""
    begin, before, held = 0.0, unit.online, math.inf if unit.minutes_in_state is None else unit.minutes_in_state
    for minutes, state in zip(case.intervals, states, strict=True):
        yield begin, before, held
        begin, before, held = begin + minutes, state, (held if state == before else 0) + minutes


def _is_too_early(case, run, unit, begin):
    return not unit.online and begin + 15 * ((case.rules, run) == ("nyiso", "rtc")) < unit.start_minutes


def _is_held_up(case, unit):
    return unit.online and (_override(case, unit)[0] or 0) > 0


def _pins(case, run, unit):
    """Its `commitment`, and its self-schedule wherever its state at the start allows."""
    pins = list(unit.commitment or [None] * len(case.intervals))
    if unit.self_schedule_mw is not None and unit.start_minutes is not None and run != "rtd":
        for t, (begin, _, held) in enumerate(_history(case, unit, [unit.online] * len(pins))):
            must_stay = held < (unit.min_run_minutes if unit.online else unit.min_down_minutes)
            must_stay = must_stay or _is_too_early(case, run, unit, begin) or _is_held_up(case, unit)
            if pins[t] is not None or at(unit.self_schedule_mw, t) is None:
                continue
            if (wanted := at(unit.self_schedule_mw, t) > 0) == unit.online or not must_stay:
                pins[t] = wanted
    return pins


def _allowed(case, run, unit, states):
    for state, pin, (begin, before, held) in zip(
        states, _pins(case, run, unit), _history(case, unit, states), strict=True
    ):
        if pin is not None:
            if pin != state:
                return False
        elif state != before:
            if run == "rtd" or unit.start_minutes is None:
                return False
            if state and (held < unit.min_down_minutes or _is_too_early(case, run, unit, begin)):
                return False
            is_slow = (case.rules, run) == ("nyiso", "rtc") and unit.online and unit.start_minutes > 30
            if before and (held < unit.min_run_minutes or _is_held_up(case, unit) or is_slow):
                return False
    return True


def is_searched(case, run, unit, states):
    """Whether the search must consider these states: no change cuts short a ramp, a run time or a down time."""
    limits = _dispatch_limits(case, run, unit, states)
    for t, (_, before, held) in enumerate(_history(case, unit, states)):
        if states[t] != before:
            if held < (unit.min_run_minutes if before else unit.min_down_minutes):
                return False
            low, high = _operating_limits(case, unit, t - 1) if before else (0, 0)
            is_still_stopping = not t and not before and unit.initial_mw
            if is_still_stopping or (t and not low <= limits[t - 1][0] <= high):
                return False
    return True


def _bid_mode(unit, t):
    return "dispatchable" if at(unit.self_schedule_mw, t) is None else unit.bid_mode


def _clip(value, low, high):
    return min(max(value, low), high)


def _operating_limits(case, unit, t):
    low, high = at(unit.min_mw, t), at(unit.max_mw, t)
    allowed = min(0, low), at(unit.emergency_max_mw, t, high)
    if at(unit.self_schedule_mw, t) is not None:
        low = _clip(at(unit.self_schedule_mw, t), low, high)
        high = low if unit.bid_mode == "self_fixed" else high
    ldl, hdl = _override(case, unit)
    if hdl is not None:
        high = _clip(hdl, *allowed)
        low = min(low, high)
    if ldl is not None:
        low = _clip(ldl, *allowed)
        high = max(low, high)
    return low, high


def _first_band(case, run, unit, steps, is_online):
    actual, minutes = unit.initial_mw, case.intervals[0]
    if actual is None:
        return -math.inf, math.inf
    if (case.rules, run) != ("nyiso", "rtd"):
        return descend(steps, actual, minutes), climb(steps, actual, minutes)
    sent = at(unit.previous_basepoint_mw, 0, actual)
    possible = descend(steps, actual, minutes + 5), climb(steps, actual, minutes + 5)
    low, high = (_clip(move(steps, sent, minutes), *possible) for move in (descend, climb))
    is_flexible = _bid_mode(unit, 0) == "self_flexible" and is_online and _override(case, unit) == (None, None)
    if is_flexible and actual <= min(_operating_limits(case, unit, 0)[0], climb(steps, sent, minutes)):
        return -math.inf, high
    return low, high


def _dispatch_limits(case, run, unit, states):
    """For each interval: [low, high, most fall, most rise]."""
    steps, limits, available = rate_steps(case, unit), [], None
    for t, minutes in enumerate(case.intervals):
        wanted = _operating_limits(case, unit, t) if states[t] else (0, 0)
        fall = rise = steps[0][2] * minutes if len(steps) == 1 else math.inf
        if t:
            floor, ceiling = descend(steps, limits[-1][0], minutes), climb(steps, limits[-1][1], minutes)
        else:
            floor, ceiling = _first_band(case, run, unit, steps, states[0])
        if unit.kind in WEATHER_KINDS:
            fall = max(fall, available - wanted[1]) if t else fall
            floor = limits[-1][0] - fall if t else min(floor, wanted[1])
        available = wanted[1]
        limits.append([*(_clip(mw, floor, ceiling) for mw in wanted), fall, rise])
    if unit.kind == "storage":
        _admit_quietest_path(case, unit, limits)
    return limits


def _admit_quietest_path(case, unit, limits):
    path, low, high = [], -math.inf, math.inf
    for ldl, hdl, fall, rise in reversed(limits):
        low, high = max(low, ldl), min(high, hdl)
        path.insert(0, _clip(0, low, high))
        low, high = low - rise, high + fall
    level = unit.initial_mwh or 0
    for t, minutes in enumerate(case.intervals):
        taking, giving = minutes / 60 * unit.charge_efficiency, minutes / 60 / unit.discharge_efficiency
        level *= unit.retention_per_hour ** (minutes / 60)
        path[t] = mw = _clip(path[t], (level - unit.capacity_mwh) / taking, level / giving)
        level -= mw * (giving if mw > 0 else taking)
        step = mw - path[max(t - 1, 0)]
        low, high, fall, rise = limits[t]
        limits[t] = [min(low, mw), max(high, mw), max(fall, -step), max(rise, step)]


def _startup_cost(unit, t, offline_minutes):
    if unit.startup_curve is None:
        return at(unit.startup_cost, t)
    for (start, first), (end, last) in pairwise(unit.startup_curve):
        if start <= offline_minutes < end:
            return first + (last - first) * (offline_minutes - start) / (end - start)
    return unit.startup_curve[0 if offline_minutes < unit.startup_curve[0][0] else -1][1]


def dispatch_total(case, run, states_by_resource):
    """With the priority prices of the pre-scheduled transactions that are left out."""
    program = Program()
    trades = add_interchange(program, case, run)
    # By interval: each resource's (unit, energy variable, reserve variables, high dispatch limit).
    schedules = list(
        zip(
            *(
                _add_resource(program, case, run, *pair)
                for pair in zip(case.resources, states_by_resource, strict=True)
            ),
            strict=True,
        )
    )
    zone = {bus.id: bus.zone for bus in case.buses}
    for t, schedule in enumerate(schedules):
        hours = case.intervals[t] / 60
        for need in case.reserves:
            counted = [
                (reserves[name], 1)
                for unit, _, reserves, _ in schedule
                for name in PRODUCTS_COUNTED[need.product]
                if need.zones is None or zone[unit.bus] in need.zones
            ]
            short = program.penalty(need.shortage_curve or case.settings.reserve_shortage_curve, hours)
            program.row([*counted, (short, 1)], low=at(need.mw, t))
        supplies = [(bus_shares(case, unit), mw, max(-high, 0)) for unit, mw, _, high in schedule]
        add_network(
            program, case, t, supplies + [(normalised(proxy.buses), net, taken) for proxy, net, taken in trades[t]]
        )
    return program.minimum()


def _add_resource(program, case, run, unit, states):
    schedule, mw, rates, clock = [], None, rate_steps(case, unit), []
    level = program.variable(unit.initial_mwh or 0, unit.initial_mwh or 0)
    limits = _dispatch_limits(case, run, unit, states)
    for t, (_, was_online, held) in enumerate(_history(case, unit, states)):
        hours, (low, high, fall, rise) = case.intervals[t] / 60, limits[t]
        before, mw, offer = mw, program.variable(low, high), offer_at(unit, t)
        steps = [(program.variable(0, width, price * hours), -1) for width, price in offer_steps(offer, low, high)]
        program.row([(mw, 1), *steps], low, low)
        program.constant += area(offer, low) * hours + _startup_cost(unit, t, held) * (states[t] and not was_online)
        if states[t] and unit.min_gen_cost is not None:
            program.constant += (at(unit.min_gen_cost, t) - area(offer, at(unit.min_mw, t))) * hours
        if t:
            program.row([(mw, 1), (before, -1)], -fall, rise)
        if len(rates) > 1:
            earlier, clock = clock, add_climbing_time(program, rates, mw)
            if t:
                program.row(clock + [(v, -weight) for v, weight in earlier], -case.intervals[t], case.intervals[t])
        rested = (0 if was_online else held) >= unit.min_down_minutes
        reserves = _add_reserves(program, case, run, unit, t, mw, (low, high), online=states[t], rested=rested)
        if unit.kind == "storage":
            level = add_level(program, unit, hours, mw, level, max(-low, high))
            sustain = case.settings.reserve_sustain_minutes / 60 / unit.discharge_efficiency
            program.row([(level, 1), *((variable, -sustain) for variable in reserves.values())], low=0)
        schedule.append((unit, mw, reserves, high))
    add_targets(program, case, unit, level)
    return schedule


def add_targets(program, case, unit, level):
    for sign, target_mwh in ((1, unit.target_mwh), (-1, unit.target_max_mwh)):
        if target_mwh is not None:
            missed = program.variable(cost=case.settings.storage_target_penalty)
            program.row([(level, sign), (missed, 1)], low=sign * target_mwh)


def add_level(program, unit, hours, mw, before, most_mw):
    given, taken, giving = program.variable(), program.variable(), program.variable(0, 1, integer=True)
    program.row([(mw, 1), (given, -1), (taken, 1)], 0, 0)
    program.row([(given, 1), (giving, -most_mw)], high=0)
    program.row([(taken, 1), (giving, most_mw)], high=most_mw)
    level = program.variable(0, unit.capacity_mwh)
    moved = [(given, hours / unit.discharge_efficiency), (taken, -hours * unit.charge_efficiency)]
    program.row([(level, 1), (before, -(unit.retention_per_hour**hours)), *moved], 0, 0)
    return level


def _add_reserves(program, case, run, unit, t, mw, dispatch_limits, *, online, rested):
    (low, high), (ldl, hdl) = _operating_limits(case, unit, t), dispatch_limits
    normal = min(rate for _, rate in unit.ramp_curve or [(0, at(unit.ramp_mw_per_min, t, math.inf))])
    emergency = min(rate for _, rate in unit.emergency_ramp_curve or [(0, normal)])
    ramp, regulation_ramp = at(unit.emergency_ramp_mw_per_min, t, emergency), at(unit.regulation_mw_per_min, t, normal)
    most = dict.fromkeys(("regulation", "spin10", "nonsync10", "reserve30"), 0)
    in_range = online and low - 1e-9 <= ldl and hdl <= high + 1e-9
    if in_range:
        most |= {"regulation": min(5 * regulation_ramp, at(unit.regulation_mw, t, math.inf)), "spin10": 10 * ramp}
        most["reserve30"] = 30 * ramp
    elif not online and rested and max(-ldl, hdl) < 1e-9 and unit.start_minutes is not None:
        standby = max(high, 0) * (_bid_mode(unit, t) == "dispatchable")
        most["nonsync10"] = standby * (unit.start_minutes <= 10)
        most["reserve30"] = standby * (unit.start_minutes <= 30)
    hours, offers = case.intervals[t] / 60, unit.reserve_offers
    is_stated = "spinning_bids" in case.settings.model_fields_set
    if online and not (case.settings.spinning_bids or (run == "scuc" and not is_stated)):
        offers = offers | {"spin10": 0, "reserve30": 0}
    products = () if _bid_mode(unit, t) == "self_fixed" else unit.products
    reserves = {
        name: program.variable(0, limit if name in products else 0, offers.get(name, 0) * hours)
        for name, limit in most.items()
    }
    program.row([(reserves[name], 1) for name in ("spin10", "nonsync10", "reserve30")], high=most["reserve30"])
    if in_range:
        program.row([(mw, 1), *((variable, 1) for variable in reserves.values())], high=high)
        program.row([(mw, 1), (reserves["regulation"], -1)], low=low)
    return reserves
