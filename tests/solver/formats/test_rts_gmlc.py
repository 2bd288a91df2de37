"""The sample's day has two day-ahead periods of 12 hours and four real-time periods of 6."""

import shutil
from datetime import UTC, datetime

import pytest

from solver.formats import read_case, read_system
from solver.formats.rts_gmlc import installed_folder

ROOT = "tiny_rts"
LOAD = "timeseries_data_files/Load/REAL_TIME_load.csv"
POINTERS = "SourceData/timeseries_pointers.csv"


def by_id(items):
    return {item.id: item for item in items}


def test_grid(sample):
    system = read_system(sample(ROOT))
    case = system.case
    assert system.span == (datetime(2021, 7, 1, 7, tzinfo=UTC), datetime(2021, 7, 2, 7, tzinfo=UTC))
    assert (case.zones, case.buses[0].name, case.buses[0].longitude) == (["1", "2"], "Peña", -112.5)
    assert [(b.tap, b.limit_mw, b.emergency_limit_mw) for b in case.branches] == [(1, 100, 120), (1.025, 1200, 1300)]
    assert (case.dc_lines[0].min_mw, case.dc_lines[0].max_mw, case.contingencies) == (-25, 25, ())


def test_fleet(sample):
    case = read_system(sample(ROOT)).case
    units = by_id(case.resources)
    steam, battery = units["steam"], units["battery"]
    assert steam.offer == ((100, 8 * 2.5 + 1), (200, 10 * 2.5 + 1))
    assert (steam.min_gen_cost, steam.startup_cost) == (50 * (12 * 2.5 + 1), 1000 * 2.5 + 500)
    assert (steam.start_minutes, steam.min_run_minutes, steam.min_down_minutes) == (180, 480, 240)
    assert (units["turbine"].fuel, units["turbine"].start_minutes) == ("Gas CT", 60)
    assert [units[name].kind for name in ("river", "wind", "mirror")] == ["hydro", "wind", "solar"]
    assert (battery.min_mw, battery.capacity_mwh, battery.initial_mwh) == (-8, 40, 10)
    assert battery.charge_efficiency == battery.discharge_efficiency == pytest.approx(0.9)
    assert "condenser" not in units
    assert any("left out: condenser" in sentence for sentence in case.assumptions)


def test_reserves(sample):
    case = read_system(sample(ROOT)).case
    assert [(reserve.id, reserve.product, reserve.zones) for reserve in case.reserves] == [
        ("Spin_Up_R1", "spin10", ("1",)),
        ("Reg_Up", "regulation", None),
        ("Flex_Up", "total30", None),
    ]
    units = by_id(case.resources)
    assert (units["steam"].products, units["battery"].products) == (("regulation", "spin10"), ())
    assert any("left out: Reg_Down" in sentence for sentence in case.assumptions)


def test_reserve_series_need_no_reserves_table(sample):
    sample(f"{ROOT}/SourceData/reserves.csv").unlink()
    system = read_system(sample(ROOT))
    assert system.case.reserves == ()
    assert system.actual.reserve_mw.to_dict("list") == {"Spin_Up_R1": [3, 3, 4, 4], "Reg_Up": [1, 2.5, 3, 4]}


def test_short_intervals_average_the_real_time_series(sample):
    case = read_case(sample(ROOT), start=datetime.fromisoformat("2021-07-01T05:45"), intervals=[10, 20])
    assert case.start == datetime(2021, 7, 1, 12, 45, tzinfo=UTC)
    assert case.buses[0].load_mw == (40 * 30 / 40, (5 * 40 + 15 * 80) / 20 * 30 / 40)
    units = by_id(case.resources)
    assert units["wind"].max_mw == (10, (5 * 10 + 15 * 70) / 20)
    assert units["river"].min_mw == units["river"].max_mw == (12, 12)
    assert (units["mirror"].min_mw, units["mirror"].max_mw) == (0, (30, 30))
    assert by_id(case.reserves)["Reg_Up"].mw == (1, (5 * 1 + 15 * 2.5) / 20)


def test_hourly_intervals_use_the_day_ahead_series(sample):
    assert read_case(sample(ROOT), intervals=[720, 720]).buses[2].load_mw == (66, 72)


def test_series_per_unit_are_scaled(sample):
    sample(f"{ROOT}/{LOAD}").write_text("Year,Month,Day,Period,1,2\n2021,7,1,2,1,1\n2021,7,1,1,0.5,0.25\n")
    sample(f"{ROOT}/{LOAD.replace('REAL_TIME', 'DAY_AHEAD')}").write_text("Year,Month,Day,Period,1,2\n2021,7,1,1,1,1\n")
    assert read_system(sample(ROOT)).actual.load_mw.to_dict("list") == {"1": [0.5 * 40, 40], "2": [0.25 * 60, 60]}


