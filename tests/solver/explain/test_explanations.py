"""What explanations say about cases that can be worked by hand."""

import pytest
from pytest import approx

import solver
from solver import CaseError, SaveCase
from solver.explain.basepoint import why_basepoint
from solver.explain.compare import changed_inputs, moved, moved_constraints
from solver.explain.relief import suggested_plan
from solver.explain.solved import Solved
from tests.cases import buses, case, ercot, line, nyiso, reserve, solved, turbine, unit
from tests.markets import SMALL_ERCOT


def saved(the_case):
    return SaveCase(the_case, solved(the_case))


def triangle(limit_mw=80, **more):
    """Equal lines. Two thirds of what A sends to C go direct, and a third of what B sends."""
    units = unit("cheap", 300, 10, "A"), unit("dear", 300, 40, "B"), unit("spare", 20, 500, "C")
    lines = [line("AB"), line("BC"), line("AC", limit_mw=limit_mw)]
    return case(0, *units, buses=buses(A=0, B=0, C=150), branches=lines, **more)


def test_a_congested_price_is_energy_plus_shadow_price_times_shift_factor():
    # A MW more at C takes 2 more from B and 1 less from A: $70. The line is worth (70 - 10) / (2 / 3).
    at_b, at_c = (solver.explain_price(saved(triangle()), bus) for bus in "BC")
    assert [(part.label, part.value) for part in at_b.parts] == [("Energy", 70), ("AC", approx(-90 / 3))]
    assert [(mover.resource, mover.share) for mover in at_b.marginal] == [("dear", approx(1))]
    assert [(mover.resource, mover.share) for mover in at_c.marginal] == [("dear", approx(2)), ("cheap", approx(-1))]


def test_equal_offers_are_all_marginal_and_at_a_step_the_last_mw_counts():
    tied = saved(case(60, unit("one", 100, 20), unit("two", 50, 20)))
    assert [mover.share for mover in solver.explain_price(tied, "A").marginal] == approx([2 / 3, 1 / 3], abs=1e-3)
    full = saved(case(100, unit("one", 100, 20), unit("two", 50, 30)))
    assert [mover.resource for mover in solver.explain_price(full, "A").marginal] == ["one"]


@pytest.mark.parametrize(
    ("the_case", "marginal", "words"),
    [
        (case(120, unit("gas", 100, 20)), [], "The price is set by the shortage curve."),
        (
            case(90, unit("gas", 100, 20), reserves=[reserve("Spin", "spin10", 30, 75)]),
            ["gas"],
            "The other $75.00 comes from the demand curve of reserve Spin.",
        ),
        # A MW more now lets it reach one more later, which saves 50 - 20.
        (
            case([50, 100], unit("slow", 200, 20, ramp_mw_per_min=2), unit("fast", 99, 50), intervals=(5, 5)),
            ["slow"],
            "The other −$30.00 comes from the ramp limit of slow",
        ),
        (nyiso(110, unit("steam", 100, 20), turbine("gt", 40, 90, initial_mw=40)), ["gt"], "offered at $90.00"),
    ],
    ids=["shortage", "scarce reserve", "ramp", "hybrid pricing"],
)
def test_what_sets_a_price_is_named(the_case, marginal, words):
    explanation = solver.explain_price(saved(the_case), "A")
    assert [mover.resource for mover in explanation.marginal] == marginal
    assert words in " ".join(explanation.sentences)


def test_mitigation_is_named():
    explanation = solver.explain_price(saved(solver.read_case(SMALL_ERCOT)), "E")
    assert (
        "gas offered $300.00, and was mitigated to $70.00 against a reference LMP of $20.00." in explanation.sentences
    )


def test_with_losses_the_marginal_unit_makes_them_up():
    # 100 MW over r = 0.02 lose 2, and the next loses 0.04.
    lossy = nyiso(0, unit("gas", 300, 50), buses=buses(A=0, B=100), branches=[line("AB", r=0.02)])
    (mover,) = solver.explain_price(saved(lossy), "B").marginal
    assert mover.share == approx(1 / 0.96, abs=2e-3)


def test_an_unknown_bus_or_interval_is_refused():
    with pytest.raises(CaseError, match=r"unknown bus 'a' \(did you mean 'A'\?\)"):
        solver.explain_price(saved(triangle()), "a")
    with pytest.raises(CaseError, match="the run has 1"):
        solver.explain_price(saved(triangle()), "A", 1)


