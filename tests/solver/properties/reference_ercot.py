"""A dispatch of docs/ercot.md as one mixed-integer program.

Its load, limits, rates and offers are those that the verifier derives, which shares no code with the solver. It adds
what the verifier cannot show: that nothing within them is cheaper.
"""

import math
from itertools import pairwise

from solver.verify.ercot import Ercot, served_load_mw
from solver.verify.islands import Islands
from solver.verify.locations import Locations
from solver.verify.published import Published
from solver.verify.topology import Network
from tests.solver.properties.program import Program
from tests.solver.properties.reference import add_level, add_targets
from tests.solver.properties.reference_network import add_network, bus_shares, normalised
from tests.solver.properties.reference_offers import STEPS, Curve, area, offer_steps
from tests.solver.properties.reference_ramps import add_climbing_time

# How far a published MW may move when it is held, so that its rounding breaks no ramp.
SLACK_MW = 1e-5


def competitive_only(case):
    """The case as step 1 sees it: without the limits that are not competitive, and with nothing to mitigate."""
    document = case.to_dict()
    for branch in document.get("branches", ()):
        if not branch.get("competitive", True):
            branch |= {"limit_mw": None, "emergency_limit_mw": None, "margin_mw": 0}
    for holder, name in ((document, "interfaces"), (document["ercot"], "constraints")):
        holder[name] = [limit for limit in holder.get(name, ()) if limit.get("competitive", True)]
    for unit in document["resources"]:
        unit["mitigated_cap"] = None
        unit["ercot"] |= {"mitigated_cap_curve": None, "mitigated_floor": None}
    return case.from_dict(document)


