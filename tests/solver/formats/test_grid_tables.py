import csv
import io
import random
from datetime import UTC, datetime
from pathlib import Path

import openpyxl
import pytest
from pytest import approx

import solver
from solver.case import Settings
from solver.errors import CaseError
from solver.formats import read_case, read_system
from solver.formats.books import write_workbook, write_zip
from solver.formats.grid_tables import tables_of
from solver.formats.grid_tables.layout import LAYOUTS
from solver.formats.problems import CaseErrors
from solver.formats.sources import parse_system

TESTS = Path(__file__).parents[2]
BY_HAND = {
    "Buses": "Bus,Area,Load (MW)\nWest,W,0\nEast,E,100\n",
    "Lines": "From,To,Rating\nwest,EAST,80\n",
    "Generators": "Name,Bus,Pmax,Cost ($/MWh),Remarks\ncoal,West,200,20,old\ngas,East,100,50,\n",
}
WINDY = {
    "settings": "setting,value\ntimezone,america/new york\n",
    "buses": "id,zone,load_mw\na,N,10\nb,N,30\nc,S,60\n",
    "resources": "id,bus,max_mw,price\nfarm,a,50,0\ngas,c,500,40\n",
}


def folder(path, tables, **others):
    for name, text in (tables | others).items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return path


def errors(path):
    with pytest.raises(CaseErrors) as refused:
        read_system(path)
    return [message.replace(f"{path}/", "") for message in refused.value.messages]


def utc(text):
    return datetime.fromisoformat(text).replace(tzinfo=UTC)


def test_three_small_tables_written_by_hand_are_a_case(tmp_path):
    result = solver.solve(read_case(folder(tmp_path, BY_HAND)))
    assert result.cost == approx(80 * 20 + 20 * 50)
    assert result.lmp.iloc[0].to_dict() == approx({"West": 20, "East": 50})
    assert "Columns of resources that are not read: Remarks." in result.notices


def test_curves_lists_and_weights_are_typed_in_one_cell(tmp_path):
    tables = {
        "settings": "setting,value\nintervals,5; 15\nShortage Curve,10 500; beyond 2000\nlosses,no\n",
        "Buses": "id,zone,load_mw\nWest,NA,\nEast,E,100; 120\n",
        "Generators": "id,bus,max_mw,offer,reserve_products,reserve_offers\ncoal,West,200,100 20; 200 25,none,\n"
        'gas,East,100,,"Spin10, regulation",regulation: 8\n',
        "offers": "resource,mw,price\ngas,100,60\ngas,50,55\n",
        "interfaces": "id,branches,limit_mw\ncut,l1: -1,70\n",
    }
    case = read_case(folder(tmp_path, BY_HAND | tables))
    coal, gas = case.resources
    assert (case.intervals, case.buses[1].load_mw, case.zones) == ((5, 15), (100, 120), ["E", "NA"])
    assert (coal.offer, coal.products, gas.offer) == (((100, 20), (200, 25)), (), ((50, 55), (100, 60)))
    assert (gas.products, gas.reserve_offers) == (("spin10", "regulation"), {"regulation": 8})
    assert (case.settings.shortage_curve, case.interfaces[0].branches) == (((10, 500), (None, 2000)), {"L1": -1})


