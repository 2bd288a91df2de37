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
    spoil_reserve,
    triangle,
    unit,
    with_price,
    with_value,
)

# AC binds at 80 MW: prices are $10, $25 and $40, and its shadow price is $45.
CONGESTED = triangle()
MERIT = make_case(100, [unit("cheap", 10), unit("dear", 40)])
# The cheap unit gives up $30 on each MW of the 20 that it holds back.
SPIN = make_case(
    120,
    [unit("cheap", 10), unit("dear", 40, reserve_products=[])],
    reserves=[{"id": "spin", "product": "spin10", "mw": 20}],
)
STRANDED = make_case(
    {"A": 50, "B": 50, "C": 5},
    [unit("west", 10), unit("east", 40, "B")],
    branches=[line("AC", in_service=False), line("BC", in_service=False)],
)


def with_spin_price(result, price):
    result = spoil(result, "reserve_shadow_price", "spin", price)
    return spoil_reserve(result, "reserve_price", "spin10", "A", price)


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"lmp": 26}, "price_parts"),
        ({"lmp": 26, "lmp_loss": 1}, "loss_price"),
        ({"lmp": 26, "lmp_congestion": -14}, "congestion_price"),
        ({"lmp": 26, "lmp_energy": 41}, "energy_price"),
    ],
)
def test_each_part_of_a_price(changes, check):
    result = solved(CONGESTED)
    for name, value in (changes | {"zone_lmp": changes["lmp"]}).items():
        result = spoil(result, name, "B", value)
    assert fired(CONGESTED, result) == {check}


@pytest.mark.parametrize(
    ("price", "check"), [(46, "congestion_price"), (-45, "shadow_price_sign"), (4001, "shadow_price_penalty")]
)
def test_shadow_prices(price, check):
    assert check in fired(CONGESTED, spoil_constraint(solved(CONGESTED), shadow_price=[price]))


def test_only_a_binding_constraint_has_a_price():
    result = spoil_constraint(solved(CONGESTED), limit_mw=[81])
    assert fired(triangle(limit_mw=81), result) == {"shadow_price_slack"}


def test_an_overload_is_priced_at_the_step_in_use():
    # 30 MW over: the curves cost the same up to there, but only the first has a last MW worth $20.
    case = triangle(limit_mw=70, settings={"transmission_curve": [[None, 20]]})
    steeper = case.replace(settings={"transmission_curve": [[15, 10], [None, 30]]})
    assert fired(steeper, spoil_constraint(solved(case), max_shadow_price=30)) == {"shadow_price_penalty"}


@pytest.mark.parametrize(("load_mw", "price"), [(150, 9999), (150, 10_001), (20, -999), (100, 10_001), (50, -1001)])
def test_the_energy_price_agrees_with_shortage_and_surplus(load_mw, price):
    case = make_case(load_mw, [unit("G", 10, min_mw=50)])
    assert fired(case, with_price(solved(case), price)) == {"energy_penalty"}


def test_a_bus_without_supply_borrows_its_price():
    result = solved(STRANDED)
    for name in ("lmp", "zone_lmp", "lmp_energy"):
        result = spoil(result, name, "C", 10)
    assert fired(STRANDED, result) == {"borrowed_price"}


def test_a_bus_without_supply_is_flagged():
    assert fired(STRANDED, spoil(solved(STRANDED), "deenergised", "C", 0)) == {"deenergised"}


def test_reserve_prices_are_sums_of_shadow_prices():
    assert "reserve_price" in fired(SPIN, spoil_reserve(solved(SPIN), "reserve_price", "nonsync10", "A", 30))


def test_a_requirement_with_room_to_spare_has_no_price():
    result = spoil(solved(SPIN), "reserve_required_mw", "spin", 19)
    assert fired(edit(SPIN, "reserves", "spin", mw=19), result) == {"reserve_shadow_price"}


def test_a_reserve_shortage_is_priced_on_its_curve():
    case = edit(SPIN, "reserves", "spin", mw=120)
    assert "reserve_shadow_price" in fired(case, with_spin_price(solved(case), 999))


@pytest.mark.parametrize("name", ["mw", "low_mw", "high_mw"])
def test_the_pricing_pass_is_the_schedule(name):
    result = solved(MERIT)
    pricing = replace(result.pricing, **{name: with_value(getattr(result.pricing, name), "dear", 1)})
    assert "pricing_pass" in fired(MERIT, replace(result, pricing=pricing))


