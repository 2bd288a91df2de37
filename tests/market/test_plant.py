from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from market.forecasting.short_term import cautious_forecast, forecast
from market.models import Reading, Telemetry
from market.operations.outages import enter_outage
from market.operations.overrides import set_override
from market.simulation.agc import deploy
from tests.markets import START, LiveMarket, small_grid

KINDS = {"wind": "wind"}


def test_agc_uses_one_tier_up_before_the_next():
    tiers = [(np.array([40.0, 50]), np.array([60.0, 50])), (np.zeros(2), np.array([70.0, 80]))]
    assert deploy(np.array([50.0, 50]), np.array([106.0]), np.zeros(2, int), tiers).tolist() == approx([56, 50])
    # 10 MW from the first tier; the other 20 are shared 10 : 30, by the room that is left.
    assert deploy(np.array([50.0, 50]), np.array([130.0]), np.zeros(2, int), tiers).tolist() == approx([65, 65])


@settings(derandomize=True, max_examples=100, deadline=None)
@given(
    st.lists(
        st.tuples(st.floats(0, 100), st.floats(0, 30), st.floats(0, 30), st.integers(0, 1)), min_size=1, max_size=6
    ),
    st.tuples(st.floats(0, 400), st.floats(0, 400)),
)
def test_agc_gets_each_island_as_near_to_balance_as_its_units_allow(units, wanted_mw):
    output_mw, down_mw, up_mw, island = np.array(units).T
    island, low_mw, high_mw = island.astype(int), output_mw - down_mw, output_mw + up_mw
    moved_mw = deploy(output_mw, np.array(wanted_mw), island, [(low_mw, high_mw)])
    assert np.all((low_mw - 1e-9 <= moved_mw) & (moved_mw <= high_mw + 1e-9))
    nearest_mw = np.clip(wanted_mw, np.bincount(island, low_mw, 2), np.bincount(island, high_mw, 2))
    assert np.bincount(island, moved_mw, 2) == approx(nearest_mw, abs=1e-6)


def test_units_move_evenly_toward_their_basepoints_and_no_faster_than_their_ramps(market, operator):
    set_override(operator, market.unit("coal"), hdl_mw=110, ldl_mw=None, reason="Test")
    seen = []
    for _ in range(10):
        market.advance(1)
        seen.append(market.output_mw()["coal"])
    # 10 MW a minute allows 50 in the first interval; the last 20 are spread over the second.
    assert seen == approx([170, 160, 150, 140, 130, 126, 122, 118, 114, 110])


def test_metered_energy_balances_through_noise(db):
    live = LiveMarket()
    live.advance(30)
    load_mw, generation_mw, regulation_mw = np.array(
        Reading.objects.values_list("load_mw", "generation_mw", "regulation_mw")
    ).T
    assert load_mw.std() > 0.05
    assert np.abs(regulation_mw).max() > 0.05
    assert generation_mw == approx(load_mw, abs=1e-5)


def test_a_gap_that_agc_cannot_close_is_metered_and_alarmed(market, operator):
    enter_outage(operator, market.unit("coal"), reason="Trip")
    market.advance(10)
    # 300 MW of load, against 40 of wind and 150 of gas.
    assert Reading.objects.latest("at").ace_mw == approx(-110)
    assert "Generation does not match load" in market.standing_alarms()


def test_islands_balance_apart(market, operator):
    for code in ("WE1", "WE2"):
        enter_outage(operator, market.branch(code), reason="Storm")
    market.advance(30)
    output_mw = market.output_mw()
    assert (output_mw["coal"] + output_mw["wind"], output_mw["gas"] + output_mw["turbine"]) == approx((100, 200))


def test_a_battery_delivers_what_it_holds_and_no_more(db, quiet_plant, tmp_path):
    battery = {"id": "battery", "bus": "E", "kind": "storage", "min_mw": -30, "max_mw": 30, "initial_mw": 30}
    battery |= {"capacity_mwh": 20, "initial_mwh": 5, "discharge_efficiency": 0.9, "reserve_products": []}
    live = LiveMarket(small_grid(tmp_path, lambda grid: grid["resources"].append(battery)))
    set_override(live.account("operator"), live.unit("battery"), hdl_mw=None, ldl_mw=30, reason="Empty it")
    live.advance(3)
    # 30 MW for 3 minutes is 1.5 MWh, which draws 1.5 / 0.9.
    assert Telemetry.objects.get().units["battery"]["mwh"] == approx(5 - 1.5 / 0.9)
    live.advance(17)
    assert Telemetry.objects.get().units["battery"]["mwh"] == approx(0, abs=1e-3)
    assert not any(run.failed for run in live.runs("rtd"))


@pytest.fixture
def windy(db, tmp_path):
    return LiveMarket(small_grid(tmp_path, lambda grid: grid["resources"][1].update(max_mw=[40])))


def test_the_present_error_fades_from_the_forecast(windy):
    telemetry = Telemetry.objects.get()
    telemetry.load_mw["E"], telemetry.units["wind"]["available_mw"] = 210, 10
    expected = forecast(windy.source.series, telemetry, START, np.array([0, 6 * 60, 24 * 60]), KINDS)
    assert expected.load_mw["E"] == approx([210, 200 + 10 * np.exp(-0.25), 200 + 10 / np.e], abs=1e-3)
    assert expected.max_mw["wind"][:2] == approx([10, 40 - 30 / np.e], abs=1e-3)


def test_slow_units_are_committed_against_part_of_the_wind(windy):
    now = START + timedelta(hours=1)
    expected = cautious_forecast(
        windy.source.series, Telemetry.objects.get(), now, np.array([0, 120, 6000]), KINDS, 0.6
    )
    assert expected.max_mw["wind"] == approx([40 * (0.6 + 0.4 / np.e), 40 * 0.6], abs=1e-3)


def test_sunlight_that_outlasts_its_forecast_fades_instead_of_vanishing(db, tmp_path):
    live = LiveMarket(small_grid(tmp_path, lambda grid: grid["resources"][1].update(kind="solar", max_mw=[0])))
    telemetry = Telemetry.objects.get()
    telemetry.units["wind"]["available_mw"] = 30
    expected = forecast(live.source.series, telemetry, START, np.array([5, 60]), {"wind": "solar"})
    assert expected.max_mw["wind"] == approx(30 * np.exp(-np.array([5, 60]) / 60 * (1 / 6 + 2)), abs=1e-3)