def test_every_error_is_listed_by_table_row_and_column(tmp_path):
    tables = {
        "settings": "setting,value\nrules,pjm\ntimezone,Mars\nlosess,yes\nmip_gap,-1\n",
        "buses": "id,load_mw\na,lots\nb,1\nb,2\n",
        "branches": "from_bus,to_bus,limt_mw\na,c,5\n",
        "resources": "id,bus,min_mw,max_mw,online\ng,a,9,5,\nh,b,,,maybe\n",
        "offers": "resource,mw,price\ng,1,30\ng,2,20\nk,1,1\n",
        "reserve": "id,product,mw\n",
        "load": "time,SYSTEM\n2024-01-01 00:00,x\nnoon,5\n",
    }
    expected = [
        "settings.csv: line 2: setting 'rules': value: must be 'plain', 'nyiso' or 'ercot', not 'pjm'",
        "settings.csv: line 3: setting 'timezone': value: unknown time zone 'Mars'",
        "settings.csv: line 4: setting: unknown setting 'losess' (did you mean 'losses'?)",
        "settings.csv: line 5: setting 'mip_gap': value: must not be negative",
        "buses.csv: line 2: id 'a': load_mw: must be a number, not 'lots'",
        "buses.csv: line 4: id: 'b' is in line 3 too",
        "branches.csv: line 1: unknown column 'limt_mw' (did you mean 'limit_mw'?)",
        "branches.csv: line 2: to_bus: unknown bus 'c'",
        "resources.csv: line 2: id 'g': min_mw 9 is above max_mw 5",
        "resources.csv: line 3: id 'h': max_mw: is empty",
        "resources.csv: line 3: id 'h': online: must be yes or no, not 'maybe'",
        "offers.csv: line 3: resource 'g': price: falls from 30 to 20",
        "offers.csv: line 4: resource: unknown resource 'k'",
        "reserve.csv: unknown table 'reserve' (did you mean 'reserves'?)",
        "load.csv: line 2: SYSTEM: must be a number, not 'x'",
        "load.csv: line 3: time: must be a time",
    ]
    found = errors(folder(tmp_path, tables))
    assert [one for one in expected if not any(message.startswith(one) for message in found)] == []
    assert len(found) == len(expected)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"load": "time,N,Sout\n2024-01-01,1,2\n"}, "line 1: 'Sout' is no zone, resource or reserve"),
        ({"load": "time,N\n2024-01-01,1\n2024-01-01,2\n"}, "line 3: N: 2 is given for a time that already has 1"),
        ({"load": "time,N\n2024-01-01 00:00,1\n2024-01-01 01:00,1\n2024-01-02,1\n"}, "line 4: N: follows a gap of 23"),
        ({"load": "hour,N\n1,1\n"}, "load.csv: has no column of times"),
        ({"wind": "time,farm\n2024-01-01,-3\n"}, "line 2: farm: must not be negative"),
        ({"load": "time,N\n2024-01-01,1\n", "wind": "time,farm\n2025-01-01,1\n"}, "need some time in common"),
        ({"buses": "id,Load (kW)\na,1\nc,1\n"}, "units are not converted"),
        (
            {"daily_bids": "resource,min_mw\ngas,06:00 10; 25:00 0\n"},
            "line 2: resource 'gas': min_mw: must be a number",
        ),
        ({"daily_bids": "resource,min_mw\ngas,6:00 600\n"}, "line 2: resource 'gas': min_mw 600 is above max_mw 500"),
        ({"day_ahead_terms": "code,kind\nnobody,request\n"}, "line 2: code 'nobody': values: .*unknown resource"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, tables, words):
    with pytest.raises(CaseError, match=words):
        read_system(folder(tmp_path, WINDY | tables))


def test_profiles_of_different_steps_drive_the_case(tmp_path):
    load = "Hour Ending,Load\n2024-07-01 01:00,200\n2024-07-01 02:00,300\n"
    wind = "time,name,mw\n2024-07-01 00:00,farm,10\n2024-07-01 00:30,farm,70\n2024-07-01 01:00,farm,20\n"
    forecast = "time_utc,N (MW)\n2024-07-01 04:00,100\n2024-07-01 05:00,100\n"
    system = read_system(folder(tmp_path, WINDY, load=load, wind=wind, load_forecast=forecast))
    assert (system.timezone, system.span) == ("America/New_York", (utc("2024-07-01T04:00"), utc("2024-07-01T05:30")))
    case = system.case_at(intervals=[30, 30, 30])
    assert [bus.load_mw for bus in case.buses] == [approx((20, 20, 30)), approx((60, 60, 90)), approx((120, 120, 180))]
    assert (case.resources[0].kind, case.resources[0].max_mw) == ("wind", (10, 50, 20))
    assert [bus.load_mw for bus in system.case_at(intervals=[60]).buses] == [(25,), (75,), (120,)]


