import gzip
import io
import time
import zipfile
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import openpyxl
import pytest

from solver.errors import CaseError
from solver.formats import limits
from solver.formats.books import open_book, read_book, write_csv, write_workbook
from solver.formats.problems import CaseErrors, Problems

NEW_YORK = ZoneInfo("America/New_York")
CSV = b"Unit,MW\nA,1.5\nB,2\n"


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def saved(*rows):
    workbook, file = openpyxl.Workbook(), io.BytesIO()
    workbook.active.append(["Read me first"])
    sheet = workbook.create_sheet("My Units")
    for row in rows:
        sheet.append(row)
    workbook.save(file)
    return file.getvalue()


def times(*lines, header="time", **options):
    table = read_book("\n".join([header, *lines]).encode(), "t.csv").table(None, ["time"], "unit")
    return [f"{row.time('time', NEW_YORK, **options):%m-%d %H:%M}" for row in table]


def test_every_container_gives_the_same_table(tmp_path):
    (tmp_path / "my_units.csv").write_bytes(CSV)
    books = [
        open_book(tmp_path),
        open_book(tmp_path / "my_units.csv"),
        read_book(gzip.compress(CSV), "my_units.csv.gz"),
        read_book(zipped({"a/My-Units.CSV": CSV, "__MACOSX/a/._My-Units.CSV": b"\0"}), "a.zip"),
        read_book(saved(["Title"], [], [" unit", "mw"], ["A", 1.5], [], ["B", "2"]), "a.xlsx"),
    ]
    for book in books:
        for name in ("my units", None):
            table = book.table(name, ["Unit", "MW"])
            assert [(row.text("Unit"), row.number("MW")) for row in table] == [("A", 1.5), ("B", 2)]


def test_a_workbook_has_real_dates_and_numbers_and_its_errors_are_all_listed_by_row():
    noon = datetime.fromisoformat("2024-01-02 12:00")
    rows = [["Unit", "MW", "At"], ["A", 1.234, noon], ["B", "2,5"], [], ["C", "=1+1"], ["D", "many"]]
    table, problems, read = read_book(saved(*rows), "a.xlsx").table(None, ["MW"], "Unit"), Problems(), []
    for row in table:
        with problems.noting():
            read.append((row.number("MW"), row.optional_time("At", NEW_YORK)))
    assert read == [(1.234, datetime(2024, 1, 2, 17, tzinfo=UTC)), (2.5, None)]
    with pytest.raises(CaseErrors) as refusal:
        problems.raise_any()
    formula, word = refusal.value.messages
    assert formula.startswith("a.xlsx: sheet My Units: row 5: Unit 'C': MW: is a formula saved without its value")
    assert word == "a.xlsx: sheet My Units: row 6: Unit 'D': MW: must be a number, not 'many'"


def test_errors_beyond_two_hundred_are_counted():
    problems = Problems()
    for number in range(250):
        problems.add(CaseError(str(number)))
    with pytest.raises(CaseErrors, match=r"199\nand 50 more errors$"):
        problems.raise_any()


@pytest.mark.parametrize("write", [write_csv, lambda rows: write_workbook({"a/b": rows})])
def test_text_is_never_a_formula_and_reads_back_the_same(write):
    texts = ["=1+1", "+A", "-B", "@C", "'=D", "'E", "# 6 oil", "#N/A", "007", 'Zürich, "Süd"']
    data = write([["name", "=mw"], *([text, -0.1 - 0.2] for text in texts)])
    table = read_book(data, "a").table(None, ["name", "=mw"])
    assert [(row.text("name"), row.number("=mw")) for row in table] == [(text, -0.1 - 0.2) for text in texts]
    if data.startswith(b"PK"):
        assert {cell.data_type for cell in openpyxl.load_workbook(io.BytesIO(data)).active["A"]} == {"s"}
    else:
        assert not [line for line in data.splitlines() if line[:1] in b"=+-@"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: b"a" * (limits.MOST_FILE_BYTES + 1), "limit of 50 MB"),
        (lambda: b"a\n" * (limits.MOST_ROWS + 2), "limit of 500,000 rows"),
        (lambda: zipped({"a.csv": bytes(limits.MOST_UNPACKED_BYTES + 1)}), "limit of 100 MB"),
        (
            lambda: zipped({"xl/workbook.xml": "", "xl/worksheets/a.xml": "<row></row>" * (limits.MOST_ROWS + 1)}),
            "500,000 rows in a sheet",
        ),
        (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"old Excel file \(.xls\)"),
        (lambda: saved()[:900], "damaged or cut short"),
        (lambda: zipped({"xl/workbook.xml": "<"}), "damaged or cut short"),
    ],
)
def test_what_cannot_be_read_is_refused_quickly(make, message):
    data, began = make(), time.process_time()
    with pytest.raises(CaseError, match=message):
        read_book(data, "a")
    assert time.process_time() - began < 1


