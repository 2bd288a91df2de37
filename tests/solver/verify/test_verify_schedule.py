"""Balance, limits, commitment, storage, reserves and cost."""

from dataclasses import replace

import pytest

from tests.solver.verify.spoiling import edit, fired, in_both, make_case, solved, spoil, spoil_reserve, unit

TWO_UNITS = make_case([50, 120], [unit("cheap", 10), unit("dear", 40)], intervals=[10, 10])
DC_LINK = make_case(
    {"A": 0, "B": 80},
    [unit("cheap", 10), unit("dear", 40, "B")],
    branches=[],
    dc_lines=[{"id": "link", "from_bus": "A", "to_bus": "B", "min_mw": 0, "max_mw": 50}],
)
# The turbine is needed in the second and fourth intervals, and too dear to keep running in between.
PEAKS = make_case(
    [50, 150, 50, 150],
    [unit("base", 10), unit("turbine", 80, min_mw=20, online=False, start_minutes=0)],
    intervals=[15] * 4,
)
BATTERY = {"id": "battery", "bus": "A", "kind": "storage", "min_mw": -30, "max_mw": 30, "capacity_mwh": 20}
# The battery fills at $10 and empties at $40.
ARBITRAGE = make_case([50, 150], [unit("cheap", 10), unit("dear", 40), BATTERY], intervals=[60, 60])


def with_requirement(resources, product, mw, load_mw=50):
    return make_case(load_mw, resources, reserves=[{"id": "need", "product": product, "mw": mw}])


def test_supply_must_meet_load():
    assert fired(edit(TWO_UNITS, "buses", "A", load_mw=[50, 120.01]), solved(TWO_UNITS)) == {"balance"}


def test_each_island_balances_alone():
    moved = edit(edit(DC_LINK, "buses", "A", load_mw=5), "buses", "B", load_mw=75)
    assert fired(moved, solved(DC_LINK)) == {"balance"}


@pytest.mark.parametrize("name", ["shortage_mw", "surplus_mw"])
def test_totals_are_those_of_the_islands(name):
    assert fired(TWO_UNITS, replace(solved(TWO_UNITS), **{name: [0, 1]})) == {"imbalance_total"}


def test_shortage_cannot_exceed_load():
    assert "shortage_limit" in fired(TWO_UNITS, spoil(solved(TWO_UNITS), "imbalance_mw", "A", 51))


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ({"max_mw": 49}, "dc_limit"),
        ({"in_service": False}, "dc_limit"),
        ({"loss_mw": 1}, "balance"),
        ({"loss_fraction": 0.01}, "balance"),
        ({"cost_per_mwh": 1}, "cost"),
    ],
)
def test_dc_lines(change, check):
    assert check in fired(edit(DC_LINK, "dc_lines", "link", **change), solved(DC_LINK))


@pytest.mark.parametrize("name", ["ldl_mw", "hdl_mw"])
def test_published_limits_are_derived_afresh(name):
    assert "dispatch_limits" in fired(TWO_UNITS, spoil(solved(TWO_UNITS), name, "dear", 5))


@pytest.mark.parametrize("change", [{"max_mw": 99}, {"min_mw": 51}, {"initial_mw": 0, "ramp_mw_per_min": 4.9}])
def test_basepoints_keep_within_limits(change):
    assert "basepoint" in fired(edit(TWO_UNITS, "resources", "cheap", **change), solved(TWO_UNITS))


@pytest.mark.parametrize("override", [{"hdl_mw": 99}, {"ldl_mw": 51}])
def test_basepoints_obey_overrides(override):
    assert "basepoint" in fired(TWO_UNITS.replace(overrides=[{"resource": "cheap", **override}]), solved(TWO_UNITS))


@pytest.mark.parametrize("load_mw", [[50, 100], [100, 50]])
def test_ramps_hold_between_intervals(load_mw):
    case = make_case(load_mw, [unit("G", 10)], intervals=[10, 10])
    assert fired(edit(case, "resources", "G", ramp_mw_per_min=4.9), solved(case)) == {"ramp"}


def test_only_weather_outruns_a_ramp():
    wind = {"id": "W", "bus": "A", "kind": "wind", "max_mw": [80, 10], "ramp_mw_per_min": 1}
    case = make_case(90, [wind, unit("G", 10)], intervals=[5, 5])
    assert "ramp" in fired(edit(case, "resources", "W", kind="generator"), solved(case))


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ({"commitment": [None, None, 1, None]}, "commitment_pin"),
        ({"start_minutes": None}, "commitment_change"),
        ({"start_minutes": 16}, "start_notice"),
        ({"min_run_minutes": 16}, "min_run"),
        ({"min_down_minutes": 16}, "min_down"),
        ({"min_down_minutes": 15, "minutes_in_state": 0, "min_run_minutes": 15, "start_minutes": 15}, None),
        ({"min_run_minutes": 60, "min_down_minutes": 60, "start_minutes": 60, "commitment": [0, 1, 0, 1]}, None),
        ({"startup_cost": 1}, "cost"),
        ({"min_gen_cost": 1601}, "cost"),
    ],
)
def test_commitment(change, check):
    assert fired(edit(PEAKS, "resources", "turbine", **change), solved(PEAKS, "rtc")) == {check} - {None}


