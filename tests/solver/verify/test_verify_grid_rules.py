"""Losses, changing topology, margins and relaxed limits."""

from dataclasses import replace

import pytest

from tests.solver.verify.spoiling import (
    edit,
    fired,
    line,
    make_case,
    solved,
    spoil,
    spoil_constraint,
    triangle,
    unit,
)

# About 102 MW flow, of which 2 are lost, and 4% at the margin.
LOSSY = make_case(
    {"A": 0, "B": 100}, [unit("G", 30, max_mw=200)], branches=[line("AB", r=0.02)], settings={"losses": True}
)
GRADUATED = {"margin_curve": [[5, 350], [20, 1175], [None, 4000]], "relax_unresolvable": True}


def pocket(load_mw, margin_mw=20, settings=GRADUATED):
    """Nothing at B can relieve the line, whose limit net of its margin is 80 MW."""
    branches = [line("AB", limit_mw=80 + margin_mw, margin_mw=margin_mw)]
    return make_case({"A": 0, "B": load_mw}, [unit("G", 10, max_mw=300)], branches=branches, settings=settings)


def test_losses_are_those_of_the_flows():
    assert fired(edit(LOSSY, "branches", "AB", r=0.0202), solved(LOSSY)) == {"losses", "delivery_factor"}


def test_losses_may_be_as_far_off_as_the_case_allows():
    loose = edit(LOSSY, "branches", "AB", r=0.0202).replace(settings={"losses": True, "loss_tolerance": 1e-3})
    assert "losses" not in fired(loose, solved(LOSSY))


@pytest.mark.parametrize("change", [("buses", "A", {"external": True}), ("branches", "AB", {"r": -0.02})])
def test_some_branches_lose_nothing(change):
    lossless = edit(LOSSY, *change[:2], **change[2])
    assert solved(lossless).basepoint_mw["G"].tolist() == [100]
    assert "losses" in fired(lossless, solved(LOSSY))


def test_losses_are_load():
    assert "balance" in fired(LOSSY, spoil(solved(LOSSY), "loss_mw", "A", 0))


def test_there_are_no_losses_unless_the_case_asks():
    result = solved(triangle())
    assert "losses" in fired(triangle(), replace(result, loss_mw=result.imbalance_mw + 1))


def test_the_loss_price_follows_the_delivery_factor():
    assert fired(LOSSY, spoil(solved(LOSSY), "delivery_factor", "A", 0.95)) == {"delivery_factor", "loss_price"}


def test_the_error_in_the_factors_is_reported_as_it_is():
    assert fired(LOSSY, replace(solved(LOSSY), delivery_factor_error=0.01)) == {"delivery_factor"}


def test_each_interval_has_its_own_flows():
    case = triangle(limit_mw=None, intervals=[60, 60])
    findings = fired(edit(case, "branches", "AB", in_service=[True, False]), solved(case), "branch 'AC', interval 2")
    assert findings == {"flow"}


def test_each_interval_has_its_own_islands():
    resources = [unit("west", 10), unit("east", 40, "B")]
    case = make_case({"A": 20, "B": 30}, resources, [60, 60], branches=[line("AB", in_service=[True, False])])
    result = solved(case)
    assert fired(edit(case, "branches", "AB", in_service=[False, True]), result) >= {"balance", "energy_price"}
    # B is no island at first, so nothing can be short there.
    assert "balance" in fired(case, spoil(result, "imbalance_mw", "B", 1))


def test_each_topology_has_its_own_contingencies():
    branches = [line("AB", "one"), line("AB", "two"), line("AB", "three", in_service=[True, False])]
    case = make_case({"A": 0, "B": 100}, [unit("G", 10)], [60, 60], branches=branches, contingencies="all")
    # Without "two", "one" carries 50 MW and then 100.
    tight, result = edit(case, "branches", "one", emergency_limit_mw=99), solved(case)
    assert (
        fired(tight, result) == fired(tight, result, "branch 'one' after 'two', interval 2") == {"contingency_overload"}
    )


def test_a_contingency_that_splits_the_network_only_later_is_unsecured():
    branches = [line("AB", "one"), line("AB", "two", in_service=[True, False])]
    case = make_case({"A": 0, "B": 100}, [unit("G", 10)], [60, 60], branches=branches, contingencies="all")
    assert fired(case, replace(solved(case), unsecured_contingencies=[])) == {"unsecured"}


def test_a_limit_has_no_price_while_its_branch_is_out():
    case = edit(triangle(intervals=[60, 60]), "branches", "AC", in_service=[True, False])
    assert "shadow_price_slack" in fired(case, spoil_constraint(solved(case), shadow_price=[45, 45]))


def test_only_an_element_with_a_margin_is_on_the_margin_curve():
    assert fired(pocket(90, margin_mw=0), solved(pocket(90))) == {"penalty_cost", "shadow_price_penalty"}


def test_a_violation_counts_on_either_side():
    result = spoil_constraint(solved(pocket(90)), direction=[-1], violation_mw=[0])
    assert fired(pocket(90), result) >= {"constraint_violation", "overload"}


def test_a_limit_is_relaxed_only_if_the_case_allows():
    strict = pocket(110, settings=GRADUATED | {"relax_unresolvable": False})
    assert fired(strict, solved(pocket(110))) == {"relaxed", "shadow_price_penalty"}


def test_a_price_below_the_cap_needs_the_limit_relaxed():
    assert fired(pocket(110), spoil_constraint(solved(pocket(110)), relaxed=[0])) == {"shadow_price_penalty"}


def test_a_limit_that_its_steps_resolve_is_not_relaxed():
    assert fired(pocket(90), spoil_constraint(solved(pocket(90)), relaxed=[1])) == {"relaxed"}


@pytest.mark.parametrize("price", [1174, 4001])
def test_a_relaxed_limit_is_priced_between_its_dearest_step_and_the_cap(price):
    assert "shadow_price_penalty" in fired(pocket(110), spoil_constraint(solved(pocket(110)), shadow_price=[price]))
