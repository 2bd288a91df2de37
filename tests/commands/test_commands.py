import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from django.core.management import CommandError

from tests.markets import SMALL_GRID, small_grid
from tests.sessions import DRILL
from tests.solver.pglib_uc.benchmarks import benchmark, thermal, written

MANAGE = Path(__file__).parents[2] / "manage.py"


def in_new_process(home, *arguments):
    environment = os.environ | {"BASEPOINT_HOME": str(home)}
    return subprocess.run(
        [sys.executable, MANAGE, *map(str, arguments)], capture_output=True, text=True, env=environment
    )


def test_solve_gives_a_line_for_each_file_and_leaves_no_trace(tmp_path):
    bad = small_grid(tmp_path, lambda grid: grid["resources"][0].update(bus="X"))
    done = in_new_process(tmp_path / "home", "solve", bad, SMALL_GRID, "--json")
    refused, solved = map(json.loads, done.stdout.splitlines())
    assert done.returncode == 2
    assert refused == {"status": "refused", "error": f"{bad}: resource 'coal': bus: unknown bus 'X'"}
    assert (solved["verified"], solved["lmp"]) == (True, {"E": [45], "W": [20]})
    assert not (tmp_path / "home").exists()


def test_solve_prints_a_summary_in_which_names_are_not_markup(command, tmp_path):
    status, output, _ = command("solve", small_grid(tmp_path, lambda grid: grid["resources"][0].update(id="[/coal]")))
    assert status == 0
    assert all(words in output for words in ("cost $7,200.00", "[/coal]", "WE1 after WE2", "25.00"))


def test_solve_takes_any_rulebook(command):
    status, output, _ = command("solve", SMALL_GRID, "--rules", "ercot", "--json")
    assert (status, json.loads(output)["sced"]["reference_lmp"]["E"][0]) == (0, 45)


def test_solve_commits_a_benchmark_with_the_effort_asked_for_and_it_replays(command, tmp_path):
    file, saved = written(tmp_path, benchmark([50], G=thermal(20, 100, 10))), tmp_path / "run.json"
    for flags, gap, seconds in (((), 0.0099, 600), (("--gap", 0), 0, 600), (("--gap=2%", "--time-limit=9"), 0.02, 9)):
        result = json.loads(command("solve", file, "--json", "--save", saved, *flags)[1])
        assert (result["run"], result["verified"], result["cost"]) == ("scuc", True, 50 * 10)
        settings = json.loads(saved.read_text())["case"]["settings"]
        assert (settings["mip_gap"], settings["time_limit_seconds"]) == (gap, seconds)
        assert settings["shortage_curve"] == [[None, 1e6]]
    assert json.loads(command("replay", saved, "--json")[1])["identical"]


@pytest.mark.parametrize("flag", ["--gap=1", "--gap=-0.1", "--gap=nan", "--time-limit=0", "--time-limit=soon"])
def test_solve_refuses_an_effort_that_makes_no_sense(command, flag):
    with pytest.raises(CommandError, match=flag.partition("=")[0]):
        command("solve", SMALL_GRID, flag)


def test_explain_takes_a_price_apart_and_says_why_a_basepoint(command, tmp_path):
    command("solve", SMALL_GRID, "--save", saved := tmp_path / "run.json")
    found = json.loads(command("explain", saved, "--bus", "E", "--json")[1])
    assert (found["lmp"], round(sum(part["value"] for part in found["parts"]), 4), found["marginal"]) == (
        45,
        45,
        ["gas"],
    )
    assert "gas is marginal" in command("explain", saved, "--bus", "E")[1]
    assert "It is offline" in command("explain", saved, "--resource", "turbine")[1]
    status, output, _ = command("explain", saved, "--bus", "N", "--json")
    assert (status, f"{saved}: bus: unknown bus 'N'" in json.loads(output)["error"]) == (2, True)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"seconds": 1.5}, "result: seconds: damaged: input should be a valid dictionary"),
        ({"cost": 1.0}, "its result does not belong to its case"),
        ({"lmp": {}}, "its result does not belong to its case"),
    ],
)
def test_explain_refuses_an_edited_result(command, tmp_path, edit, cause):
    command("solve", SMALL_GRID, "--save", saved := tmp_path / "run.json")
    document = json.loads(saved.read_text())
    document["result"] |= edit
    saved.write_text(json.dumps(document))
    status, output, _ = command("explain", saved, "--bus", "E", "--json")
    assert status == 2
    assert json.loads(output)["error"].startswith(f"{saved}: {cause}")


def test_a_saved_run_replays(command, tmp_path):
    assert command("solve", SMALL_GRID, "--run", "rtc", "--save", tmp_path / "run.json")[0] == 0
    status, output, _ = command("replay", tmp_path / "run.json", "--json", "--recommit")
    report = json.loads(output)
    assert (status, report["identical"], report["differences"], report["recommitted"]["identical"]) == (
        0,
        True,
        [],
        True,
    )


def test_saving_never_overwrites_an_input_or_another_save_case(command, tmp_path):
    grid = small_grid(tmp_path, lambda grid: None)
    before = grid.read_text()
    assert (command("solve", grid, "--save", grid)[0], grid.read_text()) == (1, before)
    command("solve", grid, grid, "--save", tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["grid-2.save.json", "grid.save.json"]


def test_replay_refuses_a_plain_case(command):
    status, output, _ = command("replay", SMALL_GRID, "--json")
    assert (status, "not a save case" in json.loads(output)["error"]) == (2, True)


@pytest.mark.long
def test_simulate_sums_up_an_hour(tmp_path):
    arguments = "--system", SMALL_GRID, "--start", "2026-07-01T14:00", "--hours", 1, "--save", tmp_path / "runs"
    done = in_new_process(tmp_path / "home", "simulate", *arguments, "--json")
    summary = json.loads(done.stdout)
    assert summary["runs"] == {"rtd": 12, "rtc": 4, "scuc": 2, "failed": 0}
    # 180 MW at $20 and 80 at $45, give or take the load's noise.
    assert summary["cost"] == pytest.approx(7200, rel=0.005)
    assert (summary["shortage_mwh"], summary["violation_minutes"]) == (0, 0)
    assert len(list((tmp_path / "runs").glob("20260701-14*.save.json"))) == 18
    assert not (tmp_path / "home").exists()


def test_simulate_refuses_a_period_outside_the_time_series(command):
    status, _, errors = command("simulate", "--start", "2020-12-31T12:00", "--hours", 24)
    assert (status, "2020-01-01 00:00 to 2021-01-01 00:00" in errors) == (2, True)


@pytest.mark.django_db
def test_the_migrations_match_the_models(command):
    assert command("makemigrations", "--check", "--dry-run")[0] == 0


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ('"note"', '"outage"\nitem = "coal"', 0, "can be played"),
        ('"note"', '"override"\nitem = "cole"', 2, "entry 2: item: override is never taken on 'cole' (did you mean"),
        ('"gas"', '"oil"', 2, "events: entry 1: There is no unit 'oil'"),
    ],
)
def test_checking_a_drill_checks_its_names(tmp_path, old, new, status, words):
    (tmp_path / "drill.toml").write_text(DRILL.replace(old, new))
    done = in_new_process(tmp_path / "home", "drill", tmp_path / "drill.toml", "--check")
    assert (done.returncode, words in done.stdout + done.stderr) == (status, True)
