from datetime import timedelta

import numpy as np
import pytest
from pytest import approx

from market.feed.history import load_history
from market.feed.outlook import as_fed
from market.home import FIXTURES
from market.operations.systems import series_of
from market.simulation.loop import ClosedLoop
from market.training.sessions import fork_run
from tests.feeds import FedMarket
from tests.markets import START, InlineWorker, small_grid

EXAMPLE = FIXTURES / "example-grid"
EXAMPLE_AT_REST = (
    {"Mill steam": 250, "Ridge wind": 50, "Ford solar": 20, "Port gas": 80, "City turbine": 0},
    {"Upland": 100, "Coast": 300},
)
BEFORE = START - timedelta(minutes=5)


def east_mw(market, *hours):
    curves = as_fed(market.workspace, market.source.series).forecast.load_mw
    return curves.at(START.timestamp() + 3600 * np.array(hours, dtype=float))[:, curves.position["E"]].tolist()


def test_runs_use_what_was_sent_with_the_present_error_fading(waiting):
    waiting.forecast(10, BEFORE, zones={"EAST": [190, 200, 210]}, units={"wind": [40, 30, 20]})
    waiting.report()
    case = waiting.last_saved().case
    assert case.buses[1].load_mw[:2] == approx([195 + 10 * np.exp(-5 / 1440), 200 + 10 * np.exp(-10 / 1440)], abs=1e-3)
    assert case.resources[1].max_mw[:4] == approx([35, 30, 25, 20])


def test_a_zone_is_spread_over_its_buses_as_telemetry_has_them(db, tmp_path):
    path = small_grid(tmp_path, lambda document: document["buses"][0].update(zone="EAST"))
    market = FedMarket(path, at_rest=({"coal": 180, "wind": 40, "gas": 80}, {"W": 75, "E": 225}))
    market.forecast(10, BEFORE, zones={"EAST": [300, 340]})
    market.report()
    assert [bus.load_mw[1] for bus in market.last_saved().case.buses] == approx([85, 255])


def test_a_later_one_replaces_only_its_own_time_and_the_last_day_repeats(fed):
    half_past = START - timedelta(minutes=30)
    fed.forecast(60, half_past, zones={"EAST": [200 + hour for hour in range(24)]})
    fed.forecast(60, half_past + timedelta(hours=2), zones={"EAST": [250]})
    assert east_mw(fed, 1, 2, 3, 24 + 2, 48 + 5) == approx([201, 250, 203, 250, 205])


def test_one_for_later_leaves_the_present_to_telemetry_and_a_short_one_holds(fed):
    fed.forecast(60, START + timedelta(hours=5), zones={"EAST": [260, 270]})
    assert east_mw(fed, 1, 5.5, 30) == approx([200, 260, 270])


def test_the_lack_of_one_is_alarmed_until_three_hours_are_covered(fed):
    assert fed.workspace.alarm_set.get().detail == "None covers the next three hours for zone EAST, zone WEST, wind."
    fed.forecast(240, zones={"EAST": [200], "WEST": [100]}, units={"wind": [40]})
    fed.advance(1)
    assert fed.standing_alarms() == []


@pytest.mark.parametrize(
    ("start", "rise_mw"),
    [
        # Its own forecast for Upland rises from 95 MW at 07:30 to 101 at 08:30.
        (START.replace(day=6, hour=11, minute=30), 6 + (100 - 95) * (np.exp(-1 / 24) - 1)),
        (START.replace(year=2031), 0),
    ],
)
def test_without_one_the_system_s_own_is_used_if_it_covers_today(db, start, rise_mw):
    market = FedMarket(EXAMPLE, start, EXAMPLE_AT_REST)
    market.report()
    buses = market.last_saved().case.buses
    assert sum(bus.load_mw[-1] for bus in buses if bus.zone == "Upland") == approx(100 + rise_mw, abs=0.01)


def test_hourly_load_is_kept_for_the_forecast_page_and_for_training(db):
    market = FedMarket(start=START + timedelta(minutes=30))
    market.report()
    market.advance(10)
    market.loads["E"]["mw"] = 203
    market.advance(20)
    history = load_history(market.workspace, market.source.series, market.now)
    assert history.to_dict("list") == {"WEST": [100], "EAST": [approx(202)]}


def test_a_fork_has_a_plant_that_goes_on_from_the_telemetry_along_the_forecast(waiting, quiet_plant):
    waiting.forecast(60, START - timedelta(minutes=30), zones={"EAST": [200, 230]})
    waiting.loads["E"]["mw"], waiting.units["wind"]["mw"] = 204, 30
    waiting.report()
    run = waiting.runs("rtd")[-1]
    fork = fork_run(waiting.account("trainer"), run, name="Again").workspace
    fork = fork_run(waiting.account("trainer"), fork.run_set.get(kind="rtd"), name="And again").workspace
    ClosedLoop(fork, series_of(fork), InlineWorker()).run_until(START + timedelta(minutes=10))
    fork.telemetry.refresh_from_db()
    assert fork.telemetry.load_mw == approx({"W": 100, "E": 204 + 5}, abs=0.05)
    assert fork.telemetry.units["wind"]["available_mw"] == 30
