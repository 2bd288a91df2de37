"""Losses against a nonlinear solve of tiny cases, which shares nothing with the engine's tangents."""

import random

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.solver.verify.spoiling import line, make_case, solved, unit

BUSES = "ABCD"
STEP_MW = 0.05


def lossy_case(seed):
    """A ring with a chord. Prices are positive and capacity ample, so that the problem is smooth and convex."""
    rng = random.Random(seed)
    branches = [line(ends, x=rng.uniform(0.05, 0.3), r=rng.uniform(0, 0.04)) for ends in ("AB", "BC", "CD", "DA", "AC")]
    rng.choice(branches)["limit_mw"] = rng.uniform(10, 60)
    # Offers this close together are ranked by their losses. A dear unit at each bus keeps the limit within reach.
    resources = [unit(f"G{n}", rng.uniform(30, 32), rng.choice(BUSES), rng.uniform(80, 200)) for n in range(3)]
    resources += [unit(f"dear {bus}", rng.uniform(60, 70), bus, 150) for bus in BUSES]
    load_mw = {bus: rng.uniform(10, 100) for bus in BUSES}
    settings = {"losses": True, "loss_tolerance": 1e-6}
    return make_case(load_mw, resources, branches=branches, settings=settings, rules=rng.choice(["plain", "nyiso"]))


def least_cost(case, more_mw=0.0):
    """`more_mw` is taken out at each bus on top of its load, without moving the reference."""
    load_mw = np.array([bus.load_mw for bus in case.buses])
    ends = np.array([[(bus == b.from_bus) - (bus == b.to_bus) for bus in BUSES] for b in case.branches])
    by_angle = ends / np.array([[branch.x] for branch in case.branches])
    shift_factors = by_angle @ np.linalg.pinv(ends.T @ by_angle)
    resistance = np.array([branch.r for branch in case.branches])
    limit_mw = np.array([branch.limit_mw or 1000 for branch in case.branches])
    # The unknowns are each unit's MW and then the losses, which are load.
    placed = np.array([[resource.bus == bus for resource in case.resources] for bus in BUSES])
    injects = np.column_stack([placed, -load_mw / load_mw.sum()])
    prices = np.array([*(resource.offer[0][1] for resource in case.resources), 0])
    taken_mw = load_mw + more_mw

    def flows(x):
        return shift_factors @ (injects @ x - taken_mw)

    solution = minimize(
        lambda x: prices @ x,
        np.zeros(len(prices)),
        jac=lambda _: prices,
        bounds=[*((0, resource.max_mw) for resource in case.resources), (0, None)],
        constraints=[
            {"type": "eq", "fun": lambda x: [(injects @ x - taken_mw).sum(), x[-1] - resistance @ flows(x) ** 2 / 100]},
            {"type": "ineq", "fun": lambda x: np.concatenate([limit_mw - flows(x), limit_mw + flows(x)])},
        ],
        method="SLSQP",
        options={"ftol": 1e-7, "maxiter": 500},
    )
    # At this precision SLSQP may end on a line search that finds nothing better.
    assert solution.status in (0, 8), solution.message
    return solution.fun


@pytest.mark.parametrize("seed", range(6))
def test_cost_and_prices_are_those_of_the_nonlinear_optimum(seed):
    case = lossy_case(seed)
    result, cost = solved(case), least_cost(case)
    assert result.cost + result.penalty_cost == pytest.approx(cost, abs=0.1)
    for bus, step_mw in zip(BUSES, STEP_MW * np.eye(len(BUSES)), strict=True):
        below, above = (cost - least_cost(case, -step_mw)) / STEP_MW, (least_cost(case, step_mw) - cost) / STEP_MW
        assert below - 0.05 <= result.lmp[bus].iloc[0] <= above + 0.05
