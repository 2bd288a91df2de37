"""Imported systems, each a folder of CSV tables under BASEPOINT_HOME that any command can be given."""

import hashlib
import os
import re
import shutil
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from django.conf import settings
from django.utils.text import slugify
from pydantic import TypeAdapter, ValidationError

from market.clock import wall_now
from market.home import prepare_home
from market.systems.exports import check_size, write_folder
from market.systems.preview import Preview
from solver import CaseError
from solver.formats import System, read_system
from solver.formats.grid_tables import tables_of

_RECORD = "import.json"
_KEY = re.compile(r"[a-z0-9_-]{1,60}")


@dataclass(frozen=True)
class Imported:
    key: str
    file_name: str
    by: str
    at: datetime
    preview: Preview

    def __str__(self) -> str:
        return self.preview.name or self.file_name

    @property
    def folder(self) -> Path:
        return _shelf() / self.key


_AS_JSON = TypeAdapter(Imported)


def keep(system: System, preview: Preview, file_name: str, by: str) -> Imported:
    """All or nothing. The same tables are kept only once, so a market's series never change under it."""
    check_size(tables := tables_of(system), as_workbook=False)
    prepare_home(settings.BASEPOINT_HOME, settings.SECRET_KEY)
    _shelf().mkdir(exist_ok=True)
    with TemporaryDirectory(prefix=".", dir=_shelf()) as scratch:
        write_folder(tables, folder := Path(scratch) / "tables")
        try:
            read_system(folder)
        except CaseError as error:
            raise CaseError(
                f"{file_name}: cannot be kept as tables: {error}".replace(f"{folder}{os.sep}", "")
            ) from None
        digest = hashlib.sha256(b"\0".join(file.read_bytes() for file in sorted(folder.iterdir()))).hexdigest()
        key = f"{slugify(preview.name)[:40] or 'system'}-{digest[:12]}"
        imported = Imported(key, file_name, by, wall_now(), preview)
        (folder / _RECORD).write_bytes(_AS_JSON.dump_json(imported))
        if imported.folder.exists():
            (folder / _RECORD).replace(imported.folder / _RECORD)
        else:
            folder.rename(imported.folder)
    return imported


def find(key: str) -> Imported | None:
    with suppress(OSError, ValidationError):
        if (
            _KEY.fullmatch(key)
            and (found := _AS_JSON.validate_json((_shelf() / key / _RECORD).read_bytes())).key == key
        ):
            return found
    return None


def everything() -> list[Imported]:
    """The newest first."""
    kept = filter(None, (find(record.parent.name) for record in _shelf().glob(f"*/{_RECORD}")))
    return sorted(kept, key=lambda imported: imported.at, reverse=True)


def discard(imported: Imported) -> None:
    shutil.rmtree(imported.folder)


def _shelf() -> Path:
    return Path(settings.BASEPOINT_HOME).resolve() / "systems"