class Step:
    def __init__(self, case, result, number):
        load_mw = served_load_mw(case)
        islands = Islands.of(case, Network(case), load_mw)
        run = Published(case.replace(reserves=[]), result, islands.names)
        self._rules = rules = Ercot(run, Locations(run, islands))
        self._offers = rules.step1_offers if number == 1 else rules.pricing_offers
        self._published_mw = result.sced.step1.mw if number == 1 else result.basepoint_mw
        buses = [bus.model_dump() | {"load_mw": mw} for bus, mw in zip(case.buses, load_mw.tolist(), strict=True)]
        self._case = (competitive_only(case) if number == 1 else case).replace(buses=buses)
        self._weights = [*case.settings.interval_weights, *[1] * len(case.intervals)]

    def slope_error(self):
        return sum(
            (b[0] - a[0]) * (b[1] - a[1]) / (8 * STEPS**2) * minutes / 60
            for row in range(len(self._case.resources))
            for curve, minutes in zip(self._offers.of(row), self._case.intervals, strict=True)
            for a, b in pairwise(curve)
        )

    def total(self, *, as_published):
        """The least weighted cost and penalties: with every resource free, or held at its published MW."""
        case, program, limits = self._case, Program(), self._rules.schedule.limits
        program.penalty_factor = case.settings.dispatch_penalty_factor
        schedules = [self._add_resource(program, row, unit, as_published) for row, unit in enumerate(case.resources)]
        for t, minutes in enumerate(case.intervals):
            program.weight = self._weights[t]
            movers = [
                (bus_shares(case, unit), mws[t], self._intake_mw(limits, row, t), unit.initial_mw or 0)
                for row, (unit, mws) in enumerate(zip(case.resources, schedules, strict=True))
            ]
            for proxy, mw in zip(case.proxies, self._rules.interchange.fixed_net_mw[:, t], strict=True):
                movers.append((normalised(proxy.buses), program.variable(mw, mw), max(-mw, 0), proxy.initial_mw or 0))
            add_network(program, case, t, [mover[:3] for mover in movers])
            for limit in case.ercot.constraints:
                factors = [sum(limit.shift_factors.get(bus, 0) * share for bus, share in m[0].items()) for m in movers]
                room_mw = limit.limit_mw - limit.flow_mw + sum(f * m[3] for f, m in zip(factors, movers, strict=True))
                curve = [(None, limit.max_shadow_price)] if limit.max_shadow_price else case.settings.transmission_curve
                terms = [(mover[1], factor) for factor, mover in zip(factors, movers, strict=True)]
                program.row([*terms, (program.penalty(curve, minutes / 60), -1)], high=room_mw)
        return program.minimum()

    def _intake_mw(self, limits, row, t):
        """What a resource is forced to take, now or on its way to a later limit."""
        is_last = t + 1 == len(self._case.intervals)
        early_mw = 0 if is_last else self._intake_mw(limits, row, t + 1) - limits.fall_mw[row, t + 1]
        return max(-limits.hdl_mw[row, t], early_mw, 0)

    def _add_resource(self, program, row, unit, as_published):
        case, limits, mws = self._case, self._rules.schedule.limits, []
        for t, (minutes, points) in enumerate(zip(case.intervals, self._offers.of(row), strict=True)):
            program.weight = self._weights[t]
            low, high, offer = limits.ldl_mw[row, t], limits.hdl_mw[row, t], Curve(None, tuple(points))
            mws.append(program.variable(low, high))
            steps = [(program.variable(0, mw, price * minutes / 60), -1) for mw, price in offer_steps(offer, low, high)]
            program.row([(mws[t], 1), *steps], low, low)
            program.constant += area(offer, low) * minutes / 60 * program.weight
            if as_published:
                held_mw = self._published_mw[unit.id].iloc[t]
                program.row([(mws[t], 1)], held_mw - SLACK_MW, held_mw + SLACK_MW)
            if t:
                program.row([(mws[t], 1), (mws[t - 1], -1)], -limits.fall_mw[row, t], limits.rise_mw[row, t])
        self._add_ramp_curves(program, row, mws)

        program.weight, penalty = 1, case.settings.firm_penalty
        for block in unit.ercot.blocks:
            for one, other in pairwise(mws[block.first - 1 : block.last]):
                up, down = program.variable(cost=penalty), program.variable(cost=penalty)
                program.row([(one, 1), (other, -1), (up, 1), (down, -1)], 0, 0)
        if unit.kind == "storage":
            store, firm = self._rules.schedule.run.stores.ids.index(unit.id), self._rules.firm
            level = program.variable(unit.initial_mwh or 0, unit.initial_mwh or 0)
            for t, minutes in enumerate(case.intervals):
                most_mw = max(-limits.ldl_mw[row, t], limits.hdl_mw[row, t])
                level = add_level(program, unit, minutes / 60, mws[t], level, most_mw)
                program.row([(level, 1), (program.variable(cost=penalty), 1)], low=firm.least_mwh[store, t])
                program.row([(level, 1), (program.variable(cost=penalty), -1)], high=firm.most_mwh[store, t])
            add_targets(program, case, unit, level)
        return mws

    def _add_ramp_curves(self, program, row, mws):
        ramping = self._rules.schedule.limits.ramping
        if not (breaks := ramping.steps.rates[row]):
            return
        steps = [(*ends, 1) for ends in pairwise([-math.inf, *(mw for mw, _ in breaks[:-1]), math.inf])]
        filled = [[variable for variable, _ in add_climbing_time(program, steps, mw)] for mw in mws]
        for t in range(1, len(mws)):
            for sign, curve in ((1, ramping.up[t].rates[row]), (-1, ramping.down[t].rates[row])):
                if isinstance(curve, tuple):
                    rates = [next((rate for mw, rate in curve if end <= mw), curve[-1][1]) for _, end, _ in steps]
                    terms = [
                        (variable, way * sign / rate)
                        for way, when in ((1, t), (-1, t - 1))
                        for variable, rate in zip(filled[when], rates, strict=True)
                    ]
                    program.row(terms, high=self._case.intervals[t])
