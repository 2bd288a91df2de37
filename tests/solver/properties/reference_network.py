"""The network of the reference model: Kirchhoff's laws stated afresh for the base case and for each contingency."""

import math

import numpy as np

from tests.solver.properties.program import at


def islands(case, branches):
    if case.branches is None:
        return [[bus.id for bus in case.buses]]
    groups = [{bus.id} for bus in case.buses]
    for branch in branches:
        joined = [group for group in groups if {branch.from_bus, branch.to_bus} & group]
        groups = [group for group in groups if group not in joined] + [set().union(*joined)]
    return [sorted(group) for group in groups]


def load_weights(case, island, t):
    load = {bus.id: max(0, at(bus.load_mw, t)) for bus in case.buses if bus.id in island}
    total = sum(load.values())
    return {bus: load[bus] / total if total else 1 / len(island) for bus in island}


def live_branches(case, t):
    return [branch for branch in case.branches or () if at(branch.in_service, t)]


def normalised(weights):
    return {bus: weight / sum(weights.values()) for bus, weight in weights.items()}


def bus_shares(case, unit):
    """Where a resource's MW go."""
    if unit.shares:
        return normalised(unit.shares)
    if unit.kind != "aggregator":
        return {unit.bus: 1}
    intervals = range(len(case.intervals))
    own_islands = [i for t in intervals for i in islands(case, live_branches(case, t)) if unit.bus in i]
    zone = next(bus.zone for bus in case.buses if bus.id == unit.bus)
    beside = [bus for bus in case.buses if bus.zone == zone and all(bus.id in island for island in own_islands)]
    load = {bus.id: sum(max(0, at(bus.load_mw, t)) for t in intervals) for bus in beside}
    return {bus: mw / sum(load.values()) for bus, mw in load.items() if mw} or {unit.bus: 1}


def add_network(program, case, t, supplies):
    """`supplies` holds, for each resource and proxy, its shares by bus, its variable, and the MW that it must take."""
    hours, settings = case.intervals[t] / 60, case.settings
    load = {bus.id: at(bus.load_mw, t) for bus in case.buses}
    live = live_branches(case, t)
    injected = {bus: [] for bus in load}
    for shares, mw, _ in supplies:
        for bus, share in shares.items():
            injected[bus].append((mw, share))
    lines = [line for line in case.dc_lines if line.in_service]
    for line in lines:
        sent = program.variable(at(line.min_mw, t), at(line.max_mw, t), line.cost_per_mwh * hours)
        injected[line.from_bus].append((sent, -1))
        injected[line.to_bus].append((sent, 1 - line.loss_fraction))
        load[line.to_bus] += line.loss_mw

    for island in islands(case, live):
        taken = [load[bus] for bus in island] + [
            mw * shares.get(bus, 0) for shares, _, mw in supplies for bus in island
        ]
        for line in lines:
            share = (line.from_bus in island) - (line.to_bus in island) * (1 - line.loss_fraction)
            taken.append(min(share * at(line.min_mw, t), share * at(line.max_mw, t)))
        short = program.penalty(settings.shortage_curve, hours, sum(max(0, mw) for mw in taken))
        surplus = program.penalty(settings.surplus_curve, hours)
        for bus, weight in load_weights(case, island, t).items():
            injected[bus] += [(short, weight), (surplus, -weight)]
    if case.branches is None:
        program.row([term for terms in injected.values() for term in terms], sum(load.values()), sum(load.values()))
    else:
        _add_limits(program, case, t, live, lambda branches: _add_flows(program, branches, injected, load))


def _add_limits(program, case, t, live, add_flows):
    def overload(element):
        curve = element.margin_mw and case.settings.margin_curve
        curve = [(None, element.max_shadow_price)] if element.max_shadow_price else curve
        return program.penalty(curve or case.settings.transmission_curve, case.intervals[t] / 60)

    def hold(terms, forward_mw, reverse_mw, margin_mw, violation):
        program.row([*terms, (violation, -1)], high=forward_mw - margin_mw)
        program.row([*terms, (violation, 1)], low=margin_mw - reverse_mw)

    flow = add_flows(live)
    for branch in live:
        limit_mw = at(branch.limit_mw, t, math.inf)
        hold([(flow[branch.id], 1)], limit_mw, limit_mw, branch.margin_mw, overload(branch))
    for face in case.interfaces:
        terms = [(flow[name], weight) for name, weight in face.branches.items() if name in flow]
        hold(terms, at(face.limit_mw, t), at(face.reverse_limit_mw, t, math.inf), face.margin_mw, overload(face))

    worst = {branch.id: overload(branch) for branch in live}
    alike = [other for other in range(len(case.intervals)) if live_branches(case, other) == live]
    outages = [[b.id] for b in live] if case.contingencies == "all" else [c.branches for c in case.contingencies]
    for outage in outages:
        left = [branch for branch in live if branch.id not in outage]
        if left == live or len(islands(case, left)) > len(islands(case, live)):
            continue
        flow = add_flows(left)
        changed = _changed_by(case, left, [branch for branch in live if branch.id in outage])
        for branch in left:
            normal_mw, emergency_mw = case.per_interval([branch.limit_mw, branch.emergency_limit_mw], math.inf)
            if branch.id in changed or (emergency_mw < normal_mw)[alike].any():
                limit_mw = at(branch.emergency_limit_mw, t, normal_mw[t])
                violation = worst[branch.id] if case.settings.contingency_penalty == "worst" else overload(branch)
                hold([(flow[branch.id], 1)], limit_mw, limit_mw, branch.margin_mw, violation)


def _add_flows(program, branches, injected, load):
    angle, tie_potential = ({bus: program.free() for bus in load} for _ in range(2))
    flow, leaving = {}, {bus: [] for bus in load}
    for branch in branches:
        flow[branch.id] = mw = program.free()
        shift = 100 * math.radians(branch.shift_deg)
        program.row(
            [(angle[branch.from_bus], 1), (angle[branch.to_bus], -1), (mw, -branch.x * branch.tap)], shift, shift
        )
        if branch.x == 0:
            # Ties share flow as equal reactances would.
            program.row([(tie_potential[branch.from_bus], 1), (tie_potential[branch.to_bus], -1), (mw, -1)], 0, 0)
        leaving[branch.from_bus].append((mw, -1))
        leaving[branch.to_bus].append((mw, 1))
    for bus, mw in load.items():
        program.row(injected[bus] + leaving[bus], mw, mw)
    return flow


def _changed_by(case, left, lost):
    """The branches that take up some of the flow of those lost."""
    buses = [bus.id for bus in case.buses]

    def incidence(branches):
        rows = [[(bus == branch.from_bus) - (bus == branch.to_bus) for bus in buses] for branch in branches]
        return np.array(rows, dtype=float).reshape(len(branches), len(buses))

    ends, reactance = incidence(left), np.array([branch.x * branch.tap for branch in left])
    ties, none = reactance == 0, np.zeros_like(ends)
    # The unknowns are flows, angles and tie potentials, as in `_add_flows`.
    laws = np.block(
        [
            [ends.T, np.zeros((len(buses), 2 * len(buses)))],
            [-np.diag(reactance), ends, none],
            [-np.eye(len(left))[ties], none[ties], ends[ties]],
        ]
    )
    transfers = np.vstack([incidence(lost).T, np.zeros((len(laws) - len(buses), len(lost)))])
    moved = np.linalg.pinv(laws, rcond=1e-12) @ transfers
    return {branch.id for branch, factors in zip(left, moved, strict=False) if (np.abs(factors) > 1e-9).any()}