def test_a_zone_without_a_profile_keeps_its_load_and_one_without_load_takes_its_profile(tmp_path):
    buses = "id,zone,load_mw\na,N,\nb,N,\nc,S,60\n"
    case = read_case(folder(tmp_path, WINDY, buses=buses, load="time,N\n2024-01-01,50\n"), intervals=[60])
    assert [bus.load_mw for bus in case.buses] == [(25,), (25,), (60,)]


def test_a_matpower_file_takes_profiles_beside_it_or_by_name(tmp_path, sample):
    (together := tmp_path / "together").mkdir()
    (together / "grid.m").write_bytes(sample("three_bus.m").read_bytes())
    folder(together, {"load": "time,load\n2024-01-01T00:00Z,90\n2024-01-01T01:00Z,45\n"})
    for system in read_system(together), read_system(together / "grid.m", [together / "load.csv"], "Europe/Oslo"):
        case = system.case_at(intervals=[60, 60])
        assert case.per_interval(bus.load_mw for bus in case.buses).sum(axis=0) == approx([90, 45])


def test_any_case_comes_back_the_same_from_its_tables():
    files = [*TESTS.glob("small_*.json"), *TESTS.glob("solver/formats/samples/*.*"), *TESTS.glob("solver/worked/*")]
    for number, file in enumerate(sorted(file for file in files if ".expected" not in file.name)):
        system = read_system(file)
        write = write_zip if number % 8 else write_workbook
        again = parse_system(write(tables_of(system)), "")
        assert again.case.replace(assumptions=()) == system.case.replace(assumptions=()), file.name
        assert again.case.settings.model_fields_set == system.case.settings.model_fields_set
        assert again.timezone == system.timezone


def test_every_field_has_one_place_in_the_tables():
    assert not Settings.model_fields.keys() & {*solver.Case.model_fields, "timezone"}
    assert all(layout.column_headed(name) == name for layout in LAYOUTS for name in layout.columns)


CLEAN = {
    "settings": [["setting", "value"], ["name", "Clean"], ["timezone", "America/New_York"]],
    "buses": [["id", "zone", "load_mw"], ["Sévérac", "N", 1250.5], ["101", "S", 1234.0]],
    "branches": [["from_bus", "to_bus", "x", "limit_mw"], ["Sévérac", "101", 0.125, 2000.0]],
    "resources": [["id", "bus", "max_mw", "price"], ["coal", "101", 3000.0, 1.234], ["gas", "Sévérac", 1500.25, 50.0]],
    "load": [
        ["time", "N", "S"],
        *([datetime.fromisoformat(f"2019-11-03T0{hour}"), 1000.0 + at, 900.5] for at, hour in enumerate("01123")),
    ],
}
DATES = [
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S",
    "%d.%m.%Y %H:%M",
    "%b %d, %Y %I:%M %p",
    "%m/%d/%Y %H:%M",
    "%d/%m/%y %H:%M",
]


def messy(chance):
    """The clean tables as one person's programs might save them."""
    marks, date = chance.choice([",.", ".,", " ,", " .", "_.", "_,"]), chance.choice(DATES)
    case, is_workbook = chance.choice([str.upper, str.title, str]), chance.random() < 0.2

    def cell(value):
        if isinstance(value, str) or (is_workbook and chance.random() < 0.7):
            return chance.choice(["{}", " {} ", "{}\xa0"]).format(value) if isinstance(value, str) else value
        if isinstance(value, datetime):
            return value.strftime(date)
        text = f"{value:,}" if marks[1] == "," and marks[0] == "." else f"{value:,}".removesuffix(".0")
        return text.translate(str.maketrans(",.", marks)).replace("_", "")

    tables = {}
    for name, (header, *rows) in CLEAN.items():
        order = chance.sample(range(len(header)), len(header))
        lines = [[case(header[at]).replace("_", chance.choice("_ ")) for at in order]]
        for row in rows:
            lines += [[cell(row[at]) for at in order], *[[]] * chance.randrange(2)]
        tables[case(name)] = [["Our grid"], []] * chance.randrange(2) + lines
    if is_workbook:
        workbook, file = openpyxl.Workbook(), io.BytesIO()
        for name, lines in tables.items():
            list(map(workbook.create_sheet(name).append, lines))
        workbook.save(file)
        return {"grid.xlsx": file.getvalue()}
    files, encoding = {}, chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
    dialect = {"delimiter": chance.choice(",;\t"), "lineterminator": chance.choice(["\n", "\r\n", "\r"])}
    for name, lines in tables.items():
        csv.writer(text := io.StringIO(), quoting=chance.randrange(2), **dialect).writerows(lines)
        files[f"{name}.csv"] = text.getvalue().encode(encoding)
    return files


