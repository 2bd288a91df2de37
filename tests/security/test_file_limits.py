"""Files past the limits on nesting and unpacking. tests/solver/formats/test_books.py has those on sizes and rows."""

import io
import json
import re
import struct
import tracemalloc
import zlib
from zipfile import ZIP_BZIP2, ZipFile

import pytest
from django.core.exceptions import ValidationError

from market.bidding.uploads import upload_bids
from market.training import library
from market.training.drills import read_drill
from solver import CaseError, read_case
from solver.formats import read_document
from solver.formats.books import read_book, write_workbook
from tests.fuzzing.damage import zipped
from tests.sessions import DRILL


def workbook_parts():
    archive = ZipFile(io.BytesIO(write_workbook({"a": [["id"], [1]]})))
    return {name: archive.read(name) for name in archive.namelist()}


def understated(members, name, padding_bytes):
    """The member unpacks to far more than the directory says, with a checksum that fits what it says."""
    data = bytearray(zipped({**members, name: members[name] + b" " * padding_bytes}))
    entry = data.rindex(b"PK\x01\x02", 0, data.rindex(name.encode()))
    struct.pack_into("<I", data, entry + 16, zlib.crc32(members[name]))
    struct.pack_into("<I", data, entry + 24, len(members[name]))
    return bytes(data)


def test_json_may_nest_32_levels_and_brackets_in_text_do_not_count(tmp_path):
    document = ['[{\\"' * 40_000, "a" * 200_000, "\\"]
    for _ in range(31):
        document = {"\\": document}
    (path := tmp_path / "a.json").write_text(json.dumps(document))
    assert read_document(path) == document
    for deeper in (json.dumps([document]), "[" * 100_000, ("[" + " " * 10_000) * 33):
        path.write_text(deeper)
        with pytest.raises(CaseError, match="the limit is 32 levels"):
            read_document(path)


@pytest.mark.parametrize(
    ("read", "content", "words"),
    [
        (read_case, "mpc.bus = " + "[" * 33 + "]" * 33, "line 1: lists or objects are nested too deeply"),
        (read_case, '{\n"name": "a\\u0000"}', "line 2, column 9: holds '\\x00', which is not text"),
        (read_case, '{"name": "\\ud83d\\ude00", "\\ud83d": 1}', "column 26: holds '\\ud83d'"),
        (read_drill, "a = " + "[" * 32 + "]" * 32, "nested too deeply"),
        (read_drill, "a = " + "[" * 50_000, "nested too deeply"),
        (read_drill, "a" + '."b c"' * 10_000 + " = 1", "nested too deeply"),
        (read_drill, DRILL.replace("Stay calm", "\\u0000"), "objectives: entry 3: text: holds '\\x00'"),
        (read_drill, DRILL + "#" * 100_000, "is larger than the limit of 100 kB"),
    ],
    ids=range(8),
)
def test_a_document_past_a_limit_is_refused(tmp_path, read, content, words):
    (path := tmp_path / "a").write_text(content)
    with pytest.raises(CaseError) as refused:
        read(path)
    assert words in str(refused.value)


@pytest.mark.parametrize(("members", "name"), [({"a.csv": b"id\n1\n"}, "a.csv"), (workbook_parts(), "xl/styles.xml")])
def test_an_archive_that_understates_its_size_is_refused_before_it_fills_the_memory(members, name):
    data = understated(members, name, 20_000_000)
    tracemalloc.start()
    try:
        with pytest.raises(CaseError, match="cannot be unpacked"):
            read_book(data, "a.zip").table("a", ["id"])
        assert tracemalloc.get_traced_memory()[1] < 2_000_000
    finally:
        tracemalloc.stop()


def test_an_archive_that_would_take_long_to_open_is_refused():
    parts, sheet = workbook_parts(), "xl/worksheets/sheet1.xml"
    for data, words in (
        (zipped(dict.fromkeys(map(str, range(10_001)), b"")), "limit of 10,000 files"),
        (zipped({"a.csv": b"id\n1\n"}, ZIP_BZIP2), "the usual method"),
        (zipped(parts | {sheet: parts[sheet].replace(b'<row r="2"', b'<row r="999999999"')}), "1,048,576 rows"),
    ):
        with pytest.raises(CaseError, match=words):
            read_book(data, "a.zip").table("a", ["id"])


def test_rows_are_counted_first_however_they_are_written():
    parts, sheet = workbook_parts(), "xl/worksheets/sheet1.xml"
    prefixed = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", parts[sheet]).replace(b"xmlns=", b"xmlns:x=")
    assert [row.text("id") for row in read_book(zipped(parts | {sheet: prefixed}), "a.xlsx").table("a", ["id"])] == [
        "1"
    ]
    longer = prefixed.replace(b"</x:sheetData>", b"<x:row></x:row>" * 499_999 + b"</x:sheetData>")
    for data in (b"id\n" + b"1\r" * 500_002, zipped(parts | {sheet: longer})):
        with pytest.raises(CaseError, match="limit of 500,000 rows"):
            read_book(data, "a")


def test_an_upload_one_byte_past_its_limit_is_refused(market, operator):
    with pytest.raises(ValidationError, match="at most 1 MB"):
        upload_bids(market.account("participant", ["gas"]), market.workspace, "a.csv", bytes(1_000_001))
    with pytest.raises(ValidationError, match="is over 64 MB"):
        library.upload(operator, "a.json", bytes(64_000_001))
