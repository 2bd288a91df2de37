"""Conduct and impact. A reference of $30 allows a bid of up to 30 + 90, and a price of $30 may rise by 60."""

import pytest

from tests.cases import unit
from tests.solver.day_ahead.cases import cleared, day, hourly, steam

REFERENCE = {"gas": {"offer": [[100, 30]]}}


def market(load_mw, bid, rival, **inputs):
    fleet = unit("base", 100, 20), unit("gas", 100, bid), unit("rival", 100, rival)
    return cleared(day(load_mw, *fleet, references=REFERENCE, **inputs))


def test_a_bid_at_the_conduct_threshold_is_not_tested_for_impact():
    result = market(150, 120, 500)
    assert (list(result.day_ahead.passes), hourly(result.lmp)) == (["1A", "5"], {"A": [120]})


def test_conduct_without_impact_is_left_alone():
    result = market(150, 400, 90)
    decided = result.day_ahead
    assert (hourly(decided.failed_conduct), hourly(decided.mitigated)) == ({"gas": [1]}, {})
    assert [summary.zone_lmp.iloc[0, 0] for summary in decided.passes.values()] == [90, 30, 90, 90]
    assert hourly(result.basepoint_mw)["gas"] == [0]


def test_conduct_with_impact_is_mitigated():
    result = market(150, 400, 91)
    assert (hourly(result.day_ahead.mitigated), hourly(result.lmp)) == ({"gas": [1]}, {"A": [30]})
    assert (hourly(result.basepoint_mw)["gas"], result.cost) == ([50], 2000 + 1500)


def test_only_the_hours_with_impact_are_mitigated():
    result = market([50, 150, 50], 400, 500)
    assert (hourly(result.day_ahead.mitigated), hourly(result.lmp)) == ({"gas": [0, 1, 0]}, {"A": [20, 30, 20]})
    assert [pieces[0][2] for pieces in result.pricing.interval_offers["gas"]] == [400, 30, 400]


def test_a_constrained_area_has_tighter_thresholds():
    area = {"id": "City", "zones": ["SYSTEM"], "conduct_dollars": 5, "impact_dollars": 5}
    assert [market(150, bid, 500, constrained_areas=[area]).lmp.iloc[0, 0] for bid in (35, 36)] == [35, 30]


def test_the_threshold_is_at_most_a_hundred_dollars():
    def price(bid):
        return cleared(day(50, unit("oil", 100, bid), references={"oil": {"offer": [[100, 200]]}})).lmp.iloc[0, 0]

    assert [price(300), price(301)] == [300, 200]


@pytest.mark.parametrize(
    "terms", [{"startup_cost": 40_000}, {"min_gen_cost": 40_000}, {"startup_curve": [[0, 40_000]]}]
)
def test_withholding_by_start_up_or_minimum_cost_is_mitigated(terms):
    references = {"gas": {"offer": [[100, 30]], "startup_cost": 500}}
    fleet = unit("base", 100, 20), steam("gas", 100, 30, **terms), unit("rival", 100, 200)
    result = cleared(day(150, *fleet, references=references))
    assert (result.lmp.iloc[0, 0], result.cost) == (30, 2000 + 1500 + 500 * ("min_gen_cost" not in terms))