@pytest.mark.parametrize(
    ("terms", "more", "words"),
    [
        ({}, {}, "high limit of 100.0 MW, set by its maximum. The price of $50.00 covers its offer of $20.00."),
        ({"ramp_mw_per_min": 2, "initial_mw": 30}, {}, "40.0 MW, set by how far it can ramp from 30.0 MW"),
        ({}, {"overrides": [{"resource": "gas", "hdl_mw": 70}]}, "70.0 MW, set by an operator's override"),
        ({"offer": [[60, 20], [100, 80]]}, {}, "steps there from $20.00 to $80.00"),
        ({"offer": [[100, 80]], "min_mw": 10}, {}, "low limit of 10.0 MW, set by its minimum"),
        ({"offer": [[-10, 80], [100, 90]], "min_mw": -10}, {}, "set by the most that it may take"),
        ({"offer_points": [[0, 0], [100, 100]], "offer": None}, {}, "equals the price of $50.00"),
        ({}, {"reserves": [reserve("Spin", "spin10", 25)]}, "it holds 25.0 MW as reserves"),
        ({"online": False}, {}, "It is offline"),
    ],
)
def test_why_a_basepoint(terms, more, words):
    the_case = case(200, unit("gas", 100, 20) | terms, unit("rest", 500, 50, reserve_products=[]), **more)
    assert words in " ".join(why_basepoint(Solved(saved(the_case)), "gas"))


def test_relief_is_ranked_by_effect_and_priced():
    # Cheap makes 90 and dear 60. Toward C they put 2/3 and 1/3 on the line, and the 620 MW online 300/620 on average.
    run, mean = Solved(saved(triangle())), 300 / 620
    mean_lmp = (10 * 300 + 40 * 300 + 70 * 20) / 620
    plan = suggested_plan(run, run.result.constraints[0])
    assert [(step.action, step.resource, step.relief_mw, step.dollars_per_mwh) for step in plan] == [
        ("Raise", "dear", approx(240 * (mean - 1 / 3)), approx(90)),
        ("Lower", "cheap", approx(90 * (2 / 3 - mean)), approx(90)),
        ("Raise", "spare", approx(20 * mean), approx((500 - mean_lmp) / mean)),
    ]


def test_two_runs_differ_in_what_was_changed_and_in_what_that_moved():
    before, after = saved(triangle()), saved(triangle(limit_mw=90, settings={"near_limit_fraction": 0.8}))
    assert [(c.item, c.field, c.before, c.after) for c in changed_inputs(before.case, after.case)] == [
        ("AC", "limit_mw", 80, 90),
        ("", "settings: near_limit_fraction", 0.9, 0.8),
    ]
    assert {c.item: c.difference for c in moved(before.result, after.result, "basepoint_mw")} == {
        "cheap": 30,
        "dear": -30,
    }
    assert moved(before.result, after.result, "lmp") == moved_constraints(before.result, after.result) == []


@pytest.mark.parametrize("load_mw", [0, 10])
def test_a_bus_without_supply_has_no_marginal_unit(load_mw):
    cut_off = case(0, unit("gas", 100, 20), buses=buses(A=50, B=load_mw), branches=[line("AB", in_service=False)])
    dead, healthy = (solver.explain_price(saved(cut_off), bus) for bus in "BA")
    assert (dead.lmp, dead.marginal, [mover.resource for mover in healthy.marginal]) == (20, [], ["gas"])
    assert "set by" not in " ".join(dead.sentences + healthy.sentences)


@pytest.mark.parametrize(
    ("the_case", "marginal"),
    [
        (case(100.005, unit("one", 100, 20), unit("two", 50, 50)), ["two"]),
        (case(9_000, *(unit(f"G{n}", 100, 20) for n in range(600))), [f"G{n}" for n in range(600)]),
        (
            case(
                0, unit("a", 99, 20, min_mw=50), unit("b", 99, 30, "B", min_mw=50), buses=buses(A=50, B=9), branches=[]
            ),
            ["a"],
        ),
    ],
    ids=["a hair past a step", "a crowd of equal offers", "at its minimum beside an island in surplus"],
)
def test_marginal_units_in_corners(the_case, marginal):
    assert {mover.resource for mover in solver.explain_price(saved(the_case), "A").marginal} == set(marginal)


def test_a_ramp_is_blamed_only_where_there_is_one():
    # Short by 3 MW, the price is $250, which is below the offer; the dispatch pays $2,500, which is above it.
    tenfold = ercot(103, unit("cheap", 100, 20), unit("dear", 50, 900))
    words = " ".join(why_basepoint(Solved(saved(tenfold)), "dear"))
    assert "tenfold penalties" in words and "ramp" not in words
