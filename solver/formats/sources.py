"""Tells what kind of source a path or an upload is, and hands it to its reader."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from pathlib import Path

from solver.case import Case
from solver.errors import CaseError
from solver.formats.books import Book, NoTablesError, is_archive, open_book, read_book
from solver.formats.documents import parse_case
from solver.formats.grid_tables import holds_grid, read_grid_tables, with_profiles
from solver.formats.grid_tables.settings import checked_zone
from solver.formats.limits import MOST_FILE_BYTES, check_bytes
from solver.formats.matpower import parse_matpower
from solver.formats.rts_gmlc import installed_folder, read_rts_gmlc
from solver.formats.rts_gmlc.folder import first_table
from solver.formats.system import System
from solver.formats.text import Text, decode, read_bytes

RTS_GMLC = "rts-gmlc"
_MATPOWER_BUSES = re.compile(r"\bbus\s*=")


def read_case(path: str | Path, *, start: datetime | None = None, intervals: Sequence[float] | None = None) -> Case:
    """Read a native JSON case, a MATPOWER file, tables, an RTS-GMLC folder, or the installed `rts-gmlc`.

    `start` and `intervals` (minutes each) choose the horizon within a system's time series; see `System.case_at`.
    """
    system = read_system(path)
    if system.span:
        try:
            return system.case_at(start, intervals)
        except CaseError as error:
            raise CaseError(f"{path}: {error}") from None
    if start is not None or intervals is not None:
        raise CaseError(
            f"{path}: start and intervals choose a horizon within a system's time series, "
            "but this file states its own; leave them out"
        )
    return system.case


def read_system(source: str | Path, profiles: Sequence[str | Path] = (), zone_name: str | None = None) -> System:
    """Read the same sources as `read_case`, with any further files of `profiles`, in the time zone `zone_name`.

    Without time series, the case is kept as read.
    """
    books, zone_name = [open_book(path) for path in profiles], zone_name and checked_zone(zone_name)
    if folder := _folder(source):
        return _read_folder(folder, books, zone_name)
    # Only an archive has a limit on its size, and one past it need not be read to its end.
    is_limited = (path := Path(source)).is_file() and is_archive(read_bytes(path, 8))
    return _parse(read_bytes(path, MOST_FILE_BYTES + 1 if is_limited else -1), str(source), books, zone_name)


def parse_system(data: bytes, source: str, profiles: Sequence[Book] = (), zone_name: str | None = None) -> System:
    """Like `read_system`, for a file that was uploaded."""
    check_bytes(len(data), source)
    return _parse(data, source, profiles, zone_name and checked_zone(zone_name))


def system_of(case: Case) -> System:
    return System(case, timezone=_fixed_zone(case.start))


def _folder(source: str | Path) -> Path | None:
    # The name wins over a folder of that name, so that it means the same wherever the command runs.
    if str(source) == RTS_GMLC:
        return installed_folder()
    if source == "":
        raise CaseError("the path is empty")
    try:
        return Path(source) if Path(source).is_dir() else None
    except OSError as error:
        raise CaseError(f"{source}: cannot be read: {error.strerror}") from None


def _read_folder(folder: Path, profiles: Sequence[Book], zone_name: str | None) -> System:
    is_rts_gmlc, book = first_table(folder) is not None, None
    with suppress(NoTablesError):
        book = open_book(folder)
    if book and holds_grid(book):
        return read_grid_tables(book, profiles, zone_name)
    if not is_rts_gmlc and (files := sorted(folder.glob("*.m"))):
        if len(files) > 1:
            raise CaseError(f"{folder}: has several MATPOWER files, such as {files[0].name}; give one of them")
        case = _parse_case(decode(read_bytes(files[0]), str(files[0])))
        return with_profiles(system_of(case), book, profiles, zone_name)
    if is_rts_gmlc and (profiles or zone_name):
        raise CaseError(f"{folder}: RTS-GMLC has its own profiles and time zone; export it to change them")
    return read_rts_gmlc(folder)


def _parse(data: bytes, source: str, profiles: Sequence[Book], zone_name: str | None) -> System:
    if is_archive(data):
        return read_grid_tables(read_book(data, source), profiles, zone_name)
    system = system_of(_parse_case(decode(data, source)))
    return with_profiles(system, None, profiles, zone_name) if profiles or zone_name else system


def _parse_case(text: Text) -> Case:
    path = text.source
    suffix = Path(path).suffix.lower()
    if text.content.lstrip().startswith("{"):
        return parse_case(text)
    if _MATPOWER_BUSES.search(text.content):
        return parse_matpower(text)
    if suffix == ".m":
        raise CaseError(f"{path}: is not a MATPOWER case: mpc.bus is missing")
    if suffix == ".json":
        return parse_case(text)
    hint = "; for tables, give the folder, a zip of it or a workbook" if suffix == ".csv" else ""
    raise CaseError(f"{path}: is neither a JSON case nor a MATPOWER case{hint}")


def _fixed_zone(moment: datetime) -> str:
    return str(timezone(moment.utcoffset() or timedelta()))
