"""A year of New York's load, each day forecast from the load up to 05:00 on the day before."""

import io
import json

import pandas as pd
import pytest
from django.core.management import call_command

pytestmark = pytest.mark.validation
# NYISO's own forecast for 2019, once scaled by 2018's ratio of load to forecast.
NYISO_MAPE_PCT = 1.77


def statewide(folder, *options):
    history, out = folder / "load_hourly_2017_2019.csv.gz", io.StringIO()
    days = ("--back-test", "2019-01-01", "2019-12-31")
    call_command(
        "forecast", "--history", history, "--timezone", "America/New_York", *days, "--json", *options, stdout=out
    )
    return json.loads(out.getvalue())["system"]


def test_2019_with_observed_weather_beats_the_operators_own_forecast(shared):
    folder = shared / "data" / "nyiso"
    found = statewide(folder, "--weather", folder / "weather_KLGA_2017_2019.csv.gz")
    assert (found["hours"], found["mape_pct"] < NYISO_MAPE_PCT) == (365 * 24, True), found


def test_2019_without_weather_beats_repeating_an_earlier_day(shared):
    folder = shared / "data" / "nyiso"
    load_mw = pd.read_csv(folder / "load_hourly_2017_2019.csv.gz", index_col=0, parse_dates=True).sum(axis=1)
    year_mw = load_mw["2019-01-01T05:00Z":"2020-01-01T04:00Z"]
    repeated_pct = [100 * (load_mw.shift(days, "D") / year_mw - 1).abs().mean() for days in (2, 7)]
    assert statewide(folder)["mape_pct"] < min(repeated_pct)
