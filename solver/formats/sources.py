"""Tells what kind of source a path is, and hands it to its reader."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from pathlib import Path

from solver.case import Case
from solver.errors import CaseError
from solver.formats.documents import parse_case
from solver.formats.matpower import parse_matpower
from solver.formats.rts_gmlc import installed_folder, read_rts_gmlc
from solver.formats.system import System
from solver.formats.text import read_text

RTS_GMLC = "rts-gmlc"
_MATPOWER_BUSES = re.compile(r"\bbus\s*=")


def read_case(path: str | Path, *, start: datetime | None = None, intervals: Sequence[float] | None = None) -> Case:
    """Read a native JSON case, a MATPOWER file, an RTS-GMLC folder, or the installed `rts-gmlc`.

    `start` and `intervals` (minutes each) choose the horizon within a folder's time series; see `System.case_at`.
    """
    if folder := _folder(path):
        system = read_rts_gmlc(folder)
        try:
            return system.case_at(start, intervals)
        except CaseError as error:
            raise CaseError(f"{path}: {error}") from None
    case = _read_file(Path(path))
    if start is not None or intervals is not None:
        raise CaseError(
            f"{path}: start and intervals choose a horizon within a folder's time series, "
            "but this file states its own; leave them out"
        )
    return case


def read_system(source: str | Path) -> System:
    """Read the same sources as `read_case`. A single file has no time series, and its case is kept as read."""
    if folder := _folder(source):
        return read_rts_gmlc(folder)
    return system_of(_read_file(Path(source)))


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


def _read_file(path: Path) -> Case:
    text = read_text(path)
    suffix = path.suffix.lower()
    if text.content.lstrip().startswith("{"):
        return parse_case(text)
    if _MATPOWER_BUSES.search(text.content):
        return parse_matpower(text)
    if suffix == ".m":
        raise CaseError(f"{path}: is not a MATPOWER case: mpc.bus is missing")
    if suffix == ".json":
        return parse_case(text)
    hint = "; for RTS-GMLC, give the folder" if suffix == ".csv" else ""
    raise CaseError(f"{path}: is neither a JSON case nor a MATPOWER case{hint}")


def _fixed_zone(moment: datetime) -> str:
    return str(timezone(moment.utcoffset() or timedelta()))
