from dataclasses import replace

import pytest

from tests.solver.verify.spoiling import edit, fired, line, make_case, solved, spoil, spoil_constraint, triangle, unit

FREE = triangle(limit_mw=None)


@pytest.mark.parametrize(
    "change", [{"x": 0.11}, {"x": 0}, {"x": -0.05}, {"tap": 1.01}, {"shift_deg": 0.1}, {"in_service": False}]
)
def test_flows_follow_the_branch_data(change):
    assert fired(edit(FREE, "branches", "AB", **change), solved(FREE)) == {"flow"}


def test_parallel_ties_share_equally():
    case = make_case({"A": 0, "B": 60}, [unit("G", 10)], branches=[line("AB", "one", x=0), line("AB", "two", x=0)])
    assert fired(case, spoil(spoil(solved(case), "flow_mw", "one", 60), "flow_mw", "two", 0)) == {"flow"}


@pytest.mark.parametrize("change", [{"limit_mw": 99}, {"limit_mw": 105, "margin_mw": 6}])
def test_an_overload_must_be_listed(change):
    assert fired(edit(FREE, "branches", "AC", **change), solved(FREE)) == {"overload"}


def test_an_overload_against_the_branch_direction_must_be_listed():
    case = triangle(branches=[line("AB"), line("BC"), line("CA")])
    assert fired(edit(case, "branches", "CA", limit_mw=99), solved(case)) == {"overload"}


@pytest.mark.parametrize(
    ("interface", "checks"),
    [
        ({"branches": {"AC": 1, "AB": 0.5}, "limit_mw": 124}, {"overload"}),
        ({"branches": {"AC": 1, "AB": 0.5}, "limit_mw": 125}, set()),
        ({"branches": {"AC": -1}, "limit_mw": 10, "reverse_limit_mw": 99}, {"overload"}),
        ({"branches": {"AC": -1}, "limit_mw": 10}, set()),
    ],
)
def test_interfaces(interface, checks):
    assert fired(FREE.replace(interfaces=[{"id": "east", **interface}]), solved(FREE)) == checks


# In each network AC carries all 150 MW once the other way round is lost.
LOSSES = {
    "line": ([line("AB"), line("BC")], ["AB"]),
    "tie": ([line("AB", x=0), line("BC")], ["AB"]),
    "series capacitor": ([line("AB", x=-0.05), line("BC")], ["AB"]),
    "phase shifter": ([line("AB", shift_deg=2), line("BC")], ["AB"]),
    "two lines": ([line("AB"), line("AB", "AB2"), line("BC")], ["AB", "AB2"]),
    "two ties": ([line("AB", x=0), line("AB", "AB2", x=0), line("BC")], ["AB", "AB2"]),
    "tie beside a line": ([line("AB", x=0), line("AB", "AB2"), line("BC")], ["AB", "AB2"]),
}


@pytest.mark.parametrize("penalty", ["each", "worst"])
@pytest.mark.parametrize(("limit_mw", "checks"), [(149.99, {"contingency_overload"}), (150, set())])
@pytest.mark.parametrize("name", LOSSES)
def test_an_overload_after_a_contingency_must_be_listed(name, limit_mw, checks, penalty):
    branches, lost = LOSSES[name]
    case = triangle(
        branches=[*branches, line("AC", emergency_limit_mw=limit_mw)], settings={"contingency_penalty": penalty}
    )
    assert fired(case.replace(contingencies=[{"id": "loss", "branches": lost}]), solved(case)) == checks


def test_every_block_of_contingencies_is_studied():
    # Only the loss of the last of 200 lines, which carries half the flow, loads the first beyond 0.4 MW.
    branches = [line("AB", f"L{number}", x=0.1 if number < 199 else 0.1 / 199) for number in range(200)]
    case = make_case({"A": 0, "B": 100}, [unit("G", 10)], branches=branches, contingencies="all")
    assert fired(edit(case, "branches", "L0", emergency_limit_mw=0.4), solved(case)) == {"contingency_overload"}


def test_lesser_overloads_go_unlisted_only_when_the_worst_alone_pays():
    branches = [line("AB", "weak", emergency_limit_mw=30), line("AB", "one"), line("AB", "two", x=0.05)]
    worst = make_case({"A": 0, "B": 100}, [unit("G", 10)], branches=branches, contingencies="all")
    worst = worst.replace(settings={"contingency_penalty": "worst"})
    result = solved(worst)
    # Without "two" the weak line carries 50 MW; without "one", 33.
    result = replace(result, constraints=[row for row in result.constraints if row.contingency == "two"])
    assert fired(worst, result) == set()
    assert fired(worst.replace(settings={}), result) == {"contingency_overload"}


def test_a_contingency_that_changes_nothing_adds_no_constraint():
    branches = [line("AB"), line("AB", "AB2"), line("BC", limit_mw=100)]
    case = triangle(branches=branches, contingencies=[{"id": "loss", "branches": ["AB"]}])
    assert fired(case, spoil_constraint(solved(case), contingency="loss")) >= {"constraint_exists"}


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ({"flow_mw": [79]}, "constraint_flow"),
        ({"limit_mw": [81]}, "constraint_limit"),
        ({"violation_mw": [1]}, "constraint_violation"),
        ({"max_shadow_price": 1}, "max_shadow_price"),
    ],
)
def test_listed_constraints_have_the_right_numbers(change, check):
    assert check in fired(triangle(), spoil_constraint(solved(triangle()), **change))


@pytest.mark.parametrize("reported", [[], ["cut", "loss"], ["loss"]])
def test_exactly_the_islanding_contingencies_are_unsecured(reported):
    outages = [{"id": "cut", "branches": ["AB", "BC"]}, {"id": "loss", "branches": ["AB"]}]
    case = FREE.replace(contingencies=outages)
    assert fired(case, replace(solved(case), unsecured_contingencies=reported)) == {"unsecured"}


def test_a_contingency_that_leaves_no_power_flow_is_unsecured():
    case = triangle(branches=[line("AB"), line("BC"), line("AC"), line("AC", "capacitor", x=-0.2)])
    studied, result = case.replace(contingencies=[{"id": "loss", "branches": ["AC"]}]), solved(case)
    assert fired(studied, result) == {"unsecured"}
    assert fired(studied, replace(result, unsecured_contingencies=["loss"])) == set()
