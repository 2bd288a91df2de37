"""What must hold for any dispatch under `ercot`, tried on seeded random cases."""

import pytest

from tests.solver.properties.random_ercot import ercot_case
from tests.solver.properties.reference_ercot import Step, competitive_only
from tests.solver.properties.test_properties import assert_order_and_replay_change_nothing, solved


def assert_both_dispatches_are_cheapest(case):
    result = solved(case, "rtd")
    for number in (1, 2):
        step = Step(case, result, number)
        least, paid = step.total(as_published=False), step.total(as_published=True)
        assert paid <= least + 0.02 + 2e-6 * abs(least) + step.slope_error(), f"step {number}: {paid} > {least}"


def assert_reference_prices_are_those_of_the_competitive_case(case):
    # The verifier holds step 2's prices to their shadow prices, which step 1 does not publish.
    expected = solved(competitive_only(case), "rtd").lmp.to_numpy()
    assert solved(case, "rtd").sced.reference_lmp.to_numpy() == pytest.approx(expected, abs=2e-3, rel=1e-6), "reference"


@pytest.mark.parametrize("seed", range(6))
def test_both_dispatches_are_verified_and_cheapest(seed):
    assert_both_dispatches_are_cheapest(ercot_case(seed))


@pytest.mark.parametrize("seed", range(20, 22))
def test_reference_prices_are_those_of_the_competitive_case(seed):
    assert_reference_prices_are_those_of_the_competitive_case(ercot_case(seed, ("mitigation", "supplied"), share=1))


@pytest.mark.parametrize("seed", [31])
def test_neither_row_order_nor_a_replay_changes_anything(seed):
    assert_order_and_replay_change_nothing(ercot_case(seed, share=0.8), "rtd", seed)


@pytest.mark.parametrize("run", ["rtc", "scuc"])
def test_a_commitment_ignores_the_inputs(run):
    case = ercot_case(40, share=1)
    bare = case.replace(ercot=None, resources=[unit | {"ercot": None} for unit in case.to_dict()["resources"]])
    assert solved(case, run).basepoint_mw.equals(solved(bare, run).basepoint_mw)
