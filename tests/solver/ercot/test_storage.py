"""Storage (FR2, FR9, FR27, FR30). 12 MW for five minutes is 1 MWh."""

import pytest
from pytest import approx

from tests.cases import ercot, over_time, plan, service_limits, solved, telemetry, unit

# The price is $20 up to 200 MW, and $60 above.
OTHERS = unit("coal", 200, 20), unit("gas", 500, 60)
CHEAP, DEAR = 100, 400
# It pays up to $30 to charge, and asks $40 to discharge.
OFFER = [[0, 30], [60, 40]]


def store(initial_mwh, **more):
    fields = {"kind": "storage", "min_mw": -60, "max_mw": 60, "capacity_mwh": 20, "initial_mwh": initial_mwh}
    return {"id": "store", "bus": "A", "offer": OFFER} | fields | more


def run(loads_mw, the_store, **more):
    return solved(ercot(loads_mw, the_store, *OTHERS, count=len(loads_mw), **more))


def mw(result):
    return over_time(result.basepoint_mw)["store"]


def test_a_store_follows_its_offers_for_charging_and_discharging():
    assert mw(run([CHEAP, DEAR], store(10))) == [-60, 60]


def test_a_store_without_offers_costs_nothing_and_loses_energy_both_ways():
    result = run([CHEAP, DEAR], store(0, offer=None, charge_efficiency=0.9, discharge_efficiency=0.8))
    # 5 MWh × 0.9 are stored, and × 0.8 come back: 3.6 MWh.
    assert (mw(result), over_time(result.storage_mwh)["store"]) == (approx([-60, 3.6 * 12]), approx([4.5, 0]))
    assert result.cost == approx((160 * 20 + 200 * 20 + (200 - 43.2) * 60) / 12)


def test_stored_energy_leaks():
    result = run([CHEAP], store(10, min_mw=0, retention_per_hour=0.5**12))
    assert over_time(result.storage_mwh)["store"] == approx([5])


def test_a_store_takes_no_more_than_its_capacity():
    assert mw(run([CHEAP], store(18, charge_efficiency=0.8))) == approx([-12 * 2 / 0.8])


def test_a_store_ramps():
    assert mw(run([DEAR] * 2, store(10, initial_mw=-10, ramp_mw_per_min=4))) == [-10 + 20, -10 + 40]


def test_a_stores_services_are_protected_on_both_sides():
    result = run([CHEAP, DEAR], store(10, responsibility_mw={"reg_up": 5, "reg_down": 8, "rrs": 10}))
    assert mw(result) == [-60 + 8, 60 - 5 - 10]


@pytest.mark.parametrize(
    ("load_mw", "the_store", "level_mwh"),
    [
        (DEAR, store(2, responsibility_mw={"reg_up": 0.5}), 0.5 / 4),
        (DEAR, store(6, responsibility_mw={"rrs": 4, "non_spin": 6}, discharge_efficiency=0.8), (1 + 3) / 0.8),
        (CHEAP, store(16, responsibility_mw={"reg_down": 8}, charge_efficiency=0.9), 20 - 8 / 4 * 0.9),
    ],
    ids=["Reg-Up", "RRS and Non-Spin", "Reg-Down"],
)
def test_a_store_keeps_the_energy_and_the_room_to_deliver_its_services(load_mw, the_store, level_mwh):
    assert over_time(run([load_mw], the_store).storage_mwh)["store"] == approx([level_mwh])


@pytest.mark.parametrize(("load_mw", "level_mwh"), [(DEAR, 8), (CHEAP, 13)])
def test_a_store_ends_within_its_range(load_mw, level_mwh):
    result = run([load_mw] * 2, store(10, target_mwh=8, target_max_mwh=13))
    assert over_time(result.storage_mwh)["store"][-1] == approx(level_mwh)


def test_a_multi_state_store_keeps_to_its_mode_in_each_hour():
    inputs = telemetry("ON", plan("ON", storage_state="discharge"), storage_state="charge")
    result = run([DEAR, CHEAP], store(10, ercot=inputs | {"least_charge_mw": 15, "least_discharge_mw": 6}), minute=55)
    assert (service_limits(result, "store"), mw(result)) == ([(-60, -15), (6, 60)], [-15, 6])


def test_a_storage_state_means_nothing_to_a_generator():
    inputs = telemetry("ON", plan("ON", storage_state="charge"), storage_state="idle")
    assert mw(run([DEAR] * 2, unit("store", 60, 40, ercot=inputs), minute=55)) == [60, 60]


@pytest.mark.parametrize(
    ("inputs", "expected"), [(telemetry("ON", plan("OUT")), [60, 0]), (telemetry("SHUTDOWN"), [0, 0])]
)
def test_a_store_is_not_made_to_charge_before_it_goes_offline(inputs, expected):
    assert mw(run([DEAR] * 2, store(10, initial_mw=20, ercot=inputs), minute=55)) == expected


def test_a_store_that_runs_out_does_not_set_the_price():
    result = run([230], store(1))
    # It has 12 MW to give, so gas makes the other 18.
    assert (over_time(result.pricing.mw)["store"], over_time(result.lmp)) == (approx([12]), {"A": [60]})


def test_a_stores_settlement_price_weighs_charging_and_discharging_alike():
    result = run([CHEAP, DEAR, DEAR], store(10, min_mw=-20), minute=5)
    # The third interval lies in the next quarter hour.
    assert over_time(result.sced.storage_spp)["store"] == approx([(20 * 20 + 60 * 60) / 80] * 2 + [60])
