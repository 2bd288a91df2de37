"""The passes, commitment rules, reserve curves and corrective actions of `nyiso`."""

from dataclasses import replace

import pytest

from tests.solver.verify.spoiling import (
    edit,
    fired,
    line,
    make_case,
    solved,
    spoil,
    spoil_pass,
    spoil_reserve,
    unit,
    with_price,
)

PRICING, INITIAL = "pricing pass", "initial ideal pass"


def nyiso(load_mw, resources, intervals=(5,), **fields):
    return make_case(load_mw, resources, intervals, rules="nyiso", **fields)


def turbine(**fields):
    return unit("gt", 80, max_mw=40) | {"min_mw": 40, "start_minutes": 10, "min_run_minutes": 60} | fields


def lagging(mode=None, **fields):
    """At 2 MW a minute from 100 MW, ACT ± RRT is 80 to 120."""
    slow = unit("slow", 10, max_mw=200, ramp_mw_per_min=2, initial_mw=100) | fields
    return nyiso(250, [slow, unit("dear", 50, max_mw=300)], corrective_action=mode and {"mode": mode})


# The block pushes steam down to 80 MW, but is needed for 20 and so sets the price.
NEEDED = nyiso(120, [unit("steam", 30), turbine(minutes_in_state=15)])
# Not needed, so blocked on: the price is $20, where the initial ideal pass has $30.
BLOCKED = nyiso(100, [unit("base", 20, max_mw=70), unit("steam", 30), turbine(minutes_in_state=15)])


@pytest.mark.parametrize(
    ("case", "schedule", "ideal"),
    [
        (lagging(), [90, 110], [90, 110]),
        (lagging(previous_basepoint_mw=115), [105, 120], [105, 125]),
        (lagging(previous_basepoint_mw=150, previous_ideal_mw=60), [120, 120], [50, 70]),
        (lagging(previous_basepoint_mw=115, initial_mw=None), [0, 200], [0, 200]),
        (lagging(kind="wind", max_mw=30), [30, 30], [30, 30]),
        (lagging(bid_mode="self_fixed", self_schedule_mw=150, previous_basepoint_mw=140), [120, 120], [120, 120]),
        (lagging(bid_mode="self_flexible", self_schedule_mw=102, previous_basepoint_mw=115), [102, 120], [105, 125]),
        (lagging("asap", previous_basepoint_mw=115, previous_ideal_mw=60), [90, 110], [50, 70]),
        (
            lagging("reserve_pickup", emergency_ramp_mw_per_min=4, max_mw=105, emergency_max_mw=115),
            [80, 115],
            [80, 115],
        ),
        (lagging("max_gen_pickup"), [110, 110], [90, 110]),
        (lagging(start_minutes=10, min_mw=40, max_mw=40), [40, 40], [0, 40]),
        (
            lagging(start_minutes=10, min_mw=40, max_mw=40, emergency_max_mw=45).replace(emergency_limits=True),
            [45, 45],
            [0, 45],
        ),
        (lagging(start_minutes=10, min_mw=40, initial_mw=40), [40, 50], [30, 50]),
        (
            lagging(start_minutes=10, min_mw=40, initial_mw=40).replace(overrides=[{"resource": "slow", "ldl_mw": 45}]),
            [45, 50],
            [45, 50],
        ),
    ],
)
def test_each_pass_has_its_band(case, schedule, ideal):
    result = solved(case)
    assert [result.ldl_mw["slow"].iloc[0], result.hdl_mw["slow"].iloc[0]] == schedule
    assert [result.pricing.low_mw["slow"].iloc[0], result.pricing.high_mw["slow"].iloc[0]] == ideal
    assert fired(case, spoil(result, "hdl_mw", "slow", schedule[1] + 1)) == {"dispatch_limits"}
    assert fired(case, spoil_pass(result, "pricing", "low_mw", "slow", ideal[0] - 1), PRICING) == {"dispatch_limits"}


def test_a_commitment_has_no_lag():
    case = lagging(previous_basepoint_mw=150, previous_ideal_mw=60)
    assert fired(case, solved(lagging(), "rtc")) == set()
    assert fired(case, solved(lagging())) >= {"dispatch_limits", "basepoint"}


def test_a_maximum_generation_pickup_calls_only_its_zones():
    case = nyiso({"A": 150, "B": 0}, [unit("west", 10), unit("east", 40, "B")])
    east, west = (case.replace(corrective_action={"mode": "max_gen_pickup", "zones": [zone]}) for zone in "BA")
    assert fired(west, solved(east)) == {"dispatch_limits", "basepoint"}