def test_any_level_of_the_folder_will_do(sample, tmp_path):
    data = shutil.copytree(sample(ROOT), tmp_path / "clone/RTS_Data")
    assert read_case(data.parent) == read_case(data) == read_case(data / "SourceData")
    assert read_case(data).intervals == (5,) * 12


@pytest.mark.parametrize(
    ("start", "intervals", "message"),
    [
        ("2021-06-30T23:55", None, "lie outside the real-time series"),
        ("2021-07-01T23:05", None, "lie outside the real-time series"),
        ("9999-12-31T23:00", [60], "lie outside the day-ahead series"),
        ("2021-07-01T00:00", [], "intervals: must not be empty"),
        ("2021-07-01T00:00", [5, -5], "must be above zero"),
    ],
)
def test_refuses_a_bad_horizon(sample, refusal, start, intervals, message):
    assert message in refusal(sample(ROOT), start=datetime.fromisoformat(start), intervals=intervals)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("SourceData/gen.csv", "steam,11", "steam,99", "line 2: GEN UID 'steam': Bus ID: unknown bus '99'"),
        ("SourceData/gen.csv", "turbine,", "steam,", "line 3: GEN UID 'steam': duplicate id, also on line 2"),
        ("SourceData/gen.csv", "8000,10000", "8000,6000", "'steam': HR_incr_2: the price falls from 21 to 16"),
        ("SourceData/gen.csv", "200,50", "200,250", "line 2: GEN UID 'steam': min_mw 250 is above max_mw 200"),
        ("SourceData/gen.csv", "0.5,1,NA", "0.5,NA,NA", "Output_pct_2: is missing"),
        ("SourceData/branch.csv", "0.1,100", "NaN,100", "line 2: UID 'A': X: must be a number"),
        ("SourceData/reserves.csv", "3.5,1", "3.5,4", "Eligible Regions: unknown area '4'"),
        (POINTERS, "DAY_AHEAD_wind", "absent", "line 8: Object 'wind': Data File: no such file"),
        (POINTERS, "../timeseries_data_files/WIND", "../timeseries_data_files/../../WIND", "lies outside this folder"),
        (POINTERS, "../timeseries_data_files/WIND", "/WIND", "lies outside this folder"),
        (POINTERS, "Generator,wind", "Generator,wnid", "unknown unit 'wnid' (did you mean 'wind'?)"),
        (LOAD, "2021,7,1,2,80,90\n", "", "line 3: the series has a gap: nothing from 2021-07-01T06:00"),
        (LOAD, "1,2,80", "1,1,80", "line 3: duplicate of 2021-07-01T00:00, also on line 2"),
        (LOAD, "1,4,20", "1,5,20", "line 5: Period: must be a whole number from 1 to 4, not 5"),
        (LOAD, "7,1,4", "6,31,4", "line 5: Day: 2021-06 has no day 31"),
        (LOAD, "80,90", "80,", "line 3: 2: is empty"),
    ],
)
def test_refuses_by_file_line_and_column(sample, refusal, file, old, new, message):
    path = sample(f"{ROOT}/{file}", (old, new))
    said = refusal(sample(ROOT))
    assert path.name in said
    assert message in said


def test_the_installed_year():
    system = read_system("rts-gmlc")
    case = system.case
    assert (len(case.buses), len(case.branches), len(case.resources)) == (73, 120, 158 - 3)
    assert system.span == (datetime(2020, 1, 1, 7, tzinfo=UTC), datetime(2021, 1, 1, 7, tzinfo=UTC))
    assert system.actual.load_mw.shape == (366 * 288, 3)
    assert system.forecast.load_mw.max().tolist() == pytest.approx([2850] * 3)


def test_upstream_tables_agree_with_upstream_matpower_costs(shared, tmp_path):
    source = shutil.copytree(installed_folder() / "SourceData", tmp_path / "SourceData")
    (tmp_path / "timeseries_data_files").symlink_to(installed_folder() / "timeseries_data_files")
    for name in ("reserves.csv", "timeseries_pointers.csv"):
        (source / name).write_bytes((shared / "data/rts-gmlc" / name).read_bytes())
    case = read_case(tmp_path)
    assert len(case.reserves) == 5
    published = by_id(read_case(shared / "data/rts-gmlc/RTS_GMLC.m").resources)
    for unit in case.resources:
        if unit.kind == "generator":
            twin = published[unit.id]
            assert (unit.min_gen_cost, unit.startup_cost) == pytest.approx((twin.min_gen_cost, twin.startup_cost))
