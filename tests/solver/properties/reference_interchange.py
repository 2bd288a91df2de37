"""The transactions of the reference model, with its hours read off a real clock."""

import math
from datetime import timedelta
from itertools import accumulate

from solver.case import PRESCHEDULED
from tests.solver.properties.program import at


def _begin(case, t):
    return case.start + timedelta(minutes=list(accumulate(case.intervals, initial=0))[t])


def _is_open(case, run, transaction, t):
    if run == "rtd" or at(transaction.scheduled_mw, t) is not None:
        return False
    if (case.rules, run) == ("nyiso", "rtc"):
        posting = case.start - timedelta(minutes=15)
        is_near = _begin(case, t).replace(minute=0) - posting < timedelta(minutes=45)
        return is_near == (transaction.category == "short_notice")
    return transaction.category != "short_notice"


def _fixed_mw(transaction, t):
    scheduled_mw = at(transaction.scheduled_mw, t)
    return at(transaction.mw, t) * (transaction.category in PRESCHEDULED) if scheduled_mw is None else scheduled_mw


def _priority_price(case, transaction):
    return dict(zip(PRESCHEDULED, case.settings.priority_prices, strict=True)).get(transaction.category, 0)


def priority_cost(case, run, transaction_mw):
    """What the choice counts, and `cost` does not, for the pre-scheduled MWh that it leaves out."""
    return sum(
        _priority_price(case, item) * (at(item.mw, t) - transaction_mw[item.id].iloc[t]) * minutes / 60
        for item in case.transactions
        for t, minutes in enumerate(case.intervals)
        if _is_open(case, run, item, t)
    )


def _add_transaction(program, case, run, item):
    ends = [proxy for proxy in case.proxies if proxy.id in (item.source, item.sink)]
    length = 15 if all(proxy.quarter_hourly for proxy in ends) else 60
    schedule, block = [], None
    for t, minutes in enumerate(case.intervals):
        hours, begin = minutes / 60, _begin(case, t)
        cost = at(item.price, t, 0) * (-1 if item.sink else 1) * hours
        before, block = block, None
        if _is_open(case, run, item, t):
            worth = _priority_price(case, item) * hours
            program.constant += worth * at(item.mw, t)
            schedule.append(program.variable(0, at(item.mw, t), cost - worth))
            block = begin.replace(minute=begin.minute // length * length)
            block = block if at(item.mw, t) > 0 else None
            if block and block == before:
                program.row([(schedule[-1], 1), (schedule[-2], -1)], 0, 0)
        else:
            schedule.append(program.variable(_fixed_mw(item, t), _fixed_mw(item, t), cost))
    return schedule


def add_interchange(program, case, run):
    """By interval: each proxy, the variable of its net import, and the export that is fixed there."""
    schedules = {item.id: _add_transaction(program, case, run, item) for item in case.transactions}
    nets, choices, by_interval = {}, {}, [[] for _ in case.intervals]
    for proxy in case.proxies:
        own = [(item, 1 if item.source == proxy.id else -1) for item in case.transactions]
        own = [(item, sign) for item, sign in own if proxy.id in (item.source, item.sink)]
        for t, listed in enumerate(by_interval):
            low, high = -at(proxy.export_limit_mw, t, math.inf), at(proxy.import_limit_mw, t, math.inf)
            fixed = sum(sign * _fixed_mw(item, t) for item, sign in own if not _is_open(case, run, item, t))
            kept = min(max(fixed, low), high)
            nets[proxy.id, t] = net = program.variable(low, high)
            program.row([(net, -1), *((schedules[item.id][t], sign) for item, sign in own)], fixed - kept, fixed - kept)
            choices[proxy.id, t] = any(_is_open(case, run, item, t) and at(item.mw, t) > 0 for item, _ in own)
            listed.append((proxy, net, max(-kept, 0)))

    groups = [([proxy], proxy.ramp_mw) for proxy in case.proxies] + [(case.proxies, case.settings.interchange_ramp_mw)]
    for group, ramp_mw in groups:
        for t in range(len(case.intervals)):
            is_held = ramp_mw is not None and any(choices[p.id, t] or choices.get((p.id, t - 1)) for p in group)
            if is_held and (t or all(proxy.initial_mw is not None for proxy in group)):
                change = [(nets[p.id, t], 1) for p in group] + [(nets[p.id, t - 1], -1) for p in group if t]
                start_mw = 0 if t else sum(proxy.initial_mw for proxy in group)
                over = program.variable(cost=case.settings.interchange_ramp_penalty)
                program.row([*change, (over, -1)], high=start_mw + ramp_mw)
                program.row([*change, (over, 1)], low=start_mw - ramp_mw)
    return by_interval