@pytest.mark.parametrize(
    ("name", "item", "value", "check"),
    [("mw", "gt", 21, "balance"), ("mw", "steam", 101, "basepoint"), ("loss_mw", "A", 1, "losses")],
)
def test_the_pricing_pass_must_be_feasible(name, item, value, check):
    assert check in fired(NEEDED, spoil_pass(solved(NEEDED), "pricing", name, item, value), PRICING)


@pytest.mark.parametrize(("price", "checks"), [(80, set()), (30, {"deviation"})])
def test_prices_are_those_of_the_pricing_pass(price, checks):
    assert fired(NEEDED, with_price(solved(NEEDED), price)) == checks


def test_a_limit_is_held_to_the_flows_of_the_pricing_pass_too():
    # The line carries 80 MW in the schedule, and 100 in the pricing pass.
    case = nyiso({"A": 0, "B": 120}, [unit("steam", 30), turbine(bus="B")], branches=[line("AB")])
    tight, result = edit(case, "branches", "AB", limit_mw=90), solved(case)
    assert fired(tight, result) == fired(tight, result, PRICING) == {"overload"}
    assert fired(tight, solved(tight)) == set()


def test_a_contingency_is_held_to_the_flows_of_the_pricing_pass_too():
    branches = [line("AB"), line("AB", "AB2")]
    case = nyiso({"A": 0, "B": 120}, [unit("steam", 30), turbine(bus="B")], branches=branches, contingencies="all")
    tight, result = edit(case, "branches", "AB", emergency_limit_mw=90), solved(case)
    assert fired(tight, result) == fired(tight, result, PRICING) == {"contingency_overload"}


def test_only_a_turbine_inside_its_run_time_is_blocked_on():
    past = edit(BLOCKED, "resources", "gt", minutes_in_state=60)
    assert fired(past, solved(BLOCKED)) == {"dispatch_limits", "initial_ideal"}
    assert fired(BLOCKED, solved(past), PRICING) == {"dispatch_limits", "basepoint"}


def test_the_initial_ideal_pass_is_checked_too():
    result = solved(BLOCKED)
    assert fired(BLOCKED, spoil_pass(result, "initial_ideal", "mw", "steam", 31), INITIAL) == {"balance"}
    other = replace(result.initial_ideal, offers=result.initial_ideal.offers | {"gt": []})
    assert fired(BLOCKED, replace(result, initial_ideal=other), INITIAL) == {"pricing_offers"}


def test_a_single_block_carries_no_reserve_in_an_ideal_pass():
    result = solved(NEEDED)
    pricing = spoil_reserve(result.pricing, "reserve_mw", "spin10", "gt", 5)
    assert fired(NEEDED, replace(result, pricing=pricing)) == {"reserve_span"}


@pytest.mark.parametrize("name", ["sent_basepoint", "billing_basepoint"])
@pytest.mark.parametrize("mode", ["self_fixed", "self_flexible"])
def test_a_unit_off_its_schedule_is_told_to_return_to_it(name, mode):
    case = lagging(bid_mode=mode, self_schedule_mw=160, previous_basepoint_mw=140)
    result = solved(case)
    assert fired(case, spoil(result, f"{name}_mw", "slow", 150)) == set()
    assert fired(case, spoil(result, f"{name}_mw", "slow", 120)) == {name}


@pytest.mark.parametrize(("sent_mw", "named"), [(131, []), (69, []), (129, ["slow"])])
def test_exactly_those_whose_bands_part_are_not_following(sent_mw, named):
    case = lagging(previous_basepoint_mw=sent_mw)
    assert "not_following" in fired(case, replace(solved(case), not_following=named))


@pytest.mark.parametrize(
    ("case", "name", "wrong"),
    [
        (NEEDED, "gt", 0),
        (NEEDED, "steam", 0),
        (BLOCKED, "gt", 1),
        (lagging(previous_basepoint_mw=150), "slow", 1),
        (lagging(bid_mode="self_fixed", self_schedule_mw=100), "slow", 1),
    ],
)
def test_eligibility(case, name, wrong):
    assert fired(case, spoil(solved(case), "ex_post_eligible", name, wrong)) == {"ex_post_eligible"}


