"""The default system, as the demo and `simulate` load it."""

from collections import Counter

import pytest

from market.models import Bid
from market.operations.bid_checks import check_bid
from market.operations.systems import Source, create_workspace
from solver.case.interchange import CATEGORIES


@pytest.fixture(scope="module")
def source():
    return Source("rts-gmlc", "plain")


def test_the_overlay_makes_the_turbines_fast_start(source):
    fast = [resource for resource in source.system.case.resources if (resource.start_minutes or 99) <= 30]
    assert Counter((unit.fuel, unit.start_minutes, unit.min_run_minutes) for unit in fast) == {
        ("Oil CT", 10, 60): 12,
        ("Gas CT", 30, 60): 27,
    }
    assert any("fast-start" in assumption for assumption in source.system.case.assumptions)


def test_every_unit_has_an_owner_and_every_area_its_spinning_reserve(source):
    case = source.system.case
    assert set(source.market_system.owners) == {resource.id for resource in case.resources}
    assert [reserve.zones for reserve in case.reserves if reserve.product == "spin10"] == [("1",), ("2",), ("3",)]


def test_nyiso_is_the_default_and_its_overlay_shows_every_feature():
    source = Source("rts-gmlc")
    case, bids = source.system.case, source.market_system.bids.values()
    assert source.rules == "nyiso"
    assert {transaction.category for transaction in case.transactions} == set(CATEGORIES)
    assert {proxy.quarter_hourly for proxy in case.proxies} == {True, False}
    assert {bid.get("bid_mode") for bid in bids} >= {"self_fixed", "self_flexible"}
    assert {(r.kind, r.bid_mode) for r in case.resources if r.fuel == "Demand"} == {
        (kind, mode) for kind in ("load", "aggregator") for mode in ("dispatchable", "self_fixed")
    }
    assert {r.min_mw == r.max_mw for r in case.resources if r.fuel == "Oil CT"} == {True}
    assert {reserve.zones for reserve in case.reserves if reserve.capped_at_parent} == {("3",)}


@pytest.mark.django_db
@pytest.mark.parametrize("rules", ["nyiso", "ercot"])
@pytest.mark.long
def test_every_bid_with_terms_of_the_overlay_could_be_submitted_again(rules):
    source = Source("rts-gmlc", rules)
    workspace = create_workspace(source, source.market_system.demo_start, "check", "study")
    bids = [bid for bid in Bid.objects.filter(workspace=workspace) if bid.offer or bid.demand_curve]
    assert len(bids) > 70
    for bid in bids:
        check_bid(bid)