def test_cost_is_put_in_the_right_interval():
    result = solved(TWO_UNITS)
    assert fired(TWO_UNITS, replace(result, interval_cost=result.interval_cost[::-1])) == {"cost"}


def test_a_dispatch_commits_nothing():
    assert fired(PEAKS, replace(solved(PEAKS, "rtc"), run="rtd")) == {"commitment_change"}


def test_run_time_is_carried_in():
    case = edit(PEAKS, "resources", "turbine", online=True, min_run_minutes=10, minutes_in_state=10)
    assert fired(edit(case, "resources", "turbine", minutes_in_state=9), solved(case, "rtc")) == {"min_run"}


def test_a_unit_held_up_by_an_override_is_not_stopped():
    case = edit(PEAKS, "resources", "turbine", online=True)
    held = case.replace(overrides=[{"resource": "turbine", "ldl_mw": 20}])
    assert fired(held, solved(case, "rtc")) == {"override_stop"}


@pytest.mark.parametrize(
    ("change", "check"),
    [
        ({"charge_efficiency": 0.99}, "storage_level"),
        ({"discharge_efficiency": 0.99}, "storage_level"),
        ({"initial_mwh": 1}, "storage_level"),
        ({"capacity_mwh": 19}, "storage_capacity"),
        ({"target_mwh": 1}, "penalty_cost"),
    ],
)
def test_storage(change, check):
    assert check in fired(edit(ARBITRAGE, "resources", "battery", **change), solved(ARBITRAGE))


def test_storage_may_not_burn_energy():
    full = BATTERY | {"initial_mwh": 20, "charge_efficiency": 0.8}
    case = make_case(50, [unit("wind", -20), full])
    # Taking 15 MW while giving 12 would leave the level as it is.
    assert "storage_level" in fired(case, spoil(solved(case), "basepoint_mw", "battery", -3))


def test_storage_keeps_to_its_chosen_direction():
    result = solved(ARBITRAGE)
    assert fired(ARBITRAGE, in_both(result, lambda r: replace(r, storage_mode=r.storage_mwh * 0 + 1))) == {
        "storage_mode"
    }


@pytest.mark.parametrize(
    ("product", "change"),
    [
        ("regulation", {"ramp_mw_per_min": 5.9}),
        ("regulation", {"regulation_mw": 29}),
        ("spin10", {"ramp_mw_per_min": 2.9}),
        ("spin10", {"reserve_products": ["regulation"]}),
        ("spin10", {"kind": "wind"}),
        ("total30", {"ramp_mw_per_min": 0.9}),
    ],
)
def test_online_reserve_needs_capability(product, change):
    case = with_requirement([unit("G", 10)], product, 30)
    assert fired(edit(case, "resources", "G", **change), solved(case)) == {"reserve_capability"}


def test_spin_and_30_minute_reserve_share_one_ramp():
    case = with_requirement([unit("G", 10, ramp_mw_per_min=1)], "spin10", 10)
    result = in_both(solved(case), lambda r: spoil_reserve(r, "reserve_mw", "reserve30", "G", 21))
    assert fired(case, result) == {"reserve_capability"}


@pytest.mark.parametrize(
    ("product", "change"),
    [
        ("total10", {"start_minutes": 11}),
        ("total30", {"start_minutes": 31}),
        ("total10", {"max_mw": 29}),
        ("total10", {"min_down_minutes": 30, "minutes_in_state": 29}),
        ("total10", {"initial_mw": 70, "ramp_mw_per_min": 1}),
    ],
)
def test_offline_reserve_needs_a_unit_that_can_start(product, change):
    resources = [unit("G", 10, reserve_products=[]), unit("turbine", 80, online=False, start_minutes=10)]
    case = with_requirement(resources, product, 30)
    assert "reserve_capability" in fired(edit(case, "resources", "turbine", **change), solved(case))


@pytest.mark.parametrize(
    ("product", "mw", "check"),
    [("spin10", 61, "reserve_headroom"), ("regulation", 41, "reserve_footroom"), ("spin10", -1, "reserve_capability")],
)
def test_reserve_needs_room(product, mw, check):
    case = make_case(40, [unit("G", 10)])
    assert fired(case, in_both(solved(case), lambda r: spoil_reserve(r, "reserve_mw", product, "G", mw))) == {check}


def test_storage_reserve_needs_energy():
    case = with_requirement([unit("G", 0, reserve_products=[]), BATTERY | {"initial_mwh": 20}], "spin10", 20)
    assert fired(case.replace(settings={"reserve_sustain_minutes": 61}), solved(case)) == {"reserve_energy"}


@pytest.mark.parametrize("change", [{"mw": 31}, {"zones": ["B"]}, {"product": "regulation"}])
def test_requirements_are_met_by_the_right_product_in_the_right_zones(change):
    case = with_requirement([unit("G", 10)], "spin10", 30, load_mw={"A": 50, "B": 0})
    assert "reserve_shortage" in fired(edit(case, "reserves", "need", **change), solved(case))


@pytest.mark.parametrize("name", ["cost", "penalty_cost"])
def test_dollars_are_added_up_afresh(name):
    case = make_case(150, [unit("G", 10)])
    # 100 MWh at $10, and 50 MWh short at $10,000.
    result = replace(solved(case), cost=1000, penalty_cost=500_000)
    assert fired(case, result) == set()
    assert fired(case, replace(result, **{name: getattr(result, name) + 1})) == {name}
