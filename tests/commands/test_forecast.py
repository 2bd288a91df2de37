import csv
import gzip
import io
import json

import pandas as pd
import pytest
from pytest import approx

from tests.loads import NEW_YORK, as_csv, daily_mw, hours_from, warm_days_c


@pytest.fixture
def forecast(command, tmp_path):
    """Runs the command on five weeks of load from `first`, which is 5% higher from `change_at` on."""

    def run(first, *options, change_at=None):
        hours = hours_from(first, 35)
        load_mw = daily_mw(hours)
        if change_at:
            load_mw[change_at:] *= 1.05
        history, weather = tmp_path / "load.csv.gz", tmp_path / "weather.csv"
        history.write_bytes(gzip.compress(as_csv("hour_beginning_utc", **{"N.Y.C.": load_mw, "B": 50}).encode()))
        weather.write_text(as_csv("time_utc", temp_c=warm_days_c(hours, seed=1)))
        return command("forecast", "--history", history, "--weather", weather, "--timezone", NEW_YORK, *options)

    return run


@pytest.mark.parametrize(
    ("first", "day", "begins", "count"),
    [("2021-02-10", "2021-03-14", "2021-03-14T05:00Z", 23), ("2021-10-06", "2021-11-07", "2021-11-07T04:00Z", 25)],
)
def test_a_day_has_as_many_rows_as_its_clock_has_hours(forecast, first, day, begins, count):
    status, out, _ = forecast(first, "--day", day, "--holidays", "none")
    rows = list(csv.reader(io.StringIO(out)))
    assert (status, rows[0], rows[1][0], len(rows) - 1) == (0, ["hour_beginning_utc", "N.Y.C.", "B"], begins, count)
    hours = pd.DatetimeIndex([row[0] for row in rows[1:]])
    assert [float(row[1]) for row in rows[1:]] == approx(daily_mw(hours).tolist(), rel=0.03)


def test_load_counts_up_to_five_on_the_day_before_and_no_later(forecast):
    # 05:00 in New York is 09:00 UTC.
    same, later, earlier = (
        forecast("2021-07-10", "--day", "2021-08-11", change_at=at)[1]
        for at in (None, "2021-08-10T09:00Z", "2021-08-10T08:00Z")
    )
    assert same == later != earlier


def test_a_week_in_five_minutes_with_its_total(forecast):
    _, out, _ = forecast("2021-07-10", "--day", "2021-08-04", "--days", 7, "--five-minute", "--total")
    table = pd.read_csv(io.StringIO(out))
    assert len(table) == 7 * 288
    assert table["total"].tolist() == approx((table["N.Y.C."] + 50).tolist())


def test_a_back_test_scores_zones_and_lead_days(forecast):
    found = json.loads(forecast("2021-07-10", "--back-test", "2021-08-09", "2021-08-11", "--json")[1])
    assert [score["hours"] for score in found["by_lead_day"].values()] == [72, 48, 24]
    assert found["by_zone"]["B"]["mape_pct"] == approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--day", "2021-07-12"], "load.csv.gz: zone 'N.Y.C.': has 33 hours of load"),
        (["--day", "2021-08-11", "--weather", "absent.csv"], "absent.csv: no such file"),
        (["--day", "2021-08-11", "--timezone", "America/NewYork"], "America/New_York"),
        (["--back-test", "2021-08-11", "2021-09-01"], "load.csv.gz ends on 2021-08-13"),
    ],
)
def test_bad_input_exits_with_2_and_prints_no_forecast(forecast, options, words):
    status, out, errors = forecast("2021-07-10", *options)
    assert (status, out, words in errors) == (2, "", True), errors
