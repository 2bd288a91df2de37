"""Load, weather and weight files, as people save them."""

import gzip
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from market.forecasting.load_files import read_load
from market.forecasting.weather_files import read_weather, with_weights
from solver import CaseError
from solver.formats.books import read_book
from tests.loads import NEW_YORK

ZONE = ZoneInfo(NEW_YORK)
PLAIN = "hour_beginning_utc,A,B\n2021-07-14T04:00Z,1000.5,20\n2021-07-14T05:00Z,1100,30\n"
STATIONS = "time_utc,station,temp_c\n2021-07-14T04:00Z,Hill,10\n2021-07-14T04:00Z,Port,20\n"


def book(content):
    return read_book(content if isinstance(content, bytes) else content.encode(), "x.csv")


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(PLAIN.encode(), mtime=0),
        PLAIN.encode("utf-16"),
        "Load report\n\nTime;A;B\n14.07.2021 00:00;1000,5;20\n14.07.2021 01:00;1100;30\n",
        'Time,A,B,Total\n7/14/2021 1:00 AM,"1,100.0",30,1130\n7/14/2021 12:00 AM,"1,000.5",20,1020.5\n',
        "Time Stamp,Name,Load\n2021-07-14 00:00,A,1000.5\n2021-07-14 00:00,B,20\n"
        "2021-07-14 01:00,a,1100\n2021-07-14 01:00,B,30\n",
        "time,A,B,Remarks\n2021-07-14 00:00,1000.5,20,checked\n2021-07-14 01:00,1100,30\n",
    ],
    ids=["gzip", "utf-16", "european", "american", "long", "remarks"],
)
def test_load_is_the_same_however_it_is_saved(content):
    load_mw, _ = read_load(book(content), ZONE)
    assert load_mw.to_dict("list") == {"A": [1000.5, 1100], "B": [20, 30]}
    assert load_mw.index[0] == datetime(2021, 7, 14, 4, tzinfo=UTC)


def test_a_column_of_american_time_zones_tells_the_month_and_the_repeated_hour():
    content = "Time Stamp,Time Zone,Name,Load\n11/07/2021 01:55:00,EDT,A,1\n11/07/2021 01:00:00,EST,A,2\n"
    assert read_load(book(content), ZONE)[0].index.strftime("%d %b %H:%M").tolist() == ["07 Nov 05:55", "07 Nov 06:00"]


def test_dates_are_read_in_the_order_that_keeps_the_rows_together():
    for dates in (("01/02/2021", "01/03/2021"), ("02/01/2021", "03/01/2021")):
        load_mw, _ = read_load(book("time,A\n{} 23:00,1\n{} 00:00,2\n".format(*dates)), ZONE)
        assert load_mw.index[1] == datetime(2021, 1, 3, 5, tzinfo=UTC)


def test_row_order_tells_the_repeated_hour():
    load_mw, _ = read_load(book("time,A\n2021-11-07 01:00,1\n2021-11-07 01:00,2\n2021-11-07 02:00,3\n"), ZONE)
    assert load_mw.index.hour.tolist() == [5, 6, 7]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (PLAIN.replace("1100", "lots"), "line 3: A: .*'lots'"),
        (PLAIN.replace("T05", "T04"), "line 3: hour_beginning_utc: .* on line 2 too"),
        (PLAIN.replace("07-14T05", "17-14T05"), "line 3: hour_beginning_utc: must be a time"),
        (PLAIN.replace("14T05", "15T04"), "rows are 24 hours apart"),
        ("time,A\n2021-03-14 02:00,1\n", "line 2: time: the clocks skip"),
        ("time,A\n01/02/2021 00:00,1\n", "could be 2021-01-02 or 2021-02-01"),
        ("A,B\n1,2\n", "no header line with a column of times"),
        (gzip.compress(PLAIN.encode(), mtime=0)[:30], "damaged or cut short"),
    ],
    ids=["word", "twice", "date", "daily", "skipped", "order", "no times", "gzip"],
)
def test_bad_load_is_refused_with_file_item_and_cause(content, words):
    with pytest.raises(CaseError, match=f"^x.csv: .*{words}"):
        read_load(book(content), ZONE)


def test_weather_takes_its_units_from_its_headings_and_drops_the_impossible():
    content = "time_utc,temp_f,dewpoint_f,wind_mph,cloud,precip_in\n2021-07-14T04:51Z,68,50,-9999,BKN,0.1\n"
    weather, notices = read_weather(book(content), ZONE)
    (readings,) = weather.stations.values()
    assert readings.iloc[0].tolist() == approx([20, 10, float("nan"), 6 / 8, 2.54], nan_ok=True)
    assert "line 2: wind_mph: -9999 is impossible" in notices[0]
    with pytest.raises(CaseError, match=r"temp_c: 68 is impossible.*is the unit right"):
        read_weather(book(content.replace("temp_f", "temp_c")), ZONE)


def test_weights_may_be_percentages_but_must_name_known_stations():
    weather, _ = read_weather(book(STATIONS), ZONE)
    weighted, _ = with_weights(weather, book("zone,station,weight\nA,hill,51%\nA,Port,50%\n"), ["A", "B"])
    assert dict(weighted.mix("A")) == approx({"Hill": 51 / 101, "Port": 50 / 101})
    assert dict(weighted.mix("B")) == {"Hill": 0.5, "Port": 0.5}
    with pytest.raises(CaseError, match="line 2: station: unknown station 'Hil'"):
        with_weights(weather, book("zone,station,weight\nA,Hil,1\n"), ["A"])