@pytest.mark.parametrize(
    ("run", "minutes", "checks"), [("rtc", 15, set()), ("rtc", 16, {"start_notice"}), ("scuc", 1, {"start_notice"})]
)
def test_rtc_alone_has_given_notice_already(run, minutes, checks):
    case = nyiso(120, [unit("steam", 30), turbine(online=False, start_minutes=0)], [15])
    assert fired(edit(case, "resources", "gt", start_minutes=minutes), solved(case, run)) == checks


@pytest.mark.parametrize(("run", "checks"), [("rtc", {"slow_stop"}), ("scuc", set())])
def test_rtc_does_not_stop_a_slow_unit(run, checks):
    case = nyiso(50, [unit("steam", 30), turbine(start_minutes=30)], [15])
    assert fired(edit(case, "resources", "gt", start_minutes=31), solved(case, run)) == checks


def corrective(mode="asap_commit", minutes=10, **fields):
    gt = turbine(online=False, startup_cost=400) | fields
    return nyiso(120, [unit("steam", 30), gt], [minutes], corrective_action={"mode": mode})


def test_a_corrective_action_starts_only_what_it_may():
    assert "commitment_change" in fired(corrective("asap"), solved(corrective()))
    assert "commitment_change" in fired(corrective(minutes=15, start_minutes=11), solved(corrective(minutes=15)))
    assert fired(corrective(minutes=5), solved(corrective(minutes=5, start_minutes=5))) == {"start_notice"}


@pytest.mark.parametrize(("min_run_minutes", "price"), [(60, 80 + 400 / 40), (5, 80 + 400 / 10)])
def test_a_corrective_start_is_folded_into_the_offer(min_run_minutes, price):
    case = corrective(min_run_minutes=min_run_minutes)
    result = solved(case)
    assert fired(case, with_price(result, price)) == set()
    unfolded = replace(result.pricing, offers=result.pricing.offers | {"gt": [[0, 40, 80, 80]]})
    assert fired(case, with_price(replace(result, pricing=unfolded), 80)) == {"pricing_offers"}


def short_of(product, mw, region=None, **fields):
    """Nothing carries reserve, so the whole requirement is short for an hour."""
    reserves = [{"id": "need", "product": product, "mw": mw, "region": region}]
    return nyiso(50, [unit("G", 10, reserve_products=[])], fields.pop("intervals", [60]), reserves=reserves, **fields)


@pytest.mark.parametrize(
    ("case", "dollars", "price"),
    [
        (short_of("regulation", 100), 25 * 25 + 55 * 525 + 20 * 775, 775),
        (short_of("total30", 1000), 300 * 25 + 355 * 100 + 300 * 200 + 45 * 750, 750),
        (short_of("spin10", 1), 775, 775),
        (short_of("total10", 1), 750, 750),
        (short_of("total10", 1, "EAST"), 775, 775),
        (short_of("total30", 1, "SENY"), 500, 500),
        (short_of("total10", 1, "LI"), 25, 25),
        (short_of("spin10", 1, settings={"reserve_shortage_curve": [[None, 400]]}), 400, 400),
        (short_of("spin10", 1, settings={"reserve_preset": "2002"}), 3000, 3000),
        (short_of("total30", 900, settings={"reserve_preset": "2002"}), 800 * 50 + 100 * 1000, 1000),
        (short_of("spin10", 600, intervals=[6], minutes_since_pickup=4), (400 * 50 + 200 * 775) / 10, 775),
        (short_of("spin10", 1, intervals=[6], minutes_since_pickup=24), 77.5, 775),
        (
            short_of(
                "spin10", 3, intervals=[6], minutes_since_pickup=4, corrective_action={"mode": "reserve_restoration"}
            ),
            232.5,
            775,
        ),
    ],
)
def test_a_shortage_is_on_the_curve_in_force(case, dollars, price):
    result = solved(case)
    assert fired(case, spoil(replace(result, penalty_cost=dollars), "reserve_shadow_price", "need", price)) == set()
    assert fired(case, replace(result, penalty_cost=dollars + 1)) == {"penalty_cost"}
    assert "reserve_shadow_price" in fired(case, spoil(result, "reserve_shadow_price", "need", price - 1))


@pytest.mark.parametrize(("product", "is_released"), [("spin10", True), ("total10", True), ("total30", False)])
def test_a_pickup_releases_ten_minute_reserves(product, is_released):
    pickup = short_of(product, 10, corrective_action={"mode": "reserve_pickup"})
    assert (fired(pickup, solved(short_of(product, 10))) >= {"reserve_required", "reserve_shortage"}) == is_released
