"""A set of named tables, however it was saved: a workbook, a text file, or a zip or folder of text files."""

import csv
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from functools import cache, partial
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from solver.case.refusals import suggestion
from solver.errors import CaseError
from solver.formats import limits
from solver.formats.cells import Sheet, as_cell
from solver.formats.headers import MissingColumnsError
from solver.formats.names import name_key
from solver.formats.tables import Table
from solver.formats.text import Text, decode, read_bytes
from solver.formats.workbooks import WorkbookReader, write_workbook

__all__ = ["Book", "NoTablesError", "is_archive", "open_book", "read_book", "write_csv", "write_workbook", "write_zip"]

_ZIP, _GZIP, _OLD_OFFICE = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_TABLE_SUFFIX = re.compile(r"\.(?:csv|tsv|txt)(?:\.gz)?$", re.IGNORECASE)
_OTHER_WORKBOOKS = {"xl/workbook.bin": "a binary workbook (.xlsb)", "content.xml": "an OpenDocument file"}

Loader = Callable[[], Text | Sheet]


class NoTablesError(CaseError):
    """A folder or archive that holds something else."""


class Book:
    def __init__(self, source: str, loaders: Sequence[tuple[str, Loader]]) -> None:
        limits.check_count(len(loaders), limits.MOST_TABLES, "tables", source)
        if not loaders:
            raise NoTablesError(f"{source}: holds no CSV files")
        self.source = source
        self.names = [name for name, _ in loaders]
        self._loaders = [cache(loader) for _, loader in loaders]

    def __contains__(self, name: str) -> bool:
        return name_key(name) in map(name_key, self.names)

    def content(self, name: str) -> Text | Sheet:
        found = [at for at, known in enumerate(self.names) if name_key(known) == name_key(name)]
        if not found:
            raise CaseError(f"{self.source}: no table {name!r}{suggestion(name, self.names)}")
        if len(found) > 1:
            raise CaseError(f"{self.source}: has more than one table named {name!r}")
        return self._loaders[found[0]]()

    def table(self, name: str | None, required: Sequence[str], id_column: str | None = None) -> Table:
        """Without a name, the first table that has the `required` columns."""
        if name is not None:
            return Table(self.content(name), required, id_column)
        misses = []
        for loader in self._loaders:
            try:
                return Table(loader(), required, id_column)
            except MissingColumnsError as miss:
                misses.append(miss)
        raise max(misses, key=lambda miss: miss.found_count)


def is_archive(data: bytes) -> bool:
    """Whether it is a workbook of any kind, or a zip file."""
    return data.startswith((*_ZIP, _OLD_OFFICE))


def read_book(data: bytes, source: str) -> Book:
    """The content tells the kind of file; `source` only names it."""
    limits.check_bytes(len(data), source)
    if data.startswith(_OLD_OFFICE):
        raise CaseError(f"{source}: is an old Excel file (.xls), or has a password; save it as a plain .xlsx or as CSV")
    if data.startswith(_ZIP):
        return _archive(data, source)
    text = _text(data, source)
    return Book(source, [(_stem(source), lambda: text)])


def open_book(path: Path | str) -> Book:
    path = Path(path)
    if not path.is_dir():
        return read_book(read_bytes(path, limits.MOST_FILE_BYTES + 1), str(path))
    try:
        files = sorted(file for file in path.iterdir() if _is_table(file.name) and file.is_file())
    except OSError as error:
        raise CaseError(f"{path}: cannot be read: {error.strerror}") from None
    limits.check_unpacked_bytes(sum(file.stat().st_size for file in files), str(path))
    return Book(str(path), [(_stem(file.name), partial(_file, file)) for file in files])


def write_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    """UTF-8, with a byte-order mark only where Excel needs one to show the text rightly."""
    file = io.StringIO()
    csv.writer(file).writerows(map(as_cell, row) for row in rows)
    text = file.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def write_zip(tables: Mapping[str, Iterable[Iterable[Any]]]) -> bytes:
    """A CSV file for each table."""
    file = io.BytesIO()
    with ZipFile(file, "w", ZIP_DEFLATED) as archive:
        for name, rows in tables.items():
            archive.writestr(f"{name}.csv", write_csv(rows))
    return file.getvalue()


def _archive(data: bytes, source: str) -> Book:
    # Each file's entry in the directory begins so, and listing half a million takes seconds.
    limits.check_count(data.count(b"PK\x01\x02"), limits.MOST_ARCHIVED_FILES, "files", source)
    try:
        archive = ZipFile(io.BytesIO(data))
    except (BadZipFile, NotImplementedError, ValueError):
        raise CaseError(f"{source}: is a workbook or zip file that is damaged or cut short") from None
    limits.check_unpacked_bytes(sum(member.file_size for member in archive.infolist()), source)
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        # openpyxl would unpack whatever is there, whatever size is stated.
        for member in archive.infolist():
            _unpacked(archive, member, source)
        workbook = WorkbookReader(data, source)
        return Book(source, [(name, partial(workbook.sheet, name)) for name in workbook.names])
    for name in _OTHER_WORKBOOKS.keys() & names:
        raise CaseError(f"{source}: is {_OTHER_WORKBOOKS[name]}; save it as .xlsx or as CSV")
    # A gzip file within would escape the limit on the sum.
    tables = [name for name in names if _is_table(name) and not name.lower().endswith(".gz")]
    return Book(source, [(_stem(name), partial(_member, archive, name, f"{source}: {name}")) for name in tables])


def _member(archive: ZipFile, name: str, source: str) -> Text:
    return _decoded(_unpacked(archive, archive.getinfo(name), source), source)


def _unpacked(archive: ZipFile, member: ZipInfo, source: str) -> bytes:
    """It stops a byte past the stated size. Only with these two methods does zipfile stop where it is asked to."""
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        raise CaseError(f"{source}: cannot be unpacked: zip it again with the usual method, Deflate")
    longer = copy(member)
    longer.file_size += 1
    with (
        suppress(BadZipFile, RuntimeError, OSError, EOFError, ValueError, OverflowError, zlib.error),
        archive.open(longer) as file,
    ):
        if len(data := file.read(longer.file_size)) == member.file_size:
            return data
    raise CaseError(f"{source}: cannot be unpacked: it is damaged, or has a password")


def _file(path: Path) -> Text:
    return _text(read_bytes(path), str(path))


def _text(data: bytes, source: str) -> Text:
    if data.startswith(_GZIP):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.MOST_UNPACKED_BYTES + 1)
        except (OSError, EOFError, zlib.error):
            raise CaseError(f"{source}: is a gzip file that is damaged or cut short") from None
        limits.check_unpacked_bytes(len(data), source)
    return _decoded(data, source)


def _decoded(data: bytes, source: str) -> Text:
    limits.check_count(max(data.count(b"\n"), data.count(b"\r")) - 1, limits.MOST_ROWS, "rows", source)
    return decode(data, source)


def _is_table(name: str) -> bool:
    """Not one of the hidden files that macOS and Office leave beside the real ones."""
    return bool(_TABLE_SUFFIX.search(name)) and not _base_name(name).startswith((".", "~$"))


def _stem(name: str) -> str:
    return _TABLE_SUFFIX.sub("", _base_name(name))


def _base_name(name: str) -> str:
    return PurePosixPath(name.replace("\\", "/")).name