@pytest.mark.parametrize("pieces", [[[0, 100, 41, 41]], [[0, 100, 40, 41]], [[0, 99, 40, 40], [99, 100, 41, 41]], []])
def test_the_pricing_pass_uses_the_offers_of_the_case(pieces):
    result = solved(MERIT)
    pricing = replace(result.pricing, offers=result.pricing.offers | {"dear": pieces})
    assert "pricing_offers" in fired(MERIT, replace(result, pricing=pricing))


@pytest.mark.parametrize(("price", "checks"), [(9.99, {"deviation"}), (10, set()), (40, set()), (40.01, {"deviation"})])
def test_any_price_that_clears_passes_and_no_other(price, checks):
    assert fired(MERIT, with_price(solved(MERIT), price)) == checks


@pytest.mark.parametrize("price", [19.99, 20.01])
def test_a_sloped_offer_is_priced_where_it_stands(price):
    case = make_case(50, [{"id": "G", "bus": "A", "max_mw": 100, "offer_points": [[0, 10], [100, 30]]}])
    assert fired(case, with_price(solved(case), price)) == {"deviation"}


@pytest.mark.parametrize(("price", "checks"), [(-20, set()), (-19, {"deviation"}), (-21, {"deviation"})])
def test_deviation_is_sought_across_intervals(price, checks):
    # One more MW at first lets the slow unit replace a $40 MW later: 10 - (40 - 10).
    case = make_case([20, 90], [unit("slow", 10, ramp_mw_per_min=2), unit("fast", 40)], intervals=[10, 10])
    assert fired(case, with_price(solved(case), price)) == checks


@pytest.mark.parametrize("price", [29.9, 30.1])
def test_deviation_is_sought_across_products(price):
    assert fired(SPIN, with_spin_price(solved(SPIN), price)) == {"deviation"}


@pytest.mark.parametrize(("price", "checks"), [(12.5, set()), (12.4, {"deviation"}), (12.6, {"deviation"})])
def test_storage_would_not_rather_trade_otherwise(price, checks):
    # The battery alone serves the last MW of the peak, with energy bought at $10 of which it kept 80%.
    battery = {"id": "battery", "bus": "A", "kind": "storage", "min_mw": -30, "max_mw": 30, "capacity_mwh": 50}
    case = make_case([50, 110], [unit("G", 10), battery | {"charge_efficiency": 0.8}], intervals=[60, 60])
    assert fired(case, with_price(solved(case), price, interval=1)) == checks


def test_a_dc_line_would_not_rather_carry_more_or_less():
    link = {"id": "link", "from_bus": "A", "to_bus": "B", "min_mw": 0, "max_mw": 50}
    case = make_case({"A": 0, "B": 80}, [unit("cheap", 10), unit("dear", 40, "B")], branches=[], dc_lines=[link])
    result = solved(case)
    assert fired(edit(case, "dc_lines", "link", max_mw=51), result) == {"dc_deviation"}
    assert fired(edit(case, "dc_lines", "link", cost_per_mwh=31), result) == {"dc_deviation", "cost"}


@pytest.mark.parametrize(("price", "checks"), [(-15, set()), (-17, {"deviation"})])
def test_a_full_store_gains_nothing_by_burning_energy_but_may_by_cycling(price, checks):
    # Giving 0.8 MWh at -$20 costs $16, and makes room to take 1 MWh in the next hour.
    battery = {"id": "battery", "bus": "A", "kind": "storage", "min_mw": -30, "max_mw": 30, "capacity_mwh": 20}
    battery |= {"initial_mwh": 20, "charge_efficiency": 0.8}
    case = make_case([50, 100], [unit("G", -20, min_mw=[0, 100]), battery], intervals=[60, 60])
    idle = solved(edit(case, "resources", "battery", charge_efficiency=1, min_mw=0))
    idle = spoil(spoil(idle, "ldl_mw", "battery", -30), "ldl_mw", "battery", -30, interval=1)
    idle = replace(idle, pricing=replace(idle.pricing, low_mw=idle.ldl_mw))
    assert fired(case, with_price(idle, price, interval=1)) == checks
