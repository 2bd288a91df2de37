"""The model, on load whose law is known."""

from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from market.forecasting.accuracy import Score, score
from market.forecasting.back_test import back_test
from market.forecasting.five_minute import five_minute
from market.forecasting.hours import DAY, HOUR, cut_off, day_start, hourly
from market.forecasting.model import Inputs, predict, train
from market.forecasting.weather import VARIABLES, Weather
from solver import CaseError
from tests.loads import NEW_YORK, daily_mw, hours_from, warm_days_c

ZONE = ZoneInfo(NEW_YORK)
HOURS = hours_from("2021-05-01T04:00", 84)
INPUTS = Inputs(daily_mw(HOURS).to_frame("A"), NEW_YORK, "none")
WEDNESDAY = date(2021, 7, 14)


def forecast_for(inputs, day=WEDNESDAY, days=1):
    until = cut_off(day, ZONE)
    load_mw = predict(train(inputs, until), inputs, until, day_start(day + days * DAY, ZONE)).load_mw
    return load_mw[load_mw.index >= day_start(day, ZONE)]


def station(temp_c):
    return temp_c.to_frame("temp_c").reindex(columns=VARIABLES).shift(freq=HOUR / 2)


def test_without_weather_a_week_follows_the_clock_and_the_weekend():
    week_mw = forecast_for(INPUTS, days=7)["A"]
    assert len(week_mw) == 168
    assert week_mw.to_numpy() == approx(daily_mw(week_mw.index).to_numpy(), rel=0.01)


def test_a_holiday_that_the_history_never_saw_is_a_day_off():
    hours = hours_from("2021-09-08T04:00", 80)
    inputs = Inputs(daily_mw(hours).to_frame("A"), NEW_YORK, "US")
    # Thanksgiving, a Thursday: nearer to a Sunday's 800 MW than to a working day's 1,000.
    assert forecast_for(inputs, date(2021, 11, 25))["A"].mean() < 900


def test_each_zone_follows_its_own_stations():
    north_c, south_c = warm_days_c(HOURS, seed=1), warm_days_c(HOURS, seed=2)
    load_mw = pd.DataFrame({"N": 1000 + 20 * (north_c - 20), "S": 1000 + 20 * (south_c - 20)})
    weather = Weather({"n": station(north_c), "s": station(south_c)}, {"N": {"n": 1}, "S": {"s": 1}})
    inputs = Inputs(load_mw, NEW_YORK, "none", weather)
    found, blind = forecast_for(inputs, days=7), forecast_for(replace(inputs, weather=None), days=7)
    for zone in load_mw:
        assert score(found[zone], load_mw[zone]).mape_pct < 1.5 < 3 < score(blind[zone], load_mw[zone]).mape_pct


def test_weights_are_normalised_and_a_silent_station_gives_up_its_share():
    warm_c, cool_c = pd.Series(30.0, HOURS[:48]), pd.Series(10.0, HOURS[:24])
    weather = Weather({"warm": station(warm_c), "cool": station(cool_c)}, {"A": {"warm": 76, "cool": 25}})
    temp_c = weather.over(HOURS[[0, 40, 70]], weather.mix("A"))["temp_c"].tolist()
    assert temp_c == approx([(76 * 30 + 25 * 10) / 101, 30, np.nan], nan_ok=True)


def test_hours_beyond_the_weather_are_forecast_from_the_calendar():
    weather = Weather({"a": station(warm_days_c(HOURS, seed=1)[: day_start(WEDNESDAY + DAY, ZONE)])})
    week_mw = forecast_for(replace(INPUTS, weather=weather), days=7)
    assert week_mw.iloc[48:].equals(forecast_for(INPUTS, days=7).iloc[48:])


@settings(max_examples=5, deadline=None, derandomize=True)
@given(factor=st.floats(0, 50), later_hours=st.integers(0, 30))
def test_no_load_after_the_cut_off_matters(factor, later_hours):
    load_mw = INPUTS.load_mw.copy()
    # 05:00 in New York on the day before.
    load_mw[load_mw.index >= datetime(2021, 7, 13, 9, tzinfo=UTC) + later_hours * HOUR] *= factor
    assert forecast_for(replace(INPUTS, load_mw=load_mw)).equals(forecast_for(INPUTS))


def test_a_lasting_shift_is_carried_forward_and_faulty_readings_are_not():
    model, until = train(INPUTS, cut_off(WEDNESDAY - 35 * DAY, ZONE)), cut_off(WEDNESDAY, ZONE)
    load_mw = INPUTS.load_mw * 1.1
    load_mw.loc[until - HOUR], load_mw.loc[until - 9 * HOUR], load_mw.loc[until - 20 * HOUR] = 0, 99_999, np.nan
    found = predict(model, replace(INPUTS, load_mw=load_mw), until, until + 2 * DAY).load_mw["A"]
    assert found.to_numpy() == approx(1.1 * daily_mw(found.index).to_numpy(), rel=0.02)


def test_less_than_a_week_of_load_is_refused():
    with pytest.raises(CaseError, match="zone 'A': has 72 hours of load before 2021-05-04 00:00 EDT"):
        train(INPUTS, HOURS[72].to_pydatetime())


def test_five_minute_values_keep_each_hours_energy_and_take_in_the_last_reading():
    until = HOURS[48].to_pydatetime()
    curve_mw = five_minute(INPUTS.load_mw.iloc[48:72], INPUTS, until)["A"]
    assert curve_mw.resample("h").mean().to_numpy() == approx(daily_mw(HOURS[48:72]).to_numpy())

    readings = pd.DataFrame({"A": 500.0}, pd.date_range(HOURS[40], periods=8 * 12 + 1, freq="5min"))
    readings.iloc[-1] = 530
    flat_mw = pd.DataFrame({"A": 500.0}, HOURS[48:72])
    curve_mw = five_minute(flat_mw, replace(INPUTS, load_mw=readings), until + timedelta(minutes=5))["A"]
    # 30 MW too low just now, which fades to 1/e in two hours.
    assert curve_mw.iloc[[1, 24]].tolist() == approx([500 + 30 * np.exp(-1 / 24), 500 + 30 / np.e])


def test_finer_readings_become_means_of_the_hours_that_are_over():
    readings = pd.DataFrame({"A": np.arange(10.0)}, pd.date_range(HOURS[0], periods=10, freq="15min"))
    assert hourly(readings, ZONE, HOURS[0].to_pydatetime() + 2.5 * HOUR)["A"].tolist() == [1.5, 5.5]


def test_a_score_leaves_out_hours_without_load():
    assert score(pd.Series([110, 180, 5, 7]), pd.Series([100, 200, 0, np.nan])) == Score(2, approx(10), -5)


def test_a_back_test_misses_a_step_that_it_could_not_have_known():
    load_mw = pd.DataFrame({"A": 100.0, "B": 300.0}, HOURS)
    load_mw.loc[day_start(WEDNESDAY, ZONE) :, "A"] = 200
    found = back_test(replace(INPUTS, load_mw=load_mw), WEDNESDAY - DAY, WEDNESDAY)
    # The first day is right. On the second, A is short by 100 of 200 MW, and the system by 100 of 500.
    assert found.by_zone["A"] == Score(48, approx(25), approx(-50))
    assert found.by_lead_day == {1: Score(48, approx(10), approx(-50)), 2: Score(24, approx(20), approx(-100))}
