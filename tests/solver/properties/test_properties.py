"""What must hold for any case, tried on seeded random ones."""

import json
import math
import random
from itertools import product

import pytest

import solver
from solver.case import Case
from solver.rules import findings_of, single
from tests.solver.properties.program import at
from tests.solver.properties.random_cases import random_case, shuffled
from tests.solver.properties.random_features import LINEAR_FEATURES, featured_case
from tests.solver.properties.reference import commitments, dispatch_total, is_searched, slope_error
from tests.solver.properties.reference_interchange import priority_cost
from tests.solver.properties.reference_network import islands, load_weights

MOST_COMMITMENTS = 24
HAIR_MW = 0.01


def solved(case, run):
    result = solver.solve(case, run=run)
    assert result.status != "failed", result.error
    assert result.verified
    assert findings_of(case, result) == []
    return result


def total(result):
    return result.cost + result.penalty_cost


def any_case(seed):
    """A case with any features, and a kind of run. Fifteen seeds in a row go through every rulebook and run."""
    rules, run = ("plain", "nyiso", "nyiso")[seed % 3], ("rtd", "rtc", "rtd", "rtc", "scuc")[seed % 5]
    return featured_case(seed, rules, run), run


def linear_case(seed, run, **sizes):
    """A case that the reference model can state: every third has only the core, and every third is under `nyiso`."""
    if seed % 3 == 0:
        return random_case(seed, **sizes)
    case = featured_case(seed, ("plain", "nyiso")[seed % 3 - 1], run, LINEAR_FEATURES, share=0.6, **sizes)
    settings = case.to_dict()["settings"] | {"reserve_shortage_curve": [[None, 1000]]}
    return case.replace(settings=settings, emergency_limits=False, corrective_action=None, minutes_since_pickup=None)


@pytest.mark.parametrize("seed", range(9))
def test_a_larger_run_is_verified(seed):
    solved(random_case(seed, most_buses=9, most_resources=8, most_intervals=6), ("rtd", "rtc", "scuc")[seed % 3])


@pytest.mark.parametrize("seed", range(30))
def test_a_run_with_any_features_is_verified(seed):
    solved(*any_case(seed))


@pytest.mark.parametrize("seed", range(30))
def test_dispatch_is_cheapest(seed):
    case = linear_case(seed, "rtd")
    (scheduled,) = product(*commitments(case, "rtd"))
    expected = dispatch_total(case, "rtd", scheduled)
    assert total(solved(case, "rtd")) == pytest.approx(expected, rel=2e-6, abs=0.02 + slope_error(case))


@pytest.mark.parametrize("seed", range(12))
def test_commitment_is_cheapest(seed):
    run = ("rtc", "rtc", "scuc")[seed % 3]
    assert_commitment_is_cheapest(tiny_commitment_case(seed, run), run)


def assert_commitment_is_cheapest(case, run):
    totals = {choice: dispatch_total(case, run, choice) for choice in product(*commitments(case, run))}
    result = solved(case, run)
    if result.day_ahead and len(result.day_ahead.cut_load_mw.columns):
        # Proration takes the shortage out of the published cost, but the commitment was chosen with it in.
        result = single.solve(case.in_id_order(), run, None)
    chosen = tuple(tuple(result.online[unit.id] == 1) for unit in case.resources)
    paid = total(result) + priority_cost(case, run, result.transaction_mw)
    assert paid == pytest.approx(totals[chosen], rel=2e-6, abs=0.02 + slope_error(case)), "dispatch"
    # The choice is made on coarser steps than the reference's, so with slopes it may miss the best by a little.
    allowance = 0.02 + 2e-6 * abs(paid) + 400 * slope_error(case)
    for choice, dollars in totals.items():
        if all(is_searched(case, run, *pair) for pair in zip(case.resources, choice, strict=True)):
            assert paid <= dollars + allowance, f"commitment {choice} costs {dollars}, not {paid}"


def tiny_commitment_case(seed, run):
    rng = random.Random(seed)
    while True:
        case = linear_case(rng.getrandbits(32), run, most_buses=3, most_resources=4)
        if 1 < math.prod(map(len, commitments(case, run))) <= MOST_COMMITMENTS:
            return case