def test_the_usual_spellings_of_a_time():
    spellings = [
        *("2019-07-15T18:00Z", "2019-07-15 14:00:00-04:00", "2019-07-15 14:00", "2019/7/15 14:00", "20190715T1400"),
        *("7/15/2019 2:00 PM", "07/15/19 2 p.m.", "15.07.2019 14:00", "15-Jul-19 14:00", "15 July 2019 14:00 EDT"),
        *('"Monday, July 15th, 2019 2:00 PM"', "2019-07-15 13:00 CDT", "2019-07-15 18:00 UTC", "43661.5833333333"),
    ]
    assert times(*spellings) == ["07-15 18:00"] * len(spellings)
    assert times("2019-07-14 24:00", "2019-07-15", "2019-07-15 12:00 AM") == ["07-15 04:00"] * 3


def test_the_whole_column_settles_the_order_of_day_and_month():
    assert times("01/02/2019", "13/02/2019") == ["02-01 05:00", "02-13 05:00"]
    assert times("01/02/2019", "01/13/2019") == ["01-02 05:00", "01-13 05:00"]
    assert times("01/02/2019", month_first=True) == ["01-02 05:00"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["01/02/2019"], "line 2: time: '01/02/2019' could be 2019-01-02 or 2019-02-01"),
        (["13/02/2019", "02/13/2019"], "month first in '02/13/2019' but the day first in '13/02/2019'"),
        (["2019-03-10 02:30"], "the clocks skip"),
        (["2019-11-03 01:30"], "twice.*2019-11-03T01:30-04:00 or 2019-11-03T01:30-05:00"),
        (["2019-11-03 01:00"] * 3, "twice"),
        (["2019-07-15 14:00 XYZ"], "unknown time zone"),
        (["2019-07-15 24:30"], "must be a time"),
        (["12"], "must be a time"),
    ],
)
def test_a_time_in_doubt_is_refused_with_the_cause(lines, message):
    with pytest.raises(CaseError, match=message):
        times(*lines)


@pytest.mark.parametrize(
    ("header", "rows", "utc"),
    [
        ("time", "00:00 01:00 01:00 02:00", "04:00 05:00 06:00 07:00"),
        ("time", "02:00 01:00 01:00 00:00", "07:00 06:00 05:00 04:00"),
        ("time", "01:00 01:55 01:02 01:30", "05:00 05:55 06:02 06:30"),
        ("time", "00:00 00:00 01:00 01:00 01:00 01:00", "04:00 04:00 05:00 05:00 06:00 06:00"),
        ("time,unit", "01:00,A 01:00,B 01:00,A 01:00,B", "05:00 05:00 06:00 06:00"),
        ("time,Time Zone", "01:00,EST 01:00,EDT", "06:00 05:00"),
    ],
)
def test_the_repeated_hour(header, rows, utc):
    assert times(*(f"2019-11-03 {row}" for row in rows.split()), header=header) == [f"11-03 {t}" for t in utc.split()]


def test_flags():
    *rows, last = read_book(b"id,on\na,Yes\nb,FALSE\nc,1.0\nd,\ne,perhaps", "t").table(None, ["id", "on"])
    assert [row.flag("on") for row in rows] == [True, False, True, False]
    with pytest.raises(CaseError, match="line 6: on: must be yes or no"):
        last.flag("on")
