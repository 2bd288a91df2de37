"""Each short cut that the solvers take, against the long way round or against arithmetic."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import brentq

import solver
from solver.backends import working_set
from solver.backends.curved import optimiser_for
from solver.model.assembly import Model
from solver.model.limits import dispatch_limits
from solver.model.problem import Modes, Problem
from solver.network import Network
from tests.cases import buses, case, line, solved
from tests.solver.properties.random_features import featured_case


def sloped_unit(name, low_price, slope, max_mw, bus="A", **more):
    points = [[0, low_price], [max_mw, low_price + slope * max_mw]]
    return {"id": name, "bus": bus, "max_mw": max_mw, "offer_points": points} | more


def crowded_ring(seed, rules):
    """Enough units that most are left out of the working set, with ramps, a reserve and limits that bind."""
    random, names = np.random.default_rng(seed), "ABCDEF"
    resources = [
        sloped_unit(
            f"G{n}",
            random.uniform(15, 40),
            random.uniform(0.001, 0.05) * (n % 5 > 0),
            random.uniform(40, 160),
            names[n % 6],
            ramp_mw_per_min=random.uniform(0.5, 3),
        )
        for n in range(48)
    ]
    ends = "AB", "BC", "CD", "DE", "EF", "FA", "AD"
    return case(
        0,
        *resources,
        intervals=[5] * 6,
        rules=rules,
        buses=buses(**{name: (random.uniform(200, 450) * np.linspace(1, 1.25, 6)).tolist() for name in names}),
        branches=[line(pair, r=random.uniform(0, 0.03), limit_mw=random.uniform(60, 200)) for pair in ends],
        contingencies="all",
        reserves=[{"id": "spin", "product": "spin10", "mw": 300}],
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_crowd_of_sloped_offers_meets_at_one_marginal_cost(seed):
    random = np.random.default_rng(seed)
    low_price, slope, max_mw = random.uniform((10, 0.01, 50), (60, 0.1, 150), (120, 3)).T
    load_mw = np.linspace(3000, 4000, 4)
    units = [sloped_unit(f"G{n}", *terms) for n, terms in enumerate(zip(low_price, slope, max_mw, strict=True))]
    result = solved(case(load_mw.tolist(), *units, intervals=[5] * 4))

    def offered_mw(price):
        return np.clip((price - low_price) / slope, 0, max_mw)

    prices = [brentq(lambda price, mw=mw: offered_mw(price).sum() - mw, 0, 100) for mw in load_mw]
    assert result.lmp["A"].tolist() == pytest.approx(prices, abs=1e-4)
    assert result.basepoint_mw.to_numpy() == pytest.approx(np.array([offered_mw(p) for p in prices]), abs=1e-3)


@pytest.mark.parametrize("rules", ["plain", "nyiso"])
@pytest.mark.parametrize("seed", range(3))
def test_a_working_set_ends_where_the_whole_program_does(seed, rules, monkeypatch):
    results = []
    for few in (0, np.inf):
        monkeypatch.setattr(working_set, "_FEW_COLUMNS", few)
        results.append(solved(crowded_ring(seed, rules)))
    part, whole = results
    assert any(price > 0 for row in whole.constraints for price in row.shadow_price)
    assert part.cost + part.penalty_cost == pytest.approx(whole.cost + whole.penalty_cost, abs=0.01)
    assert part.lmp.to_numpy() == pytest.approx(whole.lmp.to_numpy(), abs=0.01)


@pytest.mark.parametrize("seed", range(8))
def test_the_compiled_program_has_the_optimum_that_cvxpy_finds_by_itself(seed):
    problem = Problem.of(featured_case(seed, "plain", "rtd").replace(watch=[]))
    model = Model(problem, dispatch_limits(problem.fleet, problem.fleet.follow(problem.fleet.pinned)), Modes())
    objective = sum(
        cp.sum(cp.multiply(np.broadcast_to(factor, cost.variable.shape), term))
        for cost in model.statement.costs.values()
        for factor, term in ((cost.linear, cost.variable), (cost.curvature / 2, cp.square(cost.variable)))
        if np.any(factor)
    )
    stated = cp.Problem(cp.Minimize(objective + model.statement.constant), [c for c, _ in model.statement.constraints])
    optimum = optimiser_for(model.program, 10.0).solve()
    found = model.program.objective(optimum.original(optimum.vertex.x))
    assert found == pytest.approx(stated.solve(cp.CLARABEL), rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_screening_misses_nothing_when_flows_are_unlike_those_it_first_saw(seed):
    random, ring = np.random.default_rng(seed), crowded_ring(seed, "plain")
    network = Network(ring, np.arange(6))
    for scale_mw in (1, 100):
        injection_mw = random.normal(0, scale_mw, (6, 6))
        injection_mw -= injection_mw.mean(axis=0)
        found = network.security.contingency_loadings(network.power_flow.flows_mw(injection_mw), 1.0, 0.0)

    overloaded = set()
    for lost in ring.branches:
        left = [branch for branch in ring.branches if branch is not lost]
        ends = np.array([[(bus.id == b.from_bus) - (bus.id == b.to_bus) for bus in ring.buses] for b in left])
        flow_mw = ends @ np.linalg.pinv(ends.T @ ends) @ injection_mw
        over = np.argwhere(np.abs(flow_mw) > [[branch.limit_mw] for branch in left])
        overloaded |= {(left[row].id, lost.id, interval) for row, interval in over}
    names = map(network.security.names, found.element, found.contingency)
    assert overloaded
    assert {(*pair, interval) for pair, interval in zip(names, found.interval, strict=True)} == overloaded


def test_a_steep_slope_sets_the_price():
    # Half way up a rise of $9,000 in a hundredth of a MW.
    steep = {"id": "steep", "bus": "A", "max_mw": 100, "offer_points": [[50, 20], [50.01, 9020]]}
    assert solver.solve(case(50.005, steep)).lmp["A"].tolist() == pytest.approx([4520], abs=1e-2)