@pytest.mark.parametrize("seed", range(101, 111))
def test_neither_row_order_nor_a_replay_changes_anything(seed):
    assert_order_and_replay_change_nothing(*any_case(seed), seed)


def assert_order_and_replay_change_nothing(case, run, seed):
    result = solved(case, run)
    assert result.to_dict() | {"seconds": None} == solved(shuffled(case, seed), run).to_dict() | {"seconds": None}
    saved = solver.SaveCase.from_dict(json.loads(solver.SaveCase(case, result).to_json()))
    assert solver.replay(saved).differences == []


@pytest.mark.parametrize("seed", range(8))
def test_price_is_the_saving_from_less_load(seed):
    """The tie rule speaks of all load at once, so every island loses a hair in every interval."""
    rng = random.Random(seed)
    while True:
        case = random_case(rng.getrandbits(32))
        result, less = solved(case, "rtd"), _with_less_load(case)
        # A new violation, a cap on shortage, a storage direction and borrowing each make the price something else.
        if not any(result.shortage_mw) and result.storage_mode.empty and result.deenergised.empty:
            after = solved(less, "rtd")
            if _violations(case, after) <= _violations(case, result) and after.storage_mode.empty:
                break
    paid = sum(
        (at(bus.load_mw, t) - at(lower.load_mw, t)) * result.lmp[bus.id].iloc[t] * minutes / 60
        for bus, lower in zip(case.buses, less.buses, strict=True)
        for t, minutes in enumerate(case.intervals)
    )
    assert paid / HAIR_MW == pytest.approx((total(result) - total(after)) / HAIR_MW, rel=1e-3, abs=0.05)


def _violations(case, result):
    amounts = {row.id: row.violation_mw for row in result.constraints}
    amounts |= result.reserve_shortage_mw.to_dict("list") | result.imbalance_mw.to_dict("list")
    for store in case.resources:
        if store.target_mwh is not None:
            amounts[store.id] = [result.storage_mwh[store.id].iloc[-1] < store.target_mwh - 1e-6]
    return {(name, t) for name, series in amounts.items() for t, mw in enumerate(series) if mw}


def _with_less_load(case):
    load_mw = case.per_interval(bus.load_mw for bus in case.buses)
    for island in islands(case, [branch for branch in case.branches or () if branch.in_service]):
        for t in range(len(case.intervals)):
            weights = load_weights(case, island, t)
            load_mw[:, t] -= [HAIR_MW * weights.get(bus.id, 0) for bus in case.buses]
    return case.replace(buses=[bus.model_dump() | {"load_mw": mw} for bus, mw in zip(case.buses, load_mw, strict=True)])


@pytest.mark.parametrize("seed", range(10))
def test_equal_offers_share_pro_rata(seed):
    rng = random.Random(seed)
    # Each unit has a cheap step, a step at $30 and a dear step, and the load ends somewhere in those at $30.
    units = [(rng.randint(1, 50), rng.randint(1, 90), rng.randint(0, 20)) for _ in range(rng.randint(2, 6))]
    shares = [rng.uniform(0.05, 0.95) for _ in range(3)]
    resources, expected_mw = [], {}
    for number, (cheap_mw, tied_mw, min_mw) in enumerate(units):
        end_mw = max(cheap_mw, min_mw) + tied_mw
        offer = [[cheap_mw, rng.randint(0, 29)], [end_mw, 30], [200, rng.randint(31, 60)]]
        resources.append({"id": f"G{number}", "bus": rng.choice("AB"), "min_mw": min_mw, "max_mw": 200, "offer": offer})
        expected_mw[f"G{number}"] = [end_mw - (1 - share) * tied_mw for share in shares]
    case = Case.from_dict(
        {
            "start": "2026-07-01T14:00:00Z",
            "intervals": [5, 15, 60],
            "buses": [{"id": "A", "load_mw": [sum(mw) for mw in zip(*expected_mw.values(), strict=True)]}, {"id": "B"}],
            "branches": [{"id": "AB", "from_bus": "A", "to_bus": "B", "x": 0.1, "limit_mw": 2000}],
            "resources": resources,
        }
    )
    result = solved(case, "rtd")
    for identifier, mw in expected_mw.items():
        assert result.basepoint_mw[identifier].tolist() == pytest.approx(mw, abs=1e-3)
