import json
from datetime import datetime
from io import StringIO

import pytest
from django.core.management import call_command
from pandas.testing import assert_frame_equal

import solver
from market.operations.systems import Source, source_at
from market.systems.exports import EXAMPLE, window_of
from solver.formats.books import write_workbook
from solver.formats.grid_tables import tables_of

START = datetime.fromisoformat("2020-07-25T17:30-07:00")


def run(*arguments):
    call_command(*map(str, arguments), stdout=(output := StringIO()))
    return output.getvalue()


@pytest.mark.parametrize("rules", ["nyiso", *(pytest.param(r, marks=pytest.mark.long) for r in ("ercot", "plain"))])
def test_rts_gmlc_with_its_overlay_solves_the_same_from_a_workbook(tmp_path, rules):
    own, path = source_at("rts-gmlc", rules).market_system, tmp_path / "rts.xlsx"
    path.write_bytes(write_workbook(tables_of(own.whole(), window_of(own.whole(), START, hours=1))))
    again = Source(str(path)).market_system
    assert again.whole().standing == own.whole().standing
    for minutes in [60], [5, 10]:
        cases = [each.system.case_at(START, minutes) for each in (own, again)]
        assert cases[0].replace(assumptions=()) == cases[1].replace(assumptions=())
    first, second = map(solver.solve, cases)
    assert first.verified and first.cost == second.cost
    assert_frame_equal(first.basepoint_mw, second.basepoint_mw, check_exact=True)
    assert_frame_equal(first.lmp, second.lmp, check_exact=True)


def test_a_system_with_profiles_does_not_get_the_overlay_of_rts_gmlc():
    market_system = Source(str(EXAMPLE)).market_system
    case = market_system.system.case
    assert (case.rules, [reserve.id for reserve in case.reserves]) == ("plain", ["Regulation", "Coast spinning"])
    assert market_system.owners["Port gas"] == ("Harbour Energy", "Harbour Energy")


def test_import_previews_and_keeps_nothing_when_only_checking(tmp_path, settings):
    settings.BASEPOINT_HOME = tmp_path / "home"
    (tmp_path / "buses.csv").write_text("id\na\n")
    (tmp_path / "resources.csv").write_text("id,max_mw,price\ng,100,20\n")
    (load := tmp_path / "mine.dat").write_text("time,load\n2024-01-01 00:00,60\n2024-01-01 01:00,110\n")
    preview = json.loads(run("import", tmp_path, "--profiles", load, "--check", "--json"))
    assert (preview["folder"], preview["trial"]["cost"]) == (None, pytest.approx(60 * 20))
    assert preview["tightest"] == {"at": "2024-01-01T01:00:00Z", "load_mw": 110, "capacity_mw": 100}
    assert not settings.BASEPOINT_HOME.exists()
    kept = run("import", tmp_path, "--profiles", load).split()[-1]
    assert solver.solve(solver.read_case(kept)).cost == pytest.approx(60 * 20)


def test_export_never_mixes_its_tables_with_others(tmp_path, capsys):
    run("export", EXAMPLE, tmp_path / "tables")
    with pytest.raises(SystemExit, match="2"):
        run("export", EXAMPLE, tmp_path / "tables")
    assert "has CSV files already" in capsys.readouterr().err
