"""Every reader takes a damaged file or refuses it, and what it takes does not crash the next step."""

import gzip
import io
import json
import shutil
from datetime import UTC, datetime, timedelta

import pytest
from django.core.management import call_command

import solver
from market.bidding import uploads
from market.operations.forecasts.given import Upload, read_given
from market.operations.overlay import with_overlay
from market.operations.systems import Source, create_workspace
from market.training import library
from market.training.drills import read_drill
from market.training.sessions import start_drill
from solver import CaseError
from solver.formats import read_system
from solver.formats.books import write_csv, write_workbook, write_zip
from solver.formats.grid_tables import tables_of
from solver.formats.sources import parse_system
from tests.conftest import ROOT
from tests.fuzzing.damage import damaged, damaged_files, undone, zipped
from tests.market.settlement.test_table import RESERVE, as_rows, hour
from tests.markets import SMALL_ERCOT, SMALL_GRID, SMALL_NYISO
from tests.sessions import DRILL
from tests.solver.pglib_uc.benchmarks import benchmark, categories, points, renewable, running, thermal

SAMPLES = ROOT / "tests/solver/formats/samples"
CASES = [SMALL_GRID, SMALL_NYISO, SMALL_ERCOT, *sorted((ROOT / "tests/solver/worked").glob("*[!d].json"))]


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.csv")}


@pytest.fixture
def written(tmp_path):
    def write(chance, name, data):
        (tmp_path / name).write_bytes(damaged(chance, name, data))
        return tmp_path / name

    return write


def test_cases(fuzz, written):
    fuzz(lambda chance: solver.read_case(written(chance, "a.json", chance.choice(CASES).read_bytes())).to_dict(), 200)


def test_cases_as_markets(fuzz, written, db):
    def load(chance):
        source = Source(str(written(chance, "a.json", chance.choice(CASES[:3]).read_bytes())))
        undone(lambda: create_workspace(source, source.system.case.start, "live", "live"))

    fuzz(load, 30)


def test_matpower(fuzz, written):
    fuzz(lambda chance: solver.read_case(written(chance, "a.m", (SAMPLES / "three_bus.m").read_bytes())), 150)


def test_pglib_uc(fuzz, written):
    coal = thermal(20, 100, 10, **running(50), piecewise_production=points((20, 200), (60, 600), (100, 1200)))
    gas = thermal(10, 50, 40, startup=categories((1, 5), (3, 9)))
    sample = json.dumps(benchmark([60, 120], [5, 5], {"wind": renewable([0, 0], [9, 5])}, coal=coal, gas=gas)).encode()
    fuzz(lambda chance: solver.read_case(written(chance, "a.json", sample)), 150)


def test_rts_gmlc(fuzz, tmp_path):
    files = files_in(SAMPLES / "tiny_rts")

    def read(chance):
        shutil.rmtree(folder := tmp_path / "rts", ignore_errors=True)
        for name, data in damaged_files(chance, files).items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(data)
        solver.read_case(folder)

    fuzz(read, 20)


@pytest.mark.parametrize("name", ["a.zip", "a.xlsx"])
def test_tables(fuzz, name):
    books = [tables_of(read_system(path)) for path in (ROOT / "fixtures/example-grid", SMALL_NYISO, SMALL_ERCOT)]
    books = [{title: list(rows)[:12] for title, rows in book.items()} for book in books]
    samples = [
        write_workbook(book) if name == "a.xlsx" else zipped({f"{t}.csv": write_csv(rows) for t, rows in book.items()})
        for book in books
    ]

    def read(chance):
        system = with_overlay(parse_system(damaged(chance, name, chance.choice(samples)), name), None).whole()
        write_zip(tables_of(system))
        if system.span:
            system.case_at(None, None)

    fuzz(read, 10 if name == "a.xlsx" else 40)


def test_save_cases(fuzz, nyiso_market):
    sample, staff = nyiso_market.last_saved().to_json().encode(), nyiso_market.account("staff")
    fuzz(lambda chance: undone(lambda: library.upload(staff, "a.json", damaged(chance, "a.json", sample))), 12)


@pytest.mark.parametrize("command", [["replay"], ["explain", "--bus", "E"]], ids=["replay", "explain"])
def test_save_cases_at_the_command_line(fuzz, written, market, command):
    sample = market.last_saved().to_json().encode()
    fuzz(lambda chance: run(*command, written(chance, "a.json", sample)), 6)


def run(*arguments):
    try:
        call_command(*arguments, "--json", stdout=(output := io.StringIO()))
    except SystemExit:
        raise CaseError(output.getvalue()) from None


def test_settlement_tables(fuzz, written):
    sample = write_csv(as_rows(hour(lengths=(5, 5, 50), da_energy_mw=80, basepoint_mw=90, actual_mw=95, **RESERVE)))
    zones = [(), ("--timezone", "America/New_York")]
    fuzz(lambda chance: run("settle", written(chance, "a.csv", sample), *chance.choice(zones)), 60)


def test_bids(fuzz, nyiso_market):
    owner, workspace = nyiso_market.account("participant", ["coal", "ten"]), nyiso_market.workspace
    tables = uploads.template(owner, workspace)
    tables["Load bids"].append(["V", "Virtual load", "EAST", "18:00 30; 20:00 0", 25, "2026-07-03 00:00"])
    tables["Transactions"].append(["PJM", None, "Economic", 10, 20, "1 Jul 2026 5:00 PM", "2026-07-01 19:00"])
    tables["Contracts"].append(["C", "W", "E", 5, "no", 3])
    samples = [*(("a.csv", write_csv(rows)) for rows in tables.values()), ("a.xlsx", write_workbook(tables))]

    def upload(chance):
        name, data = chance.choice(samples)
        undone(lambda: uploads.upload_bids(owner, workspace, name, damaged(chance, name, data)))

    fuzz(upload, 30)


def test_load_history_and_weather(fuzz, market):
    west, east = market.source.series.zones
    hours = [datetime(2026, 6, 13, tzinfo=UTC) + timedelta(hours=number) for number in range(6)]
    tables = {
        "history": [["hour_beginning_utc", west, east], *([at.isoformat(), 100, 200.5] for at in hours)],
        "weather": [
            ["time", "station", "temp_f", "rh_pct", "cloud"],
            *([f"{at:%m/%d/%Y %H:%M}", station, 70, 50, "BKN"] for at in hours for station in ("Hill", "Port")),
        ],
        "weights": [["zone", "station", "weight"], [west, "Hill", "60%"], [east, "Port", 1]],
    }
    files = {f"{name}.csv": write_csv(rows) for name, rows in tables.items()}

    def read(chance):
        given = {name[:-4]: Upload(name, data) for name, data in damaged_files(chance, files).items()}
        if chance.random() < 0.1:
            given["history"] = Upload("a.csv.gz", gzip.compress(files["history.csv"], mtime=0)[: chance.randrange(150)])
        read_given(market.workspace, market.source.series, **given).packed()

    fuzz(read, 20)


def test_drills(fuzz, written, market):
    trainer = market.account("trainer")

    def start(chance):
        drill = read_drill(written(chance, "a.toml", DRILL.encode()))
        # Without a system of its own it is for RTS-GMLC, which takes seconds to read.
        if "system" in drill.model_fields_set:
            undone(lambda: start_drill(trainer, drill))

    fuzz(start, 40)
