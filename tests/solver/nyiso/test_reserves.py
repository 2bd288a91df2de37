"""Demand curves, cascaded prices, pickup and recovery. Comments give the arithmetic."""

import pytest
from pytest import approx

from tests.cases import first, nyiso, reserve, solved, turbine, unit

EAST, ISLAND = {"zones": ["EAST", "LI"]}, {"zones": ["LI"]}
TEN_MINUTES_ON = {"minutes_since_pickup": 5, "settings": {"reserve_preset": "2002"}}


def matrix_case(is_capped):
    """The design's example, 3.5.3.1: each requirement with a shadow price is short at that price."""
    reserves = [
        reserve("area spin", "spin10", 5, 775),
        reserve("area 10", "total10", 5, 750),
        reserve("area 30", "total30", 5000, 1),
        reserve("east spin", "spin10", 50, 3, **EAST),
        reserve("east 10", "total10", 50, 1.52, **EAST),
        reserve("east 30", "total30", 5, 25, **EAST),
        reserve("island spin", "spin10", 20, 1, **ISLAND),
        reserve("island 10", "total10", 5, 25, capped_at_parent=is_capped, **ISLAND),
        reserve("island 30", "total30", 5, 25, **ISLAND),
    ]
    zones = ("WEST", "EAST", "LI")
    units = [unit(zone, 500, 20, bus=zone, ramp_mw_per_min=1) for zone in zones]
    return nyiso(0, *units, buses=[{"id": zone, "zone": zone, "load_mw": 100} for zone in zones], reserves=reserves)


def matrix(result):
    return [
        [first(result.reserve_price[product])[zone] for zone in ("WEST", "EAST", "LI")]
        for product in ("spin10", "nonsync10", "reserve30")
    ]


def test_the_designs_reserve_matrices():
    uncapped, final = solved(matrix_case(False)), solved(matrix_case(True))
    shadow = first(final.reserve_shadow_price)
    by_row = [[shadow[f"{region} {kind}"] for region in ("area", "east", "island")] for kind in ("spin", "10", "30")]
    assert by_row == [[0, 3, 1], [0, 1.52, 0], [1, 0, 0]]
    assert matrix(uncapped) == [[1, 5.52, 6.52], [1, 2.52, 2.52], [1, 1, 1]]
    assert matrix(final) == [[1, 5.52, 5.52], [1, 2.52, 2.52], [1, 1, 1]]


@pytest.mark.parametrize(
    ("product", "region", "prices"),
    [
        ("regulation", "NYCA", {25: 25, 26: 525, 80: 525, 81: 775}),
        ("spin10", "NYCA", {1: 775}),
        ("total10", "NYCA", {1: 750}),
        ("total30", "NYCA", {300: 25, 301: 100, 655: 100, 656: 200, 955: 200, 956: 750}),
        ("spin10", "EAST", {1: 25}),
        ("total10", "EAST", {1: 775}),
        ("total30", "EAST", {1: 25}),
        ("total10", "SENY", {1: 25}),
        ("total30", "SENY", {1: 500}),
        ("total10", "LI", {1: 25}),
    ],
)
def test_the_manuals_demand_curves(product, region, prices):
    base = unit("base", 100, 20, reserve_products=[])
    result = solved(
        nyiso(50, base, intervals=[5] * len(prices), reserves=[reserve("r", product, [*prices], region=region)])
    )
    assert result.reserve_shadow_price["r"].tolist() == approx([*prices.values()])


def test_the_2002_curve_values_the_first_1000_of_1800_mw_in_full():
    reserves = [reserve("r30", "total30", 1800)]
    # 1,100 and then 900 MW are spare.
    case = nyiso(
        [900, 1100], unit("G", 2000, 20), intervals=[5, 5], reserves=reserves, settings={"reserve_preset": "2002"}
    )
    assert solved(case).reserve_shadow_price["r30"].tolist() == approx([50, 1000])


def test_equal_reserve_offers_are_not_prorated():
    units = [unit(name, 100, price, ramp_mw_per_min=2) for name, price in (("a", 20), ("b", 21), ("c", 22))]
    result = solved(nyiso(50, *units, reserves=[reserve("spin", "spin10", 30)]))
    assert first(result.reserve_mw["spin10"]) == {"a": 20, "b": 10, "c": 0}


@pytest.mark.parametrize(("spare_mw", "price"), [(150, 1000), (250, 50)])
def test_the_designs_recovery_curve(spare_mw, price):
    # Ten minutes after a pickup, 200 of 600 MW of spin are worth $1,000 and the rest much less.
    case = nyiso(1000 - spare_mw, unit("G", 1000, 20), reserves=[reserve("spin", "spin10", 600)], **TEN_MINUTES_ON)
    assert first(solved(case).reserve_shadow_price) == approx({"spin": price})


def test_recovery_grows_until_the_usual_curve_returns():
    units = unit("cheap", 600, 20), unit("dear", 600, 120, reserve_products=[])
    reserves = [reserve("spin", "spin10", 300), reserve("r30", "total30", 20)]
    result = solved(nyiso(600, *units, intervals=[5, 10, 15, 15], reserves=reserves, minutes_since_pickup=0))
    # A MW of reserve costs $100, so only what is due is held: 5, 15 and then all 30 thirtieths of 300 MW.
    assert result.reserve_mw["spin10"]["cheap"].tolist() == approx([50, 150, 300, 300])


def test_a_pickup_releases_10_minute_reserves_but_not_30_minute_ones():
    reserves = [reserve("spin", "spin10", 30), reserve("r10", "total10", 40), reserve("r30", "total30", 50)]
    result = solved(nyiso(100, unit("G", 100, 20), reserves=reserves, corrective_action={"mode": "reserve_pickup"}))
    assert first(result.reserve_shortage_mw) == {"r10": 0, "r30": 50, "spin": 0}
    assert first(result.lmp) == {"A": 20 + 25}


def test_restoration_asks_for_all_reserves_at_once():
    units = unit("cheap", 600, 20), unit("dear", 600, 120, reserve_products=[]), turbine("gt", 50, 30, online=False)
    case = nyiso(600, *units, reserves=[reserve("spin", "spin10", 300)], minutes_since_pickup=0)
    result = solved(case.replace(corrective_action={"mode": "reserve_restoration"}))
    assert (first(result.reserve_mw["spin10"])["cheap"], first(result.online)["gt"]) == (300, 0)
