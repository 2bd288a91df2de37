import gzip
from datetime import UTC, datetime

import pytest

from solver.formats import read_case, read_document, read_system


def test_reads_a_case(sample):
    case = read_case(sample("two_bus.json"))
    assert case.start == datetime(2026, 7, 1, 18, tzinfo=UTC)
    assert case.buses[1].load_mw == (100, 120.5)
    assert case.assumptions == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"bus": "west"', '"bus": "wets"', "resource 'coal': bus: unknown bus 'wets' (did you mean 'west'?)"),
        ('"id": "gas"', '"id": "coal"', "resource 'coal': duplicate id"),
        ("[200, 25]", "[200, 15]", "resource 'coal': offer: price falls from 20 to 15"),
        ('"min_mw": 20', '"min_mw": 250', "resource 'coal': min_mw 250 is above max_mw 200"),
        ('"x": 0.1', '"x": NaN', "branch 'tie': x: must be a finite number, not NaN"),
        ('"x": 0.1', '"x": 1e999', "branch 'tie': x: must be a finite number"),
        ('"x": 0.1', '"x": ' + "9" * 5000, "x: must be a finite number"),
        ("[100, 120.5]", "[100, 120.5, 3]", "bus 'east': load_mw: the list's length is 3"),
        ('"limit_mw"', '"limt_mw"', "branch 'tie': unknown key 'limt_mw' (did you mean 'limit_mw'?)"),
        ('"format": 1', '"format": 2', "format 2 is newer than format 1"),
        ('"format": 1,', '"format": 1', "line 3, column 3: not valid JSON"),
        ('"format": 1,', '"format": 1, // one', "JSON has no comments"),
        ("[5, 15]", "[5, 15,]", "line 5, column 23: not valid JSON: a comma before the closing ]"),
        ('"load_mw": 0', '"load_mw": 0, "load_mw": 1', "line 7, column 34: item 'west': duplicate key 'load_mw'"),
        ("[5, 15]", "[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: value[:25],
)
def test_refuses_by_name(sample, refusal, old, new, message):
    assert message in refusal(sample("two_bus.json", (old, new)))


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("case.json", b" \n", "is empty"),
        ("case.json", b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "is not a text file"),
        ("case.json", gzip.compress(b"{}", mtime=0), "gzip"),
        ("case.json", b"[1]", "must be a JSON object"),
        ("case.json", b'{"name": ', "the file ends too early"),
        ("case.json", "{}".encode("utf-16")[:-1], "utf-16"),
        ("case.mat", b"MATLAB 5.0 MAT-file", "savecase"),
        ("case.m", b"x = 1;", "mpc.bus is missing"),
        ("bus.csv", b"a,b\n1,2", "give the folder"),
    ],
)
def test_refuses_what_is_no_case(tmp_path, refusal, name, content, message):
    (tmp_path / name).write_bytes(content)
    assert message in refusal(tmp_path / name)


def test_refuses_a_wrong_path(tmp_path, refusal):
    assert "no such file" in refusal(tmp_path / "absent.json")
    assert "no bus.csv" in refusal(tmp_path)
    assert "is a folder" in refusal(tmp_path, read_document)
    assert "cannot be read" in refusal(tmp_path / ("x" * 5000))


def test_a_single_file_keeps_its_own_horizon(sample, refusal):
    assert "states its own" in refusal(sample("two_bus.json"), intervals=[5])
    assert "states its own" in refusal(sample("three_bus.m"), start=datetime(2020, 1, 1, tzinfo=UTC))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_decodes_any_usual_encoding(sample, encoding):
    path = sample("two_bus.json")
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    case = read_case(path)
    assert case.name == "Zürich and Genève"
    assert bool(case.assumptions) == (encoding == "cp1252")


def test_a_stray_byte_leaves_the_other_accents_alone(sample):
    path = sample("two_bus.json")
    path.write_bytes(path.read_bytes().replace("ü".encode(), "ü".encode("cp1252")))
    case = read_case(path)
    assert case.name == "Zürich and Genève"
    assert "line 3" in case.assumptions[0]


def test_a_document_may_be_any_json_without_nan(tmp_path, refusal):
    path = tmp_path / "any.json"
    path.write_text('[{"a": 1.5}, "NaN"]')
    assert read_document(path) == [{"a": 1.5}, "NaN"]
    path.write_text('{"a": "NaN",\n "b": [1, NaN]}')
    assert "line 2, column 11: b: must be a finite number, not NaN" in refusal(path, read_document)


@pytest.mark.parametrize(("offset", "zone"), [("-04:00", "UTC-04:00"), ("Z", "UTC"), ("+05:30", "UTC+05:30")])
def test_a_file_is_a_system_without_profiles(sample, offset, zone):
    system = read_system(sample("two_bus.json", ("-04:00", offset)))
    assert (system.timezone, system.actual, system.span, system.case.intervals) == (zone, None, None, (5, 15))