def test_messy_tables_give_the_clean_result_or_a_refusal_that_names_the_doubt(tmp_path):
    read_count = 0
    for seed in range(60):
        (path := tmp_path / str(seed)).mkdir()
        for name, data in (files := messy(random.Random(seed))).items():
            (path / name).write_bytes(data)
        try:
            system = read_system(path / "grid.xlsx" if "grid.xlsx" in files else path)
        except CaseErrors as refusal:
            assert all("could be" in message or "twice that day" in message for message in refusal.messages), seed
            continue
        case, read_count = system.case, read_count + 1
        assert [[bus.id, bus.zone, bus.load_mw] for bus in case.buses] == CLEAN["buses"][1:], seed
        assert [[b.from_bus, b.to_bus, b.x, b.limit_mw] for b in case.branches] == CLEAN["branches"][1:], seed
        assert [[r.id, r.bus, r.max_mw, r.offer[0][1]] for r in case.resources] == CLEAN["resources"][1:], seed
        assert system.actual.load_mw["N"].to_dict() == {utc(f"2019-11-03T0{4 + at}"): 1000 + at for at in range(5)}
    assert read_count > 25


ZONES = ["CAPITL", "CENTRL", "DUNWOD", "GENESE", "HUD VL", "LONGIL", "MHK VL", "MILLWD", "N.Y.C.", "NORTH", "WEST"]


@pytest.fixture
def new_york(tmp_path, shared):
    buses = "id,zone\n" + "".join(f"{zone},{zone}\n" for zone in ZONES)
    folder(tmp_path, {"buses": buses, "resources": "id,bus,max_mw,price\ng,WEST,40000,30\n"})
    return lambda *names: read_system(tmp_path, [shared / "data/nyiso" / name for name in names])


def city_mw(profiles, *times):
    return [profiles.load_mw["N.Y.C."][utc(time)] for time in times]


def test_nyiso_load_and_forecast_on_the_day_of_25_hours(new_york):
    system = new_york("20191103pal.csv", "20191103isolf.csv")
    assert (system.timezone, system.span) == ("America/New_York", (utc("2019-11-03T04:00"), utc("2019-11-04T05:00")))
    assert list(system.actual.load_mw) == list(system.forecast.load_mw) == ZONES
    times = [f"2019-11-03T{clock}" for clock in ("05:00", "05:55", "06:00", "06:55", "08:00")]
    assert city_mw(system.actual, *times) == [4320.5, 4167.2, 4155.6, 4043.1, 3961]
    times = [*(f"2019-11-03T0{hour}" for hour in "4567"), "2019-11-09T04"]
    assert city_mw(system.forecast, *times) == [4414, 4207, 4207, 4084, 5008]


def test_nyiso_load_on_the_day_of_23_hours(new_york):
    system = new_york("20190310pal.csv")
    assert system.span == (utc("2019-03-10T05:00"), utc("2019-03-11T04:00"))
    assert city_mw(system.actual, "2019-03-10T06:00", "2019-03-10T06:55", "2019-03-10T07:00") == [
        4813.5,
        4658.9,
        4636.9,
    ]


@pytest.mark.long
def test_three_years_of_nyiso_hourly_load_and_forecast(new_york):
    system = new_york("load_hourly_2017_2019.csv.gz", "iso_day_ahead_forecast_2017_2019.csv.gz")
    times = ["2019-03-10T06", "2019-03-10T07", "2019-11-03T05", "2019-11-03T06"]
    assert city_mw(system.actual, *times) == [4732.0, 4599.9, 4244.5, 4087.6]
    assert city_mw(system.forecast, *times) == [4736, 4541, 4207, 4207]
    assert system.actual.load_mw.shape == (3 * 8760, 11)
