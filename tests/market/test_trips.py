from datetime import datetime, timedelta
from itertools import pairwise
from statistics import fmean
from types import SimpleNamespace

import pytest

from market.models import Outage
from market.simulation.trips import Trips, shortages
from tests.markets import START
from tests.trips import unexplained


def trip_times(market, monkeypatch, per_day, days):
    times = []
    monkeypatch.setattr(market.loop, "run_until", times.append)
    monkeypatch.setattr(Trips, "_trip", lambda self: None)
    Trips(market.loop, per_day).run_until(START + timedelta(days=days))
    return times[:-1]


def test_trips_come_at_the_rate_asked_for_and_at_times_that_follow_from_the_seed(market, monkeypatch):
    times = trip_times(market, monkeypatch, 4, days=1_000)
    # Four standard errors of the mean of 4,000 gaps are 6.3%.
    assert fmean((b - a) / timedelta(hours=1) for a, b in pairwise(times)) == pytest.approx(6, rel=0.063)
    assert trip_times(market, monkeypatch, 4, days=1_000) == times
    market.workspace.seed += 1
    assert trip_times(market, monkeypatch, 4, days=1_000) != times
    assert trip_times(market, monkeypatch, 5e-324, days=366) == []


def test_a_trip_takes_a_running_unit_without_warning_and_explains_the_shortage_that_follows(market, monkeypatch):
    # Coal makes 180 of the 300 MW, so it has the middle one whatever the order.
    middling = SimpleNamespace(geometric=lambda chance: 7, random=lambda: 0.5, exponential=lambda mean: mean)
    monkeypatch.setattr("market.simulation.trips.default_rng", lambda seed: middling)
    at = START + timedelta(minutes=7)
    trips = Trips(market.loop, 1)
    trips.run_until(at)
    assert not Outage.objects.exists()
    trips.run_until(at + timedelta(minutes=2))

    (trip,), outage = trips.made, Outage.objects.get()
    assert (trip["unit"], trip["lost_mw"]) == ("coal", pytest.approx(180, abs=0.01))
    assert (outage.unit.code, outage.start, outage.end) == ("coal", at, at + timedelta(hours=8))
    assert market.output_mw()["coal"] == 0
    found = shortages(market.workspace)
    assert [datetime.fromisoformat(shortage["start"]) for shortage in found] == [at]
    assert unexplained({"trips": trips.made, "shortages": found}) == []


@pytest.mark.parametrize(("time", "mw"), [("11:59", 1), ("12:00", 101), ("13:00", 1)])
def test_a_trip_explains_no_shortage_that_is_earlier_larger_or_an_hour_later(time, mw):
    trip = {"start": "2026-07-01T12:00", "end": "2026-07-01T20:00", "lost_mw": 100}
    shortage = {"start": f"2026-07-01T{time}", "shortage_mw": mw}
    assert unexplained({"trips": [trip], "shortages": [shortage]}) == [shortage]
